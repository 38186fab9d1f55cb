package text

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/knn"
)

// MaxLength is the most bytes in a note or a search.
const MaxLength = 4096

// A Note is a text about an object at a time and place.
type Note struct {
	ID   geo.ID
	Time geo.Time
	Pos  fixed.Pos
	// Arrival is when the engine was given the note. Notes that differ only in
	// it count as one, and a search leaves it out.
	Arrival geo.Time
	Text    string
}

// Check returns why text cannot be a note's, or nil if it can.
func Check(text string) error {
	if err := checkText(text); err != nil {
		return fmt.Errorf("the note's text %w", err)
	}
	if isBlank(text) {
		return errors.New("the note has no text")
	}
	return nil
}

func checkText(text string) error {
	if len(text) > MaxLength {
		return fmt.Errorf("has %d bytes and the limit is %d; shorten it", len(text), MaxLength)
	}
	if !utf8.ValidString(text) {
		return errors.New("is not valid UTF-8; convert it")
	}
	return nil
}

func isBlank(text string) bool { return strings.TrimSpace(text) == "" }

// compare orders notes by time, object, text, X and Y.
func compare(order knn.Order, a, b *Note) int {
	if a.Time != b.Time {
		return cmp.Compare(a.Time, b.Time)
	}
	return cmp.Or(order.Compare(a.ID, b.ID), strings.Compare(a.Text, b.Text),
		cmp.Compare(a.Pos.X(), b.Pos.X()), cmp.Compare(a.Pos.Y(), b.Pos.Y()))
}

// headerSize is four words and the length of the text.
const headerSize = 4*8 + 2

// Append appends the stored form of n, little-endian:
//
//	ID u64 | time i64 | position u64 | arrival i64 | length u16 | text
func (n *Note) Append(dst []byte) []byte {
	for _, word := range [...]uint64{uint64(n.ID), uint64(n.Time), uint64(n.Pos), uint64(n.Arrival)} {
		dst = binary.LittleEndian.AppendUint64(dst, word)
	}
	return append(binary.LittleEndian.AppendUint16(dst, uint16(len(n.Text))), n.Text...)
}

// Decode returns the notes that [Note.Append] wrote one after another.
func Decode(space *fixed.Space, data []byte) ([]Note, error) {
	var notes []Note
	for len(data) > 0 {
		end := headerSize
		if len(data) >= end {
			end += int(binary.LittleEndian.Uint16(data[headerSize-2:]))
		}
		if len(data) < end {
			return nil, fmt.Errorf("note %d is cut short", len(notes))
		}
		word := func(i int) uint64 { return binary.LittleEndian.Uint64(data[8*i:]) }
		n := Note{geo.ID(word(0)), geo.Time(word(1)), fixed.Pos(word(2)), geo.Time(word(3)), string(data[headerSize:end])}
		if err := Check(n.Text); err != nil {
			return nil, fmt.Errorf("note %d: %w", len(notes), err)
		}
		if !space.All().Contains(n.Pos) {
			return nil, fmt.Errorf("note %d lies outside %v", len(notes), space.Geo())
		}
		notes, data = append(notes, n), data[end:]
	}
	return notes, nil
}
