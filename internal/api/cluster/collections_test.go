package cluster

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

func TestOneOfTheNodesThatCompeteWinsAnObject(t *testing.T) {
	t.Parallel()
	config := Config{URL: natstest.Start(t).ClientURL()}
	nodes := joinAll(t, config, 2)
	config.Shard = Shard{1, 2}
	nodes = append(nodes, join(t, config))
	for van := range 6 {
		set := backend.Change{Op: backend.Set, ID: fmt.Sprint(van), Time: epoch, Values: []geo.Value{geo.Text("status", "free")}}
		check(t, nodes[0].In("drivers").Apply(bounded(t), set))
		var claims sync.WaitGroup
		failures := make([]error, 2*len(nodes))
		for i := range failures {
			claim := set
			claim.If, claim.Values = "status = 'free'", []geo.Value{geo.Number("status", float64(i))}
			claims.Go(func() { failures[i] = nodes[i%len(nodes)].In("drivers").Apply(bounded(t), claim) })
		}
		claims.Wait()
		o, err := nodes[van%len(nodes)].In("drivers").Object(bounded(t), set.ID)
		check(t, err)
		for i, err := range failures {
			if won := o.Values[0] == geo.Number("status", float64(i)); won != (err == nil) || !won && backend.ErrorOf(err).Code != backend.Unmet {
				t.Fatalf("the van has %v, and the claims gave %v", o.Values, failures)
			}
		}
	}
}

func TestANameIsUnknownOnlyIfNoShardKnowsIt(t *testing.T) {
	t.Parallel()
	nodes := joinAll(t, Config{URL: natstest.Start(t).ClientURL()}, 2)
	set := backend.Change{Op: backend.Set, ID: "7", Values: []geo.Value{geo.Number("battery", 61)}}
	check(t, nodes[0].In("vans").Apply(bounded(t), set))
	for _, n := range nodes {
		rows, err := answer(t.Context(), n, parse(t, "values?collection=vans"))
		if check(t, err); len(rows) != 1 || rows[0].Values[0] != set.Values[0] {
			t.Errorf("shard %v gives the values %+v", n.config.Shard, rows)
		}
		for query, want := range map[string]string{
			"collection=vans&where=battery>1": "[]", "collection=vans&select=batery": `mean "battery"`, "collection=van": `no collection "van"`,
		} {
			if got := fmt.Sprint(n.UnknownNames(bounded(t), parse(t, "within?"+query))); !strings.Contains(got, want) {
				t.Errorf("shard %v warns of %s with %s", n.config.Shard, query, got)
			}
		}
	}
}

func TestANodeThatCatchesUpExpiresObjectsByTheStreamsTime(t *testing.T) {
	t.Parallel()
	const short = 300 * time.Millisecond
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}}
	first := join(t, config)
	check(t, ingest(bounded(t), first, &write.Batch{
		Reports: []geo.Report{{ID: 1}, {ID: 2}, {ID: 3}, {ID: 4}}, TTLs: []time.Duration{short, short, time.Hour, time.Hour},
	}))
	check(t, first.Apply(bounded(t), backend.Change{Op: backend.Persist, ID: "4"}))
	eventually(t, "two objects expire", func() bool {
		rows, err := answer(t.Context(), first, parse(t, "within"))
		return err == nil && len(rows) == 2
	})
	check(t, ingest(bounded(t), first, &write.Batch{Reports: []geo.Report{{ID: 2, Time: 1}}}))
	check(t, first.leave())

	// Its clock stands still, so only the stream can expire anything.
	start := time.Now()
	config.Engine = engine.Options{Clock: func() time.Time { return start }}
	second := join(t, config)
	for name, want := range map[string]string{"1": "gone", "2": "stays", "3": "expires", "4": "stays"} {
		o, err := second.Object(bounded(t), name)
		check(t, err)
		got := "gone"
		switch {
		case o == nil || !o.Present:
		case !o.HasTTL:
			got = "stays"
		case o.TTL <= time.Hour-short:
			got = "expires"
		}
		if got != want {
			t.Errorf("object %s is %+v, and should be one that %s", name, o, want)
		}
	}
}

func TestValuesThatFitNoMessageAreRefusedBeforeTheyAreAcknowledged(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}})
	var refused []int
	b := &write.Batch{Reports: make([]geo.Report, 2), Refused: func(i int, _ error) { refused = append(refused, i) }}
	set := backend.Change{Op: backend.Set, ID: "1"}
	for i := range 40 {
		long := geo.Text(fmt.Sprint("a", i), strings.Repeat("x", engine.MaxValueLength))
		b.Values = append(b.Values, geo.Column{Name: long.Name, Texts: []string{"short", long.Text}})
		set.Values = append(set.Values, long)
	}
	if check(t, ingest(bounded(t), n, b)); fmt.Sprint(refused) != "[1]" {
		t.Errorf("the rows %v were refused", refused)
	}
	wantError(t, n.Apply(bounded(t), set), "set fewer values")
	wantTotal(t, n, 1)

	set.Values = nil
	for i := range engine.MaxAttributes - 39 {
		set.Values = append(set.Values, geo.Number(fmt.Sprint("b", i), 1))
	}
	wantError(t, n.Apply(bounded(t), set), "use fewer names")
}
