package record

// A Kind says what a record's payload holds. The numbers are part of the file
// format: a kind keeps its number and its layout for good.
type Kind uint8

// The kinds of the engine's core. Fences have 32 to 47 and notes 48 to 63.
const (
	Manifest Kind = 1  // a copy of the manifest; a checkpoint begins with it
	Rows     Kind = 2  // reports and removals, as they arrived
	States   Kind = 3  // objects of the present
	Name     Kind = 4  // an ID and its text
	NextName Kind = 5  // the least ID that has never been issued
	Tag      Kind = 6  // an ID and tags that it gains
	Untag    Kind = 7  // an ID and tags that it loses
	Forget   Kind = 8  // an ID and the interval to erase
	Expire   Kind = 9  // objects that left the present for their silence
	Position Kind = 10 // a stream and how far it has been applied
)

// Optional reports whether a release that does not know the kind may skip it.
// Any other unknown kind means that the store is of a newer format.
func (k Kind) Optional() bool { return k >= 128 }

// MaxPayload is the greatest length of a payload.
const MaxPayload = 1 << 30

// Emit takes a record. It does not keep the payload.
type Emit func(Kind, []byte)
