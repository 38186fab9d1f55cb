package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mmgrid/mmgrid/internal/api/backend"
)

// Config is how a server is set up. The zero value serves loopback.
type Config struct {
	Access
	Limits Limits
	Tiles  Tiles
	// MaxSpeed, in m/s, is that of a posted file which is given none. 0 is no limit.
	MaxSpeed float64
	// TLS, if set, holds the server's certificate.
	TLS *tls.Config
	// Log is nil for no log.
	Log     *slog.Logger
	Version string
}

// A Server is the HTTP API. Until [Server.SetBackend] it is alive but not ready.
type Server struct {
	config  Config
	routes  []route
	gates   map[class]*gate
	metrics *metrics
	policy  string // the Content-Security-Policy
	backend atomic.Pointer[backend.Backend]

	// encoders has a slot for each stream of events that may use a core at once.
	// Without it, a write would queue for a core behind every stream.
	encoders chan struct{}

	stopping context.Context
	stop     context.CancelFunc
	// running is shared by requests, and locked to wait for the last of them.
	running sync.RWMutex
}

// New returns a server, or what is wrong with its configuration.
func New(config Config) (*Server, error) {
	config.Limits = config.Limits.orDefaults()
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	policy, err := config.Tiles.contentPolicy()
	if err != nil {
		return nil, err
	}
	writes := newGate("writes", config.Limits.Writes)
	s := &Server{
		config: config, routes: routes(), policy: policy, encoders: make(chan struct{}, max(runtime.GOMAXPROCS(0)/2, 1)),
		gates: map[class]*gate{
			query: newGate("queries", config.Limits.Queries), stream: newGate("streams", config.Limits.Streams),
			change: writes, upload: writes,
		},
	}
	s.stopping, s.stop = context.WithCancel(context.Background())
	s.metrics = newMetrics(s)
	return s, nil
}

// SetBackend gives the server what it serves, once that is loaded.
func (s *Server) SetBackend(b backend.Backend) { s.backend.Store(&b) }

// Serve answers on l until ctx ends, and closes l. Running requests then get
// [Limits.Drain] to finish, unless their clients stall. None uses the backend
// after Serve has returned. It is called once.
func (s *Server) Serve(ctx context.Context, l *net.TCPListener) error {
	address, _ := l.Addr().(*net.TCPAddr)
	if err := s.config.Check(address.IP); err != nil {
		return errors.Join(err, l.Close())
	}
	limits := s.config.Limits
	listener := limitListener(l, limits.Connections)
	h := &http.Server{
		Handler: http.HandlerFunc(s.handle), TLSConfig: s.config.TLS, ConnState: listener.connState,
		// A body that is being read puts off the ReadTimeout; see exchange.Read.
		ReadTimeout: limits.Stall, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		ErrorLog: slog.NewLogLogger(s.config.Log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() {
		if h.TLSConfig != nil {
			failed <- h.ServeTLS(listener, "", "")
		} else {
			failed <- h.Serve(listener)
		}
	}()
	select {
	case err := <-failed:
		s.drain(h)
		return err
	case <-ctx.Done():
		s.drain(h)
		if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	}
}

func (s *Server) drain(h *http.Server) {
	s.stop()
	ctx, cancel := context.WithTimeout(context.Background(), s.config.Limits.Drain)
	var last sync.WaitGroup
	last.Go(func() {
		s.running.Lock()
		s.backend.Store(nil)
		s.running.Unlock()
		// What is left is up to clients: to take the end of an answer, or to send
		// the rest of a header or of a body that was refused.
		select {
		case <-ctx.Done():
		case <-time.After(stoppingStall):
			cancel()
		}
	})
	if err := h.Shutdown(ctx); err != nil {
		if errors.Is(err, context.DeadlineExceeded) {
			s.config.Log.Warn("cutting off the requests that are still running", "after", s.config.Limits.Drain)
		}
		_ = h.Close() // its error is that of the listener, which is closed already
	}
	cancel()
	last.Wait()
}

// handle takes a request through the guard, its route and its gate.
func (s *Server) handle(w http.ResponseWriter, r *http.Request) {
	s.running.RLock()
	defer s.running.RUnlock()
	x, start := newExchange(s, w, r), time.Now()
	defer x.guardStalls()()
	err := s.dispatch(x)
	begun := x.status != 0
	if err != nil {
		x.fail(err)
	}
	_ = x.control.SetWriteDeadline(x.stallDeadline()) // for what net/http has yet to flush
	s.record(x, time.Since(start))
	if err != nil && begun {
		// The status has gone out, so only a broken connection can tell the
		// client that the answer is not whole.
		panic(http.ErrAbortHandler)
	}
}

func (s *Server) dispatch(x *exchange) (err error) {
	unrouted := x.findRoute()
	if x.right, err = s.config.admit(x.request, x.route.needs); err != nil || unrouted != nil {
		return cmp.Or(err, unrouted)
	}
	if x.route.class == instant {
		return x.route.handle(x)
	}
	if err := x.readParameters(); err != nil {
		return err
	}
	if x.backend, err = s.loaded(); err != nil {
		return err
	}
	gate := s.gates[x.route.class]
	if err := gate.enter(x.ctx, s.config.Limits); err != nil {
		return err
	}
	defer gate.leave()
	defer x.limitTime()()
	if err = x.route.handle(x); errors.Is(err, context.DeadlineExceeded) && x.ctx.Err() != nil {
		return context.Cause(x.ctx)
	}
	return err
}

func (s *Server) loaded() (backend.Backend, error) {
	if b := s.backend.Load(); b != nil {
		return *b, nil
	}
	if s.stopping.Err() != nil {
		return nil, errStopping
	}
	return nil, errorf(http.StatusServiceUnavailable, "the server is loading; try again shortly")
}

// record counts and logs a request. The log leaves out its parameters, which
// tell where people are.
func (s *Server) record(x *exchange, took time.Duration) {
	status, level := x.status, slog.LevelDebug
	attrs := []slog.Attr{slog.String("client", x.request.RemoteAddr), slog.Duration("took", took)}
	if x.failure != nil {
		status, attrs = x.failure.Status, append(attrs, slog.String("error", x.failure.Message))
	}
	switch {
	case status == http.StatusInternalServerError || status == http.StatusInsufficientStorage:
		level = slog.LevelError
	case status >= http.StatusBadRequest && status != statusClientLeft && x.route.path != readyPath:
		level = slog.LevelInfo
	}
	s.metrics.observe(x.route, status, took)
	s.config.Log.LogAttrs(x.ctx, level, "request", append([]slog.Attr{
		slog.String("method", x.request.Method), slog.String("path", x.request.URL.Path), slog.Int("status", status),
	}, attrs...)...)
}
