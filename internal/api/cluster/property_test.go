package cluster

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

// A world makes up changes and queries. It has few places and times, so that
// distances tie and reports coincide, and on Earth it straddles the antimeridian.
type world struct {
	*rand.Rand
	space geo.Space
	// step is about how far apart the places are.
	step float64
}

func pick[T any](w world, choices ...T) T { return choices[w.IntN(len(choices))] }

func (w world) name() string {
	return pick(w, "", "", "bus-", "0") + strconv.Itoa(w.IntN(10))
}

func (w world) time() geo.Time { return epoch + geo.Time(w.IntN(60)*5000) }

func (w world) point() geo.Point {
	x, y := float64(w.IntN(12)-6), float64(w.IntN(12))
	switch {
	case w.space.IsPlane():
		return geo.Point{X: x, Y: y}
	case x < 0:
		return geo.Point{X: 180 + x/1000, Y: y / 1000}
	}
	return geo.Point{X: -180 + x/1000, Y: y / 1000}
}

func (w world) tag() string { return pick(w, "red", "blue") }

func (w world) text() string { return pick(w, "flat tyre", "flat battery", "late") }

// collection is most often the one without a name.
func (w world) collection() string { return pick(w, "", "", " dépôt/1") }

func (w world) value(name string) geo.Value {
	return pick(w, geo.Null(name), geo.Text(name, w.tag()), geo.Text(name, w.tag()), geo.Number(name, float64(w.IntN(4))), geo.Number(name, 1))
}

func (w world) condition() string {
	return pick(w, "colour = 'red'", "load >= 1", "not (colour = 'red') or load is null", "speed > 0 or load < 2")
}

func (w world) batch() write.Batch {
	var b write.Batch
	named, tagged, noted := w.IntN(4) > 0, w.IntN(4) == 0, w.IntN(4) == 0
	if w.IntN(2) == 0 {
		b.Values = []geo.Column{{Name: "colour"}, {Name: "load"}}[w.IntN(2):]
	}
	for range w.IntN(40) {
		for at := range b.Values {
			b.Values[at].Append(pick(w, w.value(""), w.value(""), w.value(""), w.value(""), w.value(""), geo.Value{}, geo.Text("", "\xff")))
		}
		r := geo.Report{ID: geo.ID(w.IntN(10)), Time: w.time(), Point: w.point()}
		switch w.IntN(20) {
		case 0:
			r.Point.Y = 1e4
		case 1:
			r.Time = geo.TimeOf(time.Now().Add(30 * time.Minute))
		case 2, 3, 4, 5, 6:
			r.Velocity = geo.Velocity{Speed: w.Float64() * w.step / 20, HasSpeed: true, Heading: w.Float64() * 360, HasHeading: w.IntN(4) > 0}
		}
		if name := w.name(); named && w.IntN(3) > 0 {
			r.ID, b.Names = 0, append(b.Names, name)
		} else if named {
			b.Names = append(b.Names, "")
		}
		if tagged {
			b.Tags = append(b.Tags, pick(w, nil, nil, []string{w.tag()}, []string{w.tag()}, []string{""}))
		}
		if noted {
			b.Texts = append(b.Texts, pick(w, "", " ", w.text(), w.text(), "\xff"))
		}
		b.Reports = append(b.Reports, r)
	}
	return b
}

// A change is made to a backend, and returns what that said of it.
type change func(backend.Backend) (string, error)

func (w world) change(t *testing.T) change {
	in := w.collection()
	switch w.IntN(13) {
	case 10, 11:
		c := backend.Change{
			Op: backend.Set, ID: w.name(), Time: w.time(), If: pick(w, "", w.condition()), AfterNewest: w.IntN(2) == 0,
			Values: []geo.Value{w.value("colour"), w.value("load")}[w.IntN(2):],
		}
		return func(b backend.Backend) (string, error) { return "", b.In(in).Apply(bounded(t), c) }
	case 12:
		if w.IntN(4) > 0 {
			options := engine.CollectionOptions{Retention: time.Duration(1+w.IntN(3)) * time.Hour}
			return func(b backend.Backend) (string, error) { return "", b.In(in).Configure(bounded(t), options) }
		}
		return func(b backend.Backend) (string, error) {
			found, err := b.DropCollection(bounded(t), in)
			return strconv.FormatBool(found), err
		}
	case 0:
		fence := engine.Fence{Name: w.tag(), Region: geo.Circle{Center: w.point(), Radius: 4 * w.step}, Tags: pick(w, nil, []string{w.tag()})}
		check(t, fence.Where.UnmarshalText([]byte(pick(w, "", w.condition()))))
		fences := slices.Repeat([]engine.Fence{fence}, pick(w, 1, 1, 1, 2))
		return func(b backend.Backend) (string, error) { return "", b.In(in).SetFences(bounded(t), fences) }
	case 1:
		name := pick(w, "red", "none")
		return func(b backend.Backend) (string, error) {
			found, err := b.In(in).DropFence(bounded(t), name)
			return strconv.FormatBool(found), err
		}
	case 2, 3, 4, 5:
		c := backend.Change{
			Op: pick(w, backend.Remove, backend.Forget, backend.Tag, backend.Untag, backend.Note, backend.Erase), ID: w.name(),
			Time: w.time(), Tags: []string{w.tag()}, Point: w.point(), Text: w.text(),
		}
		c.To, c.AfterNewest = c.Time+100_000, w.IntN(2) == 0
		return func(b backend.Backend) (string, error) { return "", b.In(in).Apply(t.Context(), c) }
	}
	batches := []write.Batch{w.batch(), w.batch()}
	return func(b backend.Backend) (string, error) {
		var refused []int
		var copies []*write.Batch
		for n, own := range batches {
			own.Reports, own.Texts = slices.Clone(own.Reports), slices.Clone(own.Texts)
			own.Refused = func(i int, _ error) { refused = append(refused, 100*n+i) }
			copies = append(copies, &own)
		}
		err := ingest(t.Context(), b.In(in), copies...)
		slices.Sort(refused)
		return fmt.Sprint(refused), err
	}
}

func (w world) query(t *testing.T) *request.Request {
	point := func() string { p := w.point(); return fmt.Sprint(p.X, ",", p.Y) }
	from := w.time()
	circle := fmt.Sprintf("circle=%s,%v", point(), 6*w.step)
	interval := fmt.Sprintf("from=%v&to=%v", from, from+120_000)
	when := pick(w, "", "", interval, interval, fmt.Sprint("at=", from), fmt.Sprint("max-age=1m&at=", from),
		fmt.Sprint("predict=", from+200_000), fmt.Sprintf("max-age=5m&predict=%v&to=%v", from+200_000, from+300_000))
	steps := pick(w, "", "interpolate=40s")
	when += "&" + steps
	where := pick(w, "", circle)
	who := pick(w, "", "", "", "tag="+w.tag(), "id="+w.name(), "id="+w.name()+"&id="+w.name()+"&id="+w.name())
	who += pick(w, "", "", "&where="+url.QueryEscape(w.condition()))
	in := pick(w, "", "", "collection="+url.QueryEscape(" dépôt/1"))
	with := pick(w, "with-id="+w.name(), "with-tag="+w.tag(), "with-where="+url.QueryEscape(w.condition()), "with-collection="+url.QueryEscape(w.collection()))
	selected, page := pick(w, "", "select=load,tags,speed,colour"), pick(w, "", "", "limit=3")
	pairs := fmt.Sprintf("pairs?distance=%v%s", 2*w.step, pick(w, "", "&format=geojson"))
	return parse(t, strings.Join(pick(w,
		[]string{"within?", when, where, who, in, selected, page},
		[]string{pairs, when, who, in, with, selected},
		[]string{pairs, when, in, with, selected, page},
		[]string{"values?", pick(w, "", interval, fmt.Sprint("at=", from)), in, page},
		[]string{pick(w, "attributes?", "attributes?"+in)},
		[]string{pick(w, "possibly-within?"+circle, "possibly-nearest?point="+point()), fmt.Sprint("at=", from, "&top-speed=", w.step/20), who, in, selected},
		[]string{"within?count", when, where, who},
		[]string{"within?all", pick(w, "", "count"), interval, where, who},
		[]string{"nearest?k=5&point=" + point(), when, where, who, in, selected},
		[]string{pairs, when, where, who, in, selected},
		[]string{pairs, when},
		[]string{pairs, "gap=5s", interval, who},
		[]string{"track?id=" + w.name(), "id=" + w.name(), interval},
		[]string{"visits?", circle, interval, who},
		[]string{fmt.Sprint("stays?min-dwell=5s&distance=", 5*w.step), interval, who},
		[]string{fmt.Sprint("density?cell=", 3*w.step), when, where, who, in, page},
		[]string{"within?count", pick(w, "by=zone", "by=hour", "by=load", "by=colour"), pick(w, "", "all"), when, circle, who, in, page},
		[]string{pairs, "interpolate=1m", interval, where, in, pick(w, "", with), selected},
		[]string{pairs, "interpolate=1m", fmt.Sprint("at=", from+1234), pick(w, "", with), selected, page},
		[]string{"crossings?line=" + point() + "," + point() + "," + fmt.Sprint(w.point().X, ",-1"), interval, where, who, in, selected},
		[]string{"trips?gap=30s&format=geojson", steps, where, who, in, selected},
		[]string{"flows?gap=30s", circle, who, in},
		[]string{"track?interpolate=1m&every=7s&id=" + w.name(), "id=" + w.name(), interval},
		[]string{"travelled?", where, who},
		[]string{"search?words=flat", pick(w, "", "k=3", "k=4&point="+point()), where, who},
	), "&"))
}

// objectAndCollections reads what no query of the world does.
func objectAndCollections(t *testing.T, collection, name string) change {
	return func(b backend.Backend) (string, error) {
		text := outcome(b.In(collection).Object(bounded(t), name)) + outcome(b.In(collection).Fences(bounded(t)))
		rows, err := answer(bounded(t), b, parse(t, "collections"))
		for _, row := range rows {
			text += fmt.Sprint(row.Text, *row.Collection)
		}
		return text, err
	}
}

// outcome is what must be the same of two backends' replies.
func outcome[T any](value T, err error) string {
	if err != nil {
		return fmt.Sprint("code ", backend.ErrorOf(err).Code)
	}
	return fmt.Sprintf("%+v", value)
}

func TestThreeShardsAnswerAsOneEngine(t *testing.T) {
	t.Parallel()
	plane := geo.Plane(geo.Box{Min: geo.Point{X: -100, Y: -100}, Max: geo.Point{X: 100, Y: 100}})
	for seed, options := range []engine.Options{{Space: geo.Earth}, {Space: plane}, {Space: geo.Earth, NoHistory: true}} {
		t.Run(strconv.Itoa(seed), func(t *testing.T) {
			t.Parallel()
			w := world{seeded.Rand(uint64(seed), 9), options.Space, 111}
			if options.Space.IsPlane() {
				w.step = 1
			}
			config := Config{URL: natstest.Start(t).ClientURL(), Engine: options}
			one, nodes := oneEngine(t, options), joinAll(t, config, 3)
			ownCursor, cursor := cursorNow(t, one), cursorNow(t, nodes[0])
			answered := 0
			same := func(what string, do change) {
				t.Helper()
				if got, want := outcome(do(pick(w, nodes...))), outcome(do(one)); got != want {
					t.Fatalf("%s: the cluster says\n%.2000s\nand one engine\n%.2000s", what, got, want)
				}
			}
			for step := range 120 {
				if step%40 == 20 { // a replica that has all to catch up on
					config.Shard = Shard{step/40 + 1, 3}
					nodes = append(nodes, join(t, config))
				}
				same(fmt.Sprint("change ", step), w.change(t))
				for range 2 {
					r := w.query(t)
					if rows, err := answer(t.Context(), one, r); err == nil && len(rows) > 0 {
						answered++
					}
					same(fmt.Sprintf("step %d, %+v", step, r), func(b backend.Backend) (string, error) { return outcome(answer(t.Context(), b, r)), nil })
				}
				if name := w.name(); step%10 == 0 {
					same("an object, and the collections", objectAndCollections(t, w.collection(), name))
					density := &request.Request{Kind: request.Raster, Box: new(options.Space.Bounds()), Grid: request.Grid{Columns: 4, Rows: 4}}
					same("tags, fences and density", func(b backend.Backend) (string, error) {
						return outcome(b.Tags(bounded(t), name)) + outcome(b.Fences(bounded(t))) +
							outcome(answer(bounded(t), b, density)), nil
					})
				}
			}
			if answered < 20 {
				t.Errorf("only %d queries had rows to compare", answered)
			}
			wantSameEvents(t, eventsSince(t, nodes[1], cursor), eventsSince(t, one, ownCursor))
		})
	}
}

func wantSameEvents(t *testing.T, got, want map[string][]string) {
	t.Helper()
	if len(want) == 0 || !reflect.DeepEqual(got, want) {
		t.Errorf("the cluster's events are\n%v\nand one engine's\n%v", got, want)
	}
}
