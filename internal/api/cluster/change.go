package cluster

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/wire"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// The first byte of a change in format 2.
const (
	storedRemove            = 1
	storedRemoveAfterNewest = 2
	storedForget            = 3
	storedTag               = 4
	storedUntag             = 5
	storedNote              = 6
	storedErase             = 7
	storedSet               = 8
	storedSetAfterNewest    = 9
	storedExpire            = 10
	storedPersist           = 11
)

// encodeChange returns a change in format 2. A time is a signed varint, a text its
// length as an unsigned varint and its bytes, and x and y are little-endian float64s:
//
//	remove              = 1, name, time
//	remove after newest = 2, name, time
//	forget              = 3, name, from, to
//	tag, untag          = 4 or 5, name, count, text...
//	note                = 6, name, time, x, y, text
//	erase               = 7, name
//	set                 = 8, name, time, ttl, condition, count, (attribute, cell)...
//	set after newest    = 9, and the same
//	expire              = 10, name, ttl
//	persist             = 11, name
//
// A cell and a ttl are as in a binary batch, and a condition is a text, empty for none.
func encodeChange(c backend.Change) ([]byte, error) {
	start := func(op byte) []byte { return record.AppendString([]byte{op}, c.ID) }
	switch c.Op {
	case backend.Remove:
		if c.AfterNewest {
			return appendTime(start(storedRemoveAfterNewest), c.Time), nil
		}
		return appendTime(start(storedRemove), c.Time), nil
	case backend.Forget:
		return appendTime(appendTime(start(storedForget), c.Time), c.To), nil
	case backend.Tag:
		return record.AppendStrings(start(storedTag), c.Tags), nil
	case backend.Untag:
		return record.AppendStrings(start(storedUntag), c.Tags), nil
	case backend.Note:
		data := appendTime(start(storedNote), c.Time)
		data = record.AppendFloat64(record.AppendFloat64(data, c.Point.X), c.Point.Y)
		return record.AppendString(data, c.Text), nil
	case backend.Erase:
		return start(storedErase), nil
	case backend.Set:
		if c.AfterNewest {
			return appendSet(start(storedSetAfterNewest), c), nil
		}
		return appendSet(start(storedSet), c), nil
	case backend.Expire:
		return wire.AppendTTL(start(storedExpire), c.TTL), nil
	case backend.Persist:
		return start(storedPersist), nil
	}
	return nil, fmt.Errorf("the change %.40q has no stored form", c.Op)
}

func appendSet(dst []byte, c backend.Change) []byte {
	dst = record.AppendString(wire.AppendTTL(appendTime(dst, c.Time), c.TTL), c.If)
	dst = record.AppendCount(dst, len(c.Values))
	for _, v := range c.Values {
		dst = wire.AppendCell(record.AppendString(dst, v.Name), v)
	}
	return dst
}

func readSet(r *record.Reader, c *backend.Change) {
	c.Op, c.Time, c.TTL, c.If = backend.Set, geo.Time(r.Varint()), wire.ReadTTL(r), r.Text()
	var texts strings.Builder
	for range r.Count(2) {
		name, v := r.Text(), wire.ReadCell(r, &texts)
		v.Name = name
		c.Values = append(c.Values, v)
	}
}

func appendTime(dst []byte, t geo.Time) []byte { return binary.AppendVarint(dst, int64(t)) }

// decodeChange reads a change of a known format.
func decodeChange(format int, data []byte) (backend.Change, error) {
	if format == 1 {
		return decodeGobChange(data)
	}
	r := record.NewReader(data)
	op := r.Byte()
	c := backend.Change{ID: r.Text()}
	switch op {
	case storedRemove, storedRemoveAfterNewest:
		c.Op, c.Time, c.AfterNewest = backend.Remove, geo.Time(r.Varint()), op == storedRemoveAfterNewest
	case storedForget:
		c.Op, c.Time, c.To = backend.Forget, geo.Time(r.Varint()), geo.Time(r.Varint())
	case storedTag:
		c.Op, c.Tags = backend.Tag, r.Texts()
	case storedUntag:
		c.Op, c.Tags = backend.Untag, r.Texts()
	case storedNote:
		c.Op, c.Time, c.Point, c.Text = backend.Note, geo.Time(r.Varint()), geo.Point{X: r.Float64(), Y: r.Float64()}, r.Text()
	case storedErase:
		c.Op = backend.Erase
	case storedSet, storedSetAfterNewest:
		readSet(r, &c)
		c.AfterNewest = op == storedSetAfterNewest
	case storedExpire:
		c.Op, c.TTL = backend.Expire, wire.ReadTTL(r)
	case storedPersist:
		c.Op = backend.Persist
	default:
		r.Fail()
	}
	if r.Close() != nil {
		return backend.Change{}, errors.New("it is not a change of format 2")
	}
	return c, nil
}

// A gobChange is a change of format 1. Gob matches fields by name, so these never
// change, and none has a type that is defined elsewhere.
type gobChange struct {
	Op, ID   string
	Time, To int64
	Tags     []string
	Point    struct{ X, Y float64 }
	Text     string
}

var gobOps = map[string]backend.Op{
	"remove": backend.Remove, "forget": backend.Forget, "tag": backend.Tag, "untag": backend.Untag, "note": backend.Note,
}

func decodeGobChange(data []byte) (backend.Change, error) {
	var g gobChange
	if err := gob.NewDecoder(bytes.NewReader(data)).Decode(&g); err != nil {
		return backend.Change{}, err
	}
	op, known := gobOps[g.Op]
	if !known {
		return backend.Change{}, fmt.Errorf("there is no change %.40q in format 1", g.Op)
	}
	return backend.Change{
		Op: op, ID: g.ID, Time: geo.Time(g.Time), To: geo.Time(g.To),
		Tags: g.Tags, Point: geo.Point{X: g.Point.X, Y: g.Point.Y}, Text: g.Text,
	}, nil
}
