package cluster

import (
	"crypto/rand"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// kindHeader says what a message of the stream of writes holds.
const kindHeader = "Mmgrid-Kind"

// A kind is a value of [kindHeader].
type kind string

const (
	reportsKind   kind = ""           // binary batches; what other programs publish
	changeKind    kind = "change"     // a server.Change, as gob
	setFencesKind kind = "set-fences" // the keys of the fences in the bucket, with spaces between
	dropFenceKind kind = "drop-fence" // a name
	compactKind   kind = "compact"
	markKind      kind = "mark"
)

// newWrite returns a message that JetStream stores once, however often it is sent.
func (n *Node) newWrite(token string, k kind, data []byte) *nats.Msg {
	header := nats.Header{jetstream.MsgIDHeader: {rand.Text()}}
	if k != reportsKind {
		header.Set(kindHeader, string(k))
	}
	return &nats.Msg{Subject: n.writeSubject(token), Header: header, Data: data}
}
