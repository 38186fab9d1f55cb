package cluster

// Each directory of testdata holds what a version of mmgrid stored: format1 was
// written by the first release. They are never edited or made again. A new format
// adds its own, by
//
//	go test -run TestFreeze -freeze testdata/formatN

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

var freezeTo = flag.String("freeze", "", "write a sample of what this version stores to this new directory")

// A sample is all that a cluster of one shard has put in JetStream.
type sample struct {
	Writes, Events, Fences storedStream
}

type storedStream struct {
	Config   jetstream.StreamConfig
	Messages []storedMessage
}

type storedMessage struct {
	Subject string
	Header  nats.Header
	Data    []byte
}

// A sampleWrite is one write of a sample's history.
type sampleWrite func(context.Context, backend.Backend) error

func applying(c backend.Change) sampleWrite {
	return func(ctx context.Context, b backend.Backend) error { return b.Apply(ctx, c) }
}

func reporting(name string, at geo.Time, x, y float64) sampleWrite {
	return func(ctx context.Context, b backend.Backend) error {
		return ingest(ctx, b, &write.Batch{Names: []string{name}, Reports: []geo.Report{{Time: epoch + at, Point: geo.Point{X: x, Y: y}}}})
	}
}

// The samples were made from these steps, which therefore never change. A sample's
// store was stopped after the early ones.
var earlySteps = []sampleWrite{
	func(ctx context.Context, b backend.Backend) error {
		return b.SetFences(ctx, []engine.Fence{
			{Name: "box", Region: geo.Box{Max: geo.Point{X: 2, Y: 3}}},
			{Name: "circle", Region: geo.Circle{Center: geo.Point{X: 1, Y: 2}, Radius: 5000}, Tags: []string{"red"}},
			{Name: "dépôt", Region: geo.Polygon{{
				Outline: geo.Ring{{X: 10}, {X: 19}, {X: 10, Y: 9}},
				Holes:   []geo.Ring{{{X: 11, Y: 1}, {X: 12, Y: 1}, {X: 11, Y: 2}}},
			}}},
		})
	},
	func(ctx context.Context, b backend.Backend) error {
		return ingest(ctx, b, &write.Batch{Reports: []geo.Report{
			{ID: 7, Time: epoch, Point: geo.Point{X: -1.2345678, Y: 1}},
			{ID: 7, Time: epoch + 1000, Point: geo.Point{X: 3, Y: 1}},
			{ID: 8, Time: -1000, Point: geo.Point{X: 13, Y: 3}},
		}})
	},
	func(ctx context.Context, b backend.Backend) error {
		moving := geo.Velocity{Speed: 12.5, HasSpeed: true, Heading: 90, HasHeading: true}
		return ingest(ctx, b, &write.Batch{
			Reports: []geo.Report{{Time: epoch, Point: geo.Point{X: 1, Y: 2}, Velocity: moving}},
			Names:   []string{"bus-12"}, Tags: [][]string{{"blue", "old"}}, Texts: []string{"flat battery"},
		})
	},
}

var lateSteps = []sampleWrite{
	reporting("Zürich", 1000, 1, 1), reporting("Zürich", 2000, 1, 1.5), reporting("Zürich", 3000, 1, 2.5), reporting("Zürich", 4000, 5, 5),
	reporting("not \xff text", 0, 50, 50),
	applying(backend.Change{Op: backend.Tag, ID: "bus-12", Tags: []string{"red", "\xfe"}}),
	applying(backend.Change{Op: backend.Tag, ID: "not \xff text", Tags: []string{"odd"}}),
	applying(backend.Change{Op: backend.Untag, ID: "bus-12", Tags: []string{"old"}}),
	applying(backend.Change{Op: backend.Note, ID: "7", Time: epoch + 500, Point: geo.Point{X: 0.25, Y: -0.75}, Text: "flat tyre"}),
	applying(backend.Change{Op: backend.Forget, ID: "Zürich", Time: epoch + 2000, To: epoch + 3000}),
	applying(backend.Change{Op: backend.Remove, ID: "8", Time: epoch + 5000}),
	applying(backend.Change{Op: backend.Remove, ID: "7", Time: epoch + 700}), // before its newest report, so it stays
	func(ctx context.Context, b backend.Backend) error { _, err := b.DropFence(ctx, "box"); return err },
	func(ctx context.Context, b backend.Backend) error { return b.Compact(ctx) },
}

// From format 2 on, a sample ends with these. They leave nothing to be seen but
// reports of the object "fast", which is no longer present.
var format2Steps = []sampleWrite{
	reporting("fast", 9000, 60, 60), reporting("erased", 0, 70, 70),
	applying(backend.Change{Op: backend.Remove, ID: "fast", Time: epoch, AfterNewest: true}),
	applying(backend.Change{Op: backend.Erase, ID: "erased"}),
}

// From format 2 on, a sample also has these, of which the collection "vans & co" is left.
var collectionSteps = []sampleWrite{
	func(ctx context.Context, b backend.Backend) error {
		free, err := engine.ParseCondition("status = 'free'")
		vans := b.In("vans & co")
		return errors.Join(err,
			vans.Configure(ctx, engine.CollectionOptions{ExpireAfter: century, Retention: 2 * century}),
			vans.SetFences(ctx, []engine.Fence{{Name: "rank", Region: geo.Box{Max: geo.Point{X: 1, Y: 1}}, Where: free}}),
			ingest(ctx, vans, &write.Batch{
				Reports: []geo.Report{{ID: 1, Time: epoch}, {ID: 2, Time: epoch}, {ID: 3, Time: epoch}}, TTLs: []time.Duration{century, century, 0},
				Values: []geo.Column{{Name: "status", Texts: []string{"free", "busy", "off"}}, {Name: "battery", Numbers: []float64{61.5, 7, 0}}},
			}),
			vans.Apply(ctx, backend.Change{Op: backend.Set, ID: "1", Time: epoch + 1000, If: free.String(), Values: []geo.Value{geo.Text("status", "busy")}}),
			vans.Apply(ctx, backend.Change{Op: backend.Set, ID: "2", Time: epoch - 1000, AfterNewest: true, Values: []geo.Value{geo.Null("battery")}}),
			vans.Apply(ctx, backend.Change{Op: backend.Persist, ID: "2"}),
			vans.Apply(ctx, backend.Change{Op: backend.Expire, ID: "3", TTL: century}),
			ingest(ctx, b.In("dropped"), round(0, 1)))
	},
	func(ctx context.Context, b backend.Backend) error {
		unmet := backend.Change{Op: backend.Set, ID: "1", Time: epoch + 2000, If: "status = 'free'", Values: []geo.Value{geo.Number("order", 9)}}
		if b.In("vans & co").Apply(ctx, unmet) == nil {
			return errors.New("a busy van was claimed")
		}
		_, err := b.DropCollection(ctx, "dropped")
		return err
	},
}

const century = 100 * 365 * 24 * time.Hour

// collections describes what the collectionSteps have left.
func collections(t *testing.T, b backend.Backend) (text string) {
	rows, err := answer(t.Context(), b, parse(t, "collections"))
	check(t, err)
	for _, row := range rows {
		fences, err := b.In(row.Text).Fences(bounded(t))
		check(t, err)
		text += fmt.Sprintln(row.Text, row.Collection.CollectionOptions, fences[0].Name, fences[0].Where)
		for _, name := range []string{"1", "2", "3"} {
			o, err := b.In(row.Text).Object(bounded(t), name)
			check(t, err)
			text += fmt.Sprintln(name, o.Values, o.HasTTL)
		}
	}
	return text
}

const sampleCollections = `vans & co {876000h0m0s 1752000h0m0s} rank status = 'free'
1 [61.5 busy] true
2 [busy] false
3 [0 off] true
`

func take(t *testing.T, b backend.Backend, steps ...sampleWrite) {
	t.Helper()
	for _, s := range steps {
		check(t, s(bounded(t), b))
	}
}

func dump(t *testing.T, js jetstream.JetStream, name string) storedStream {
	stream, err := js.Stream(t.Context(), name)
	check(t, err)
	info := stream.CachedInfo()
	stored := storedStream{Config: info.Config}
	for seq := range info.State.LastSeq {
		m, err := stream.GetMsg(t.Context(), seq+1)
		check(t, err)
		stored.Messages = append(stored.Messages, storedMessage{m.Subject, m.Header, m.Data})
	}
	return stored
}

// freeze returns a sample of the steps. The store is left as it was after the early ones.
func freeze(t *testing.T, store string) sample {
	config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}, Engine: engine.Options{Dir: store}}
	n := join(t, config)
	take(t, n, earlySteps...)
	wantTotal(t, n, 4)
	check(t, n.leave())
	config.Engine.Dir = ""
	n = join(t, config)
	take(t, n, slices.Concat(lateSteps, format2Steps, collectionSteps)...)
	_, err := n.publish(t.Context(), n.newWrite(everyShard, memoryKind, []byte("1/1 GONE "+isFull)))
	check(t, err)
	_, err = n.publish(t.Context(), n.newWrite(everyShard, memoryKind, []byte("1/1 GONE "+isFree)))
	check(t, errors.Join(err, n.stopEarlierNodes(t.Context())))
	_, err = n.Fences(bounded(t))
	check(t, err)
	return sample{dump(t, n.js, "mmgrid"), dump(t, n.js, "mmgrid-events"), dump(t, n.js, "KV_mmgrid-fences")}
}

func TestFreeze(t *testing.T) {
	if *freezeTo == "" {
		t.Skip("it runs only with -freeze")
	}
	check(t, os.Mkdir(*freezeTo, 0o750))
	text, err := json.MarshalIndent(freeze(t, filepath.Join(*freezeTo, "store")), "", "\t")
	check(t, err)
	check(t, os.WriteFile(filepath.Join(*freezeTo, "jetstream.json"), append(text, '\n'), 0o600))
}

func readSample(t *testing.T, name string) (s sample) {
	text, err := os.ReadFile(filepath.Join("testdata", name, "jetstream.json"))
	check(t, err)
	check(t, json.Unmarshal(text, &s))
	return s
}

// connectTo returns a client that is no node.
func connectTo(t *testing.T, url string) jetstream.JetStream {
	conn, err := nats.Connect(url)
	check(t, err)
	t.Cleanup(conn.Close)
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(time.Minute))
	check(t, err)
	return js
}

// restore returns the URL of a new server that holds the sample.
func (s sample) restore(t *testing.T) string {
	url := natstest.Start(t).ClientURL()
	js := connectTo(t, url)
	for _, stream := range []storedStream{s.Writes, s.Events, s.Fences} {
		_, err := js.CreateStream(t.Context(), stream.Config)
		check(t, err)
		for _, m := range stream.Messages {
			_, err := js.PublishMsg(t.Context(), &nats.Msg{Subject: m.Subject, Header: m.Header, Data: m.Data})
			check(t, err)
		}
	}
	return url
}

// contents describes all that a backend holds of the samples' objects.
func contents(t *testing.T, b backend.Backend) string {
	var lines []string
	for _, query := range []string{"within?all&from=1960-01-01", "within", "search?words=flat"} {
		rows, err := answer(t.Context(), b, parse(t, query))
		check(t, err)
		lines = append(lines, query)
		for _, r := range rows {
			lines = append(lines, fmt.Sprintf("  %q %v %v,%v %.1f %.0f %s", r.ID, r.Time, r.Point.X, r.Point.Y, r.Velocity.Speed, r.Velocity.Heading, r.Text))
		}
	}
	for _, name := range []string{"bus-12", "not \xff text"} {
		words, err := b.Tags(bounded(t), name)
		check(t, err)
		lines = append(lines, fmt.Sprintf("tags of %q: %q", name, words))
	}
	fences, err := b.Fences(bounded(t))
	check(t, err)
	for _, f := range fences {
		lines = append(lines, fmt.Sprintf("fence %s %q %v", f.Name, f.Tags, f.Region))
	}
	return strings.ReplaceAll("\n"+strings.Join(lines, "\n")+"\n", " \n", "\n")
}

const sampleContents = `
within?all&from=1960-01-01
  "7" 2024-05-01T12:00:00Z -1.2345678,1 0.0 0
  "7" 2024-05-01T12:00:01Z 3,1 0.0 0
  "8" 1969-12-31T23:59:59Z 13,3 0.0 0
  "Zürich" 2024-05-01T12:00:01Z 1,1 0.0 0
  "Zürich" 2024-05-01T12:00:04Z 5,5 0.0 0
  "bus-12" 2024-05-01T12:00:00Z 1,2 12.5 90
  "not \xff text" 2024-05-01T12:00:00Z 50,50 0.0 0
within
  "7" 2024-05-01T12:00:01Z 3,1 0.0 0
  "Zürich" 2024-05-01T12:00:04Z 5,5 0.0 0
  "bus-12" 2024-05-01T12:00:00Z 1,2 12.5 90
  "not \xff text" 2024-05-01T12:00:00Z 50,50 0.0 0
search?words=flat
  "bus-12" 2024-05-01T12:00:00Z 1,2 0.0 0 flat battery
  "7" 2024-05-01T12:00:00.5Z 0.25,-0.75 0.0 0 flat tyre
tags of "bus-12": ["blue" "red" "\xfe"]
tags of "not \xff text": ["odd"]
fence circle ["red"] {{1 2} 5000}
fence dépôt [] [{[{10 0} {19 0} {10 9}] [[{11 1} {12 1} {11 2}]]}]
`

const sampleEvents = `
7 box [cross2024-05-01T12:00:01Z {3 1}]
8 dépôt [enter1969-12-31T23:59:59Z {13 3} exit2024-05-01T12:00:05Z {13 3}]
Zürich box [enter2024-05-01T12:00:01Z {1 1} exit2024-05-01T12:00:04Z {5 5}]
bus-12 box [enter2024-05-01T12:00:00Z {1 2} exit2024-05-01T12:00:00Z {1 2}]
bus-12 circle [enter2024-05-01T12:00:00Z {1 2}]
`

func TestWhatEachFormatStoredKeepsItsMeaning(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"format1", "format2"} {
		for _, start := range []string{"its store", "an empty store", "no events"} {
			t.Run(name+" with "+start, func(t *testing.T) {
				s, config := readSample(t, name), Config{Shard: Shard{1, 1}, Engine: engine.Options{Dir: t.TempDir()}}
				switch start {
				case "its store":
					check(t, os.CopyFS(config.Engine.Dir, os.DirFS(filepath.Join("testdata", name, "store"))))
				case "no events": // so that the node works them out
					s.Events.Messages = nil
				}
				config.URL = s.restore(t)
				n := join(t, config)
				total, want, wantCollections, wantEvents := 9, sampleContents, "", sampleEvents
				if name != "format1" {
					const next = `  "not \xff text"`
					total, want = 11, strings.Replace(want, next, `  "fast" 2024-05-01T12:00:09Z 60,60 0.0 0`+"\n"+next, 1)
					wantCollections = sampleCollections
					wantEvents += "vans & co1 rank [enter2024-05-01T12:00:00Z {0 0} exit2024-05-01T12:00:01Z {0 0}]\n"
				}
				if start == "its store" {
					total -= 4 // of the early steps
				}
				if got := collections(t, n); got != wantCollections {
					t.Errorf("the collections are\n%swant\n%s", got, wantCollections)
				}
				if got := n.engine.Stats().Accepted; got != int64(total) {
					t.Errorf("the node applied %d reports, want %d", got, total)
				}
				if got := contents(t, n); got != want {
					t.Errorf("the cluster holds%swant%s", got, want)
				}
				// A client's cursor is stored too.
				cursor := strings.Split(readSample(t, name).Events.Messages[0].Header.Get("Mmgrid-Through"), "-")[0] + "-1-0"
				var lines []string
				for key, events := range eventsSince(t, n, cursor) {
					lines = append(lines, fmt.Sprintln(key, events))
				}
				slices.Sort(lines)
				if got := "\n" + strings.Join(lines, ""); got != wantEvents {
					t.Errorf("the events are%swant%s", got, wantEvents)
				}
			})
		}
	}
}
