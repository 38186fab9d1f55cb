// Package natstest runs real NATS servers with JetStream inside a test, on loopback.
package natstest

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const loopback = "127.0.0.1"

// A Server is stopped when its test ends.
type Server struct{ *server.Server }

// Start returns a server that takes connections. Each of the changes is made to its options.
func Start(t testing.TB, changes ...func(*server.Options)) Server {
	t.Helper()
	options := &server.Options{Host: loopback, Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoLog: true, NoSigs: true}
	for _, change := range changes {
		change(options)
	}
	s, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	t.Cleanup(Server{s}.Stop)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the NATS server did not start")
	}
	return Server{s}
}

// Stop returns when the server has stopped.
func (s Server) Stop() {
	s.Shutdown()
	s.WaitForShutdown()
}

// StartCluster returns so many servers that have chosen a leader, and all their URLs.
func StartCluster(t testing.TB, size int) (servers []Server, urls string) {
	t.Helper()
	// A server of a JetStream cluster must be given a route, so all learn of each other
	// from one without JetStream, and no port has to be known in advance.
	member := func(o *server.Options) {
		o.ServerName = fmt.Sprint("s", len(servers))
		o.Cluster = server.ClusterOpts{Name: "test", Host: loopback, Port: server.RANDOM_PORT}
	}
	seed := Start(t, member, func(o *server.Options) { o.ServerName, o.JetStream = "seed", false })
	var all []string
	for range size {
		s := Start(t, member, func(o *server.Options) {
			o.Routes = []*url.URL{{Scheme: "nats", Host: seed.ClusterAddr().String()}}
		})
		servers, all = append(servers, s), append(all, s.ClientURL())
	}
	formed := func(s Server) bool { return len(s.JetStreamClusterPeers()) == size }
	for end := time.Now().Add(2 * time.Minute); !slices.ContainsFunc(servers, formed); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatal("the NATS servers did not form a cluster")
		}
	}
	seed.Stop()
	return servers, strings.Join(all, ",")
}
