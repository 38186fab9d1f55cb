package natstest

import (
	"bufio"
	"context"
	"io"
	"net"
	"regexp"
	"sync"
	"sync/atomic"
	"testing"
)

// A Proxy stands before a server, on loopback, until its test ends.
type Proxy struct {
	// URL is what clients connect to.
	URL string

	frozen atomic.Bool
	life   context.Context
}

// anyVersion matches the server's version in its INFO.
var anyVersion = regexp.MustCompile(`"version":"[^"]*"`)

// Proxy returns a proxy of the server. Unless version is empty, the server's INFO claims it.
func (s Server) Proxy(t testing.TB, version string) *Proxy {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", loopback+":0")
	if err != nil {
		t.Fatal(err)
	}
	p := &Proxy{URL: "nats://" + listener.Addr().String(), life: t.Context()}
	context.AfterFunc(p.life, func() { _ = listener.Close() })
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { p.serve(client, s.Addr().String(), version) })
		}
	})
	return p
}

// Freeze makes the proxy act as a stopped process: connections are accepted and stay
// open, and nothing more is read or written.
func (p *Proxy) Freeze() { p.frozen.Store(true) }

func (p *Proxy) serve(client net.Conn, address, version string) {
	defer client.Close()
	server, err := new(net.Dialer).DialContext(p.life, "tcp", address)
	if err != nil {
		return
	}
	hangUp := func() { _, _ = client.Close(), server.Close() }
	defer context.AfterFunc(p.life, hangUp)()
	// A small buffer makes a frozen proxy block its client soon, whatever the system's default.
	if tcp, ok := client.(*net.TCPConn); ok {
		_ = tcp.SetReadBuffer(64 << 10)
	}
	var upward sync.WaitGroup
	defer upward.Wait()
	defer hangUp()
	upward.Go(func() {
		_, _ = io.Copy(gate{p, server}, client) // it ends when either side does
		hangUp()
	})
	for lines := bufio.NewReader(server); ; {
		line, err := lines.ReadBytes('\n')
		if version != "" {
			line = anyVersion.ReplaceAllLiteral(line, []byte(`"version":"`+version+`"`))
		}
		if _, unsent := (gate{p, client}).Write(line); err != nil || unsent != nil {
			return
		}
	}
}

// A gate passes writes on until its proxy is frozen.
type gate struct {
	*Proxy
	to io.Writer
}

func (g gate) Write(b []byte) (int, error) {
	if g.frozen.Load() {
		<-g.life.Done()
		return 0, g.life.Err()
	}
	return g.to.Write(b)
}
