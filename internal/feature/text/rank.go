package text

import (
	"cmp"
	"math"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
	"github.com/mmgrid/mmgrid/internal/model/query"
)

// A Ranking says how a note's score falls with distance and age: to a half at
// HalfDistance or HalfAge, to a third at twice that. Zero means not at all.
type Ranking struct {
	From         fixed.Ruler
	HalfDistance float64
	Time         geo.Time
	HalfAge      float64 // in milliseconds
}

// A Match is a note and its score, which is above 0 and at most 1.
type Match struct {
	Note
	Score float64
}

// Best returns the k matches with the highest scores, best first, and among
// equals in the order of [Index.Find]. k is at least 1.
func (x *Index) Best(q *Query, ranking Ranking, k int, order knn.Order) ([]Match, error) {
	r := ranker{Ranking: ranking, k: k, order: order, poll: query.Poller{Check: q.Filter.Err}}
	err := x.search(q, &r, func(sub *subindex, i, matched int) {
		row := &sub.rows[i]
		score := q.relevance(matched, int(row.words)) * r.recency(row.time)
		if r.HalfDistance > 0 && !r.excludes(score) {
			score *= decay(r.From.To(row.pos), r.HalfDistance)
		}
		if !r.excludes(score) {
			r.offer(Match{sub.note(i), score})
		}
	})
	if err != nil {
		return nil, err
	}
	if r.trim(); r.poll.Err != nil {
		return nil, r.poll.Err
	}
	return r.best, nil
}

// A ranker keeps the top k matches.
type ranker struct {
	Ranking
	k     int
	order knn.Order
	poll  query.Poller
	best  []Match
	floor float64 // k distinct matches score at least this
}

func decay(amount, half float64) float64 { return 1 / (1 + amount/half) }

func (r *ranker) recency(t geo.Time) float64 {
	if r.HalfAge == 0 {
		return 1
	}
	return decay(math.Abs(float64(t)-float64(r.Time)), r.HalfAge)
}

// most returns a bound on the factors for distance and age of the notes in b.
func (r *ranker) most(b *bounds) float64 {
	const margin = 1 + 1e-12 // for the order in which a score is multiplied
	most := margin * r.recency(min(max(r.Time, b.from), b.to))
	if r.HalfDistance > 0 {
		most *= decay(r.From.Least(b.rect), r.HalfDistance)
	}
	return most
}

// excludes reports whether a score is too low to matter.
func (r *ranker) excludes(score float64) bool { return score < r.floor }

func (r *ranker) offer(m Match) {
	if r.best = append(r.best, m); len(r.best)/2 >= r.k {
		r.trim()
	}
}

// trim sorts the matches and keeps the k best distinct ones.
func (r *ranker) trim() {
	rank := func(a, b Match) int {
		if a.Score != b.Score {
			return cmp.Compare(b.Score, a.Score)
		}
		return compare(r.order, &a.Note, &b.Note)
	}
	slices.SortFunc(r.best, query.Stoppable(&r.poll, rank))
	r.best = slices.CompactFunc(r.best, func(a, b Match) bool { return rank(a, b) == 0 })
	if len(r.best) >= r.k {
		r.best, r.floor = r.best[:r.k], r.best[r.k-1].Score
	}
}
