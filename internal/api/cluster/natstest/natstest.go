// Package natstest runs real NATS servers with JetStream inside a test, on loopback.
package natstest

import (
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

const loopback = "127.0.0.1"

// A Server is stopped when its test ends.
type Server struct {
	*server.Server
	configFile string
}

// Start returns a server that takes connections. Each of the changes is made to its options.
func Start(t testing.TB, changes ...func(*server.Options)) Server {
	t.Helper()
	options := &server.Options{Host: loopback, Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoLog: true, NoSigs: true}
	options.AuthTimeout, options.TLSTimeout = 60, 60 // seconds, for a loaded machine
	for _, change := range changes {
		change(options)
	}
	s, err := server.NewServer(options)
	if err != nil {
		t.Fatal(err)
	}
	s.Start()
	started := Server{s, options.ConfigFile}
	t.Cleanup(started.Stop)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the NATS server did not start")
	}
	return started
}

// Config returns a change that applies the text of a configuration file.
func Config(t testing.TB, text string) func(*server.Options) {
	return func(o *server.Options) {
		t.Helper()
		path := filepath.Join(t.TempDir(), "nats.conf")
		// A reload reads only the file, which therefore repeats what must not change.
		base := fmt.Sprintf("listen: \"%s:-1\"\njetstream { store_dir: %q }\n", loopback, o.StoreDir)
		o.StoreDir = ""
		if err := errors.Join(os.WriteFile(path, []byte(base+text), 0o600), o.ProcessConfigFile(path)); err != nil {
			t.Fatal(err)
		}
	}
}

// Reconfigure replaces a text in what [Config] gave the server, which goes on running.
func (s Server) Reconfigure(t testing.TB, old, replacement string) {
	t.Helper()
	text, err := os.ReadFile(s.configFile)
	if err != nil || !strings.Contains(string(text), old) {
		t.Fatalf("the configuration does not have %q: %v", old, err)
	}
	changed := strings.Replace(string(text), old, replacement, 1)
	if err := errors.Join(os.WriteFile(s.configFile, []byte(changed), 0o600), s.Reload()); err != nil {
		t.Fatal(err)
	}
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
