package cluster

// What a node stores in JetStream is read for as long as the stream lasts, so each
// message says its format. Any new kind, field or meaning takes a new format, with a
// sample in testdata, and the readers of the old ones stay.
//
// A node stops at a format that it does not know. Within one that it knows, a message
// that it cannot read is a publisher's mistake, which every replica skips.

import (
	"crypto/rand"
	"fmt"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// format numbers the messages and subjects that this version writes.
	format = 2
	// formatHeader holds the format of a message. Without it, that is 1.
	formatHeader = "Mmgrid-Format"
	// kindHeader says what a message of the stream of writes holds.
	kindHeader = "Mmgrid-Kind"
	// collectionHeader has the name of the collection that it writes to, percent-encoded.
	collectionHeader = "Mmgrid-Collection"
)

// A kind is a value of [kindHeader].
type kind string

const (
	reportsKind   kind = ""           // binary batches; what other programs publish
	changeKind    kind = "change"     // see change.go
	setFencesKind kind = "set-fences" // the keys of the fences in the bucket, with spaces between
	dropFenceKind kind = "drop-fence" // a name
	compactKind   kind = "compact"
	barrierKind   kind = "mark"   // a read barrier; see [Node.barrier]
	memoryKind    kind = "memory" // from format 2; see memory.go

	// From format 2, for the collection of [collectionHeader].
	configureKind      kind = "configure" // its expiry and retention, as varints of milliseconds
	dropCollectionKind kind = "drop-collection"
)

// newMessage returns a message of the present format.
func newMessage(subject string, data []byte) *nats.Msg {
	return &nats.Msg{Subject: subject, Header: nats.Header{formatHeader: {strconv.Itoa(format)}}, Data: data}
}

// newWrite returns a message that JetStream stores once, however often it is sent.
func (n *Node) newWrite(token string, k kind, data []byte) *nats.Msg {
	m := newMessage(n.writeSubject(token), data)
	m.Header.Set(jetstream.MsgIDHeader, rand.Text())
	if k != reportsKind {
		m.Header.Set(kindHeader, string(k))
	}
	return m
}

// formatOf returns the format of a stream's message, or an error if it is not known.
func formatOf(stream jetstream.Stream, seq uint64, header nats.Header) (int, error) {
	text := header.Get(formatHeader)
	if text == "" {
		return 1, nil
	}
	if number, err := strconv.Atoi(text); err == nil && 1 <= number && number <= format {
		return number, nil
	}
	return 0, fmt.Errorf("message %d of the stream %s is of format %.20q, and this version of mmgrid reads up to %d; upgrade this node",
		seq, stream.CachedInfo().Config.Name, text, format)
}

func (m message) kind() kind {
	k := kind(m.Headers().Get(kindHeader))
	if k == setFencesKind && m.format > 1 && string(m.Data()) == stopKey {
		return barrierKind // see upgrade.go
	}
	return k
}
