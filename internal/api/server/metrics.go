package server

import (
	"context"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/mmgrid/mmgrid/internal/api/request"
)

// metrics are labelled by routes and never by what a client sent, so their
// number is fixed.
type metrics struct {
	registry           *prometheus.Registry
	requests           *prometheus.CounterVec
	seconds            *prometheus.HistogramVec
	accepted, rejected prometheus.Counter
}

func newMetrics(s *Server) *metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), summaryCollector{s})
	factory := promauto.With(registry)
	for _, g := range []*gate{s.gates[query], s.gates[change], s.gates[stream]} {
		factory.NewGaugeFunc(prometheus.GaugeOpts{
			Name: "mmgrid_http_running", Help: "Requests that hold a slot.", ConstLabels: prometheus.Labels{"class": g.what},
		}, func() float64 { return float64(len(g.slots)) })
	}
	return &metrics{
		registry: registry,
		requests: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "mmgrid_http_requests_total", Help: "Requests answered.",
		}, []string{"method", "route", "status"}),
		seconds: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name: "mmgrid_http_request_seconds", Help: "The time to answer.", Buckets: prometheus.ExponentialBuckets(1e-4, 4, 11),
		}, []string{"method", "route"}),
		accepted: factory.NewCounter(prometheus.CounterOpts{Name: "mmgrid_reports_accepted_total", Help: "Reports accepted over HTTP."}),
		rejected: factory.NewCounter(prometheus.CounterOpts{Name: "mmgrid_reports_rejected_total", Help: "Rows rejected over HTTP."}),
	}
}

func (m *metrics) observe(r *route, status int, took time.Duration) {
	m.requests.WithLabelValues(r.method, r.path, strconv.Itoa(status)).Inc()
	if r.class != stream {
		m.seconds.WithLabelValues(r.method, r.path).Observe(took.Seconds())
	}
}

func getMetrics(x *exchange) error {
	promhttp.HandlerFor(x.server.metrics.registry, promhttp.HandlerOpts{DisableCompression: true}).ServeHTTP(x, x.request)
	return nil
}

// summaryCollector collects the backend's summary, and nothing while there is none.
type summaryCollector struct{ *Server }

var holdingGauges = []struct {
	desc *prometheus.Desc
	of   func(*request.Summary) int64
}{
	{prometheus.NewDesc("mmgrid_objects", "Objects held, in all collections.", nil, nil), func(s *request.Summary) int64 { return s.Objects }},
	{prometheus.NewDesc("mmgrid_reports", "Reports, as info counts them.", nil, nil), func(s *request.Summary) int64 { return s.Reports }},
	{prometheus.NewDesc("mmgrid_memory_bytes", "The engine's memory.", nil, nil), func(s *request.Summary) int64 { return s.Memory }},
	{prometheus.NewDesc("mmgrid_disk_bytes", "The size of the store.", nil, nil), func(s *request.Summary) int64 { return s.Disk }},
}

func (summaryCollector) Describe(out chan<- *prometheus.Desc) {
	for _, gauge := range holdingGauges {
		out <- gauge.desc
	}
}

func (h summaryCollector) Collect(out chan<- prometheus.Metric) {
	backend, err := h.loaded()
	if err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), probeTimeout)
	defer cancel()
	summary, err := summaryOf(ctx, backend, "")
	if err != nil {
		return
	}
	// Its memory and disk are those of all collections already.
	for row, err := range backend.Answer(ctx, &request.Request{Kind: request.Collections}) {
		if err != nil {
			return
		}
		summary.Objects, summary.Reports = summary.Objects+row.Collection.Objects, summary.Reports+row.Count
	}
	for _, gauge := range holdingGauges {
		out <- prometheus.MustNewConstMetric(gauge.desc, prometheus.GaugeValue, float64(gauge.of(summary)))
	}
}
