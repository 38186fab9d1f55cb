// Package ais reads the raw log of an AIS receiver: the sentences !AIVDM and !AIVDO of NMEA 0183,
// whose payloads are the messages of ITU-R M.1371.
//
// A message has only the second of the minute. The rest of its time comes from its line, or
// else from the last sentence of the receiver's GPS.
package ais

import (
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/internal/trackio/format"
	"github.com/mmgrid/mmgrid/internal/trackio/format/sentence"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

var mark = regexp.MustCompile(`![A-Z]{2}VD[MO],`)

// Format is raw AIS. It must be tried before NMEA.
var Format = format.Format{Name: "AIS", Starts: func(head []byte) bool { return sentence.Opens(head) && mark.Match(head) }, Read: read}

const (
	// maxVessels bounds those whose static data are kept, at about 100 MB. The world has half as many.
	maxVessels = 1 << 19
	// A message has at most nine sentences, and is known by a digit and a channel while it arrives.
	maxOpen = 64
)

// A partial is the sentences of a message so far.
type partial struct {
	payload, time string
	count         int
}

type reader struct {
	out     *format.Writer
	clock   sentence.Clock
	open    map[string]partial
	vessels map[uint32]*static
}

func read(in *format.Input, out *format.Writer) error {
	out.Columns, out.IsSparse, out.SpeedUnit = columns, true, vocab.Knots
	out.Settle()
	r := &reader{out: out, open: map[string]partial{}, vessels: map[uint32]*static{}}
	return sentence.Each(in, out, r.take)
}

// take joins the sentences of a message. Their fields are the number of sentences, this one's
// number, that of the message, the channel, the payload and its bits of padding.
func (r *reader) take(s *sentence.Sentence) error {
	if s.Kind != "VDM" && s.Kind != "VDO" {
		if s.Kind != "RMC" || s.Field(1) != "V" {
			r.clock.Set(s)
		}
		return nil
	}
	total, _ := strconv.Atoi(s.Field(0))
	number, _ := strconv.Atoi(s.Field(1))
	padding, err := strconv.Atoi(s.Field(5))
	if err != nil || number < 1 || number > total || total > 9 || padding < 0 || padding > 5 {
		return r.out.Reject(s.Line, format.Malformed, "it lacks the fields of an AIS sentence")
	}
	key := s.Field(0) + s.Field(2) + s.Field(3)
	p := r.open[key]
	if delete(r.open, key); number == 1 {
		p = partial{}
	} else if p.count != number-1 {
		return r.out.Reject(s.Line, format.Malformed, "it continues a message whose start is missing")
	}
	if p.payload, p.count = p.payload+s.Field(4), number; p.time == "" {
		p.time = stated(s)
	}
	if number < total {
		if len(r.open) == maxOpen {
			clear(r.open)
		}
		r.open[key] = p
		return nil
	}
	m, ok := unpack(p.payload, padding)
	if !ok {
		return r.out.Reject(s.Line, format.Malformed, "its payload is no AIS message, or is cut short")
	}
	return r.write(s.Line, m, p.time)
}

var unixTime = regexp.MustCompile(`^\d{10}(?:\d{3}|\.\d+)?$`)

// stated returns the time that a line gives: in its tags, before the sentence, or as the last field after it.
func stated(s *sentence.Sentence) string {
	for tag := range strings.SplitSeq(s.Tags, ",") {
		if text, found := strings.CutPrefix(tag, "c:"); found {
			return text
		}
	}
	if before := strings.Trim(s.Before, " \t,;:-[]\""); before != "" {
		return before
	}
	if last := strings.TrimSpace(s.After[strings.LastIndexAny(s.After, ",; \t")+1:]); unixTime.MatchString(last) {
		return last
	}
	return ""
}

func (r *reader) write(line int64, m message, when string) error {
	vessel := r.vessels[m.mmsi()]
	if vessel == nil {
		vessel = new(static)
	}
	if m.updateStatic(vessel) && len(r.vessels) < maxVessels {
		r.vessels[m.mmsi()] = vessel
	}
	l, isPosition := positions[m.kind()]
	if !isPosition {
		return nil
	}
	if now, known := r.clock.Now(); known && when == "" {
		if second := time.Duration(m.unsigned(l.second)) * time.Second; l.second.width > 0 && second < time.Minute {
			now = now.Add(-second).Round(time.Minute).Add(second)
		}
		when = now.Format(time.RFC3339Nano)
	}
	return r.out.Row(line, m.cells(l, when, vessel)...)
}
