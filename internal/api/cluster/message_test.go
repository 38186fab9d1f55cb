package cluster

import (
	"bytes"
	"encoding/gob"
	"reflect"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/cluster/natstest"
)

// storedChanges is format 2 of each kind of change. It is never edited.
var storedChanges = map[string]backend.Change{
	"\x01\x01a\x03":                {Op: backend.Remove, ID: "a", Time: -2},
	"\x02\x01a\x80\x01":            {Op: backend.Remove, ID: "a", Time: 64, AfterNewest: true},
	"\x03\x01\xff\x02\x04":         {Op: backend.Forget, ID: "\xff", Time: 1, To: 2},
	"\x04\x01a\x02\x03red\x01\xfe": {Op: backend.Tag, ID: "a", Tags: []string{"red", "\xfe"}},
	"\x05\x01a\x01\x03red":         {Op: backend.Untag, ID: "a", Tags: []string{"red"}},
	"\x06\x01a\x02\x00\x00\x00\x00\x00\x00\xf0\x3f\x00\x00\x00\x00\x00\x00\x00\xc0\x02hi": {
		Op: backend.Note, ID: "a", Time: 1, Point: geo.Point{X: 1, Y: -2}, Text: "hi",
	},
	"\x07\x01a": {Op: backend.Erase, ID: "a"},
	"\x08\x01a\x02\x05\x03b>1\x02\x01b\x02\x00\x00\x00\x00\x00\x00\xf0\x3f\x01c\x03\x02hi": {
		Op: backend.Set, ID: "a", Time: 1, TTL: 5 * time.Millisecond, If: "b>1", Values: []geo.Value{geo.Number("b", 1), geo.Text("c", "hi")},
	},
	"\x09\x01a\x02\x00\x00\x01\x01b\x01": {Op: backend.Set, ID: "a", Time: 1, AfterNewest: true, Values: []geo.Value{geo.Null("b")}},
	"\x0a\x01a\xe8\x07":                  {Op: backend.Expire, ID: "a", TTL: time.Second},
	"\x0b\x01a":                          {Op: backend.Persist, ID: "a"},
}

func TestEachChangeHasItsBytes(t *testing.T) {
	used := make(map[string]bool)
	for stored, c := range storedChanges {
		if got, err := encodeChange(c); err != nil || string(got) != stored {
			t.Errorf("%+v is written as %q and %v, want %q", c, got, err, stored)
		}
		if got, err := decodeChange(2, []byte(stored)); err != nil || !reflect.DeepEqual(got, c) {
			t.Errorf("%q is read as %+v and %v, want %+v", stored, got, err, c)
		}
		for _, bad := range []string{stored[:len(stored)-1], stored + "\x00", "\x0c" + stored[1:], ""} {
			if got, err := decodeChange(2, []byte(bad)); err == nil {
				t.Errorf("%q is read as %+v", bad, got)
			}
		}
		for field, value := range reflect.ValueOf(c).Fields() {
			used[field.Name] = used[field.Name] || !value.IsZero()
		}
	}
	for field, stored := range used {
		if !stored {
			t.Errorf("no format stores the field %s of a change", field)
		}
	}
}

func TestFormat1GainsNoChange(t *testing.T) {
	var data bytes.Buffer
	check(t, gob.NewEncoder(&data).Encode(gobChange{Op: "erase", ID: "a"}))
	_, err := decodeChange(1, data.Bytes())
	wantError(t, err, "no change")
}

func TestALaterFormatStopsTheNodeBeforeItsMessage(t *testing.T) {
	t.Parallel()
	const want = `of format "3", and this version of mmgrid reads up to 2; upgrade this node`
	for _, k := range []kind{reportsKind, changeKind, barrierKind, "new"} {
		config := Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}, Engine: engine.Options{Dir: t.TempDir()}}
		n := join(t, config)
		m := n.newWrite(everyShard, k, nil)
		m.Header.Set(formatHeader, "3")
		_, err := connectTo(t, config.URL).PublishMsg(t.Context(), m)
		check(t, err)
		eventually(t, "the node stops", func() bool { return n.life.Err() != nil })
		wantError(t, n.leave(), want)
		_, err = tryJoin(t, config)
		wantError(t, err, want)
	}
}

func TestEventsOfALaterFormatAreNotRead(t *testing.T) {
	t.Parallel()
	n := join(t, Config{URL: natstest.Start(t).ClientURL(), Shard: Shard{1, 1}})
	cursor := cursorNow(t, n)
	m := newMessage(n.subject("events", "1-of-1"), []byte(`{"kind":"enter"}`))
	m.Header.Set(formatHeader, "3")
	_, err := n.js.PublishMsg(t.Context(), m)
	check(t, err)
	for e, err := range n.Events(bounded(t), cursor) {
		if e.Kind != backend.Mark {
			wantError(t, err, "upgrade this node")
			break
		}
	}
}

func TestAStreamOfALaterFormatIsRefused(t *testing.T) {
	t.Parallel()
	s := readSample(t, "format1")
	s.Writes.Config.Metadata[clusterConfigKey] = `{"format":3}`
	_, err := tryJoin(t, Config{URL: s.restore(t), Shard: Shard{1, 1}})
	wantError(t, err, "is of format 3, and this version of mmgrid reads up to 2")
}

func TestNoReleasedNodeMeetsAMessageOfFormat2(t *testing.T) {
	t.Parallel()
	s := readSample(t, "format1")
	config := Config{URL: s.restore(t), Shard: Shard{1, 1}}
	js := connectTo(t, config.URL)
	storedFormat := func() int {
		writes, err := js.Stream(t.Context(), DefaultName)
		check(t, err)
		c, err := clusterConfigOf(writes.CachedInfo())
		check(t, err)
		return c.Format
	}
	released, err := js.Conn().Subscribe("mmgrid.find.1-of-1", func(m *nats.Msg) { _ = m.RespondMsg(&nats.Msg{Reply: "door"}) })
	check(t, err)
	check(t, js.Conn().Flush())
	_, err = tryJoin(t, config)
	if wantError(t, err, "stop all nodes"); storedFormat() != 1 {
		t.Fatal("the stream was upgraded under a running node")
	}

	check(t, released.Unsubscribe())
	check(t, js.Conn().Flush())
	n := join(t, config)
	if storedFormat() != format {
		t.Error("a released node can still join")
	}
	// A released node stops at fences whose keys have this form and are not in the bucket.
	first, err := n.writes.GetMsg(t.Context(), uint64(len(s.Writes.Messages)+1))
	check(t, err)
	if first.Subject != "mmgrid.write.all" || first.Header.Get("Mmgrid-Kind") != "set-fences" || !regexp.MustCompile(`^[A-Z2-7]{1,25}$`).Match(first.Data) {
		t.Errorf("a released node would pass %+v", first)
	}
}

// The sample of the present format is also what is written, or other nodes of this
// format could misread it.
func TestWhatIsWrittenIsTheSampleOfThePresentFormat(t *testing.T) {
	t.Parallel()
	digest := func(s sample) (parts []string) {
		for _, m := range s.Writes.Messages {
			switch k := kind(m.Header.Get(kindHeader)); k {
			case barrierKind: // their number varies
			case setFencesKind: // its keys are random
				parts = append(parts, m.Subject, m.Header.Get(formatHeader), string(k))
			default:
				parts = append(parts, m.Subject, m.Header.Get(formatHeader), string(k), string(m.Data))
			}
		}
		var values, events []byte
		for _, m := range s.Fences.Messages {
			values = append(values, m.Data...)
		}
		for _, m := range s.Events.Messages {
			events = append(events, m.Data...)
		}
		config := regexp.MustCompile(`"id":"\d+"`).ReplaceAllString(s.Writes.Config.Metadata[clusterConfigKey], "")
		return append(parts, string(values), string(events), s.Events.Messages[0].Header.Get(formatHeader), config)
	}
	if got, want := digest(freeze(t, t.TempDir())), digest(readSample(t, "format"+strconv.Itoa(format))); !reflect.DeepEqual(got, want) {
		t.Errorf("this version writes\n%q\nand its format is\n%q", got, want)
	}
}
