package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/server"
	"github.com/mmgrid/mmgrid/internal/demo"
)

// demoRetention keeps a demo that is left running from filling the memory.
const demoRetention = 30 * time.Minute

func serveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "serve [SOURCE...]",
		Short: "Answer questions over HTTP, with a live map",
		Long: "Answer questions and take reports over HTTP, with a live map at the same address.\n\n" + wrap(
			"It holds everything in memory unless it has a --store, and first loads any files that are given. "+
				"A store given as the SOURCE is served read-only. /openapi.json describes the API."),
		Example: "  mmgrid serve --demo\n  mmgrid serve ships.csv\n" +
			"  mmgrid serve --store fleet --listen :7438 --token-file token.txt",
		GroupID: dataGroup,
	}
	flags := addServeFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, paths []string) error { return flags.serve(cmd, paths) }
	return cmd
}

// serve listens before it loads, so that /healthz answers meanwhile. Being told
// to stop is how it ends well.
func (f *serveFlags) serve(cmd *cobra.Command, paths []string) error {
	if err := f.cluster.check(cmd, paths); err != nil {
		return err
	}
	paths, err := f.chooseSource(paths)
	if err != nil {
		return err
	}
	address, err := f.configure(cmd)
	if err != nil {
		return err
	}
	f.engine.MaxSpeed, f.config.MaxSpeed = f.source.reading.MaxSpeed, f.source.reading.MaxSpeed
	s, err := server.New(f.config)
	if err != nil {
		return usageError{err}
	}
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return err
	}
	log := f.config.Log
	log.Info("listening", "url", f.url(listener))

	ctx, stop := context.WithCancel(cmd.Context())
	cmd.SetContext(ctx)
	served := make(chan error, 1)
	go func() {
		defer stop()
		served <- s.Serve(ctx, listener)
	}()
	b, release, err := f.open(cmd, paths, stop)
	if err == nil {
		err = f.run(ctx, s, b)
	}
	stop()
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	if err = errors.Join(err, <-served, release()); err == nil {
		log.Info("stopped")
	}
	return err
}

// chooseSource returns the files among paths, and takes a store as read-only.
func (f *serveFlags) chooseSource(paths []string) (files []string, err error) {
	store, err := storeAmong(paths)
	switch {
	case err != nil:
		return nil, err
	case (f.source.collection != "" || f.source.ttl != 0) && (len(paths) == 0 || store != ""):
		return nil, usagef("--collection and --ttl are for files that serve loads; a request has its own collection= and ttl=")
	case f.demo && f.source.plane != "":
		return nil, usagef("the fleet of --demo drives on Earth; leave out --plane")
	case f.demo && f.engine.Dir == "":
		f.engine.Retention = cmp.Or(f.engine.Retention, demoRetention)
	}
	switch {
	case store == "":
		return paths, checkFiles(paths, f.engine.Dir)
	case f.engine.Dir != "" || f.demo:
		return nil, usagef("as a SOURCE, the store %s is served alone and read-only; to write to it, give it as --store", store)
	}
	f.engine.Dir, f.engine.ReadOnly = store, true
	return nil, nil
}

// open returns the loaded backend. Even after an error, release is to be called.
// A backend that cannot go on calls stop, and release says why.
func (f *serveFlags) open(cmd *cobra.Command, paths []string, stop func()) (b backend.Backend, release func() error, err error) {
	if f.cluster.URL != "" {
		return f.join(cmd, stop)
	}
	src, err := f.source.openAndLoad(cmd, paths, f.engine)
	if err != nil {
		return nil, func() error { return nil }, err
	}
	e, log := src.root, f.config.Log
	if f.engine.ReadOnly {
		log.Info("serving the store read-only, as it is at this moment; --store takes writes", "store", f.engine.Dir)
	} else if err := e.Sync(); err != nil {
		return nil, e.Close, err
	}
	b, err = backend.NewLocal(e, f.maxRows)
	return b, e.Close, err
}

// run makes the server ready, and returns when ctx ends.
func (f *serveFlags) run(ctx context.Context, s *server.Server, b backend.Backend) error {
	wait := func(ctx context.Context) error {
		<-ctx.Done()
		return nil
	}
	if f.demo {
		fleet, err := demo.NewLive(ctx, b, f.vehicles)
		if err != nil {
			return err
		}
		wait = fleet.Drive
	}
	s.SetBackend(b)
	f.config.Log.Info("ready")
	return wait(ctx)
}

// url is where a browser on this machine finds the page.
func (f *serveFlags) url(listener net.Listener) string {
	host, port, _ := net.SplitHostPort(listener.Addr().String()) // a TCP address has both
	if net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	if f.config.TLS != nil {
		return "https://" + net.JoinHostPort(host, port)
	}
	return "http://" + net.JoinHostPort(host, port)
}

func (f *serveFlags) logger(cmd *cobra.Command) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(f.logLevel)) != nil {
		return nil, usagef("--log-level %q is not debug, info, warn or error", f.logLevel)
	}
	switch options := (&slog.HandlerOptions{Level: level}); f.logFormat {
	case "text":
		return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options)), nil
	}
	return nil, usagef("--log-format %q is not text or json", f.logFormat)
}
