// Package wire is the binary batch format, in which reports travel at high
// rates: from a client to a server, and between the nodes of a cluster.
//
// A stream is any number of batches, one after another. format.go has the
// layout, [Append] writes it and a [Decoder] reads it.
package wire
