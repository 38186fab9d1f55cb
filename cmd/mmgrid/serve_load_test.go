//go:build unix

package main

import (
	"bufio"
	"bytes"
	"errors"
	"flag"
	"fmt"
	"net"
	"net/http"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/wire"
	"github.com/mmgrid/mmgrid/internal/workload"
)

var (
	loadObjects = flag.Int("load.objects", 1_000_000, "the objects of BenchmarkLoad")
	loadRounds  = flag.Int("load.rounds", 10, "how often each reports to mmgrid; Redis, whose rate is steady, gets one round")
)

const (
	loadConnections = 4
	loadBatch       = 10_000 // reports in a request or a pipeline
)

// A loadEncoder turns a batch into what is sent.
type loadEncoder func([]geo.Report) []byte

// BenchmarkLoad moves the same objects in mmgrid, with history, and in Redis,
// without persistence. Each is a process of its own on loopback, and gets the
// same batches over the same number of connections. A first round that adds the
// objects is not timed, and neither is the encoding.
//
//	go test ./cmd/mmgrid -run '^$' -bench Load -benchtime 1x
func BenchmarkLoad(b *testing.B) {
	if _, err := exec.LookPath("redis-server"); err != nil {
		b.Skip("there is no redis-server on the PATH")
	}
	fleet := workload.Must(workload.Germany().With(*loadObjects))
	var baseline float64 // the better of the ways to ask Redis
	address := startRedis(b)
	drive(b, encodeRounds(fleet, 0, 1, geoadds(loadBatch)), redisSender(b, address))
	for round, members := range []int{1, 1000} {
		b.Run(fmt.Sprintf("redis/members=%d", members), func(b *testing.B) {
			rate := float64(*loadObjects) / drive(b, encodeRounds(fleet, 1+round, 1, geoadds(members)), redisSender(b, address))
			baseline = max(baseline, rate)
			b.ReportMetric(rate, "reports/s")
		})
	}
	for _, c := range []struct {
		name   string
		encode loadEncoder
		stored bool
	}{
		{"csv", csvRows(""), false},
		{"binary", binaryRows, false},
		{"csv-text-names", csvRows("v"), false},
		{"csv-store", csvRows(""), true},
		{"binary-store", binaryRows, true},
	} {
		b.Run("mmgrid/"+c.name, func(b *testing.B) {
			var args []string
			if c.stored {
				args = []string{"--store", filepath.Join(b.TempDir(), "store")}
			}
			s := startServe(b, args...)
			bodies := encodeRounds(fleet, 1, *loadRounds, c.encode)
			drive(b, encodeRounds(fleet, 0, 1, c.encode), s.sender)
			reports := *loadObjects * *loadRounds
			rate := float64(reports) / drive(b, bodies, s.sender)
			if info := s.want(200, "GET /v1/info", ""); !strings.Contains(info, fmt.Sprintf(`"reports":%d,"objects":%d,`, reports+*loadObjects, *loadObjects)) {
				b.Fatalf("the server holds %s", info)
			}
			b.ReportMetric(rate, "reports/s")
			if baseline > 0 {
				b.ReportMetric(rate/baseline, "x-redis")
			}
		})
	}
}

func encodeRounds(fleet *workload.Fleet, first, rounds int, encode loadEncoder) (bodies [][]byte) {
	for batch := range fleet.Batches(first**loadObjects, (first+rounds)**loadObjects, loadBatch) {
		bodies = append(bodies, encode(batch))
	}
	return bodies
}

// drive sends every body, by a sender for each connection, and returns the seconds that took.
func drive(b *testing.B, bodies [][]byte, newSender func() func([]byte) error) float64 {
	var next atomic.Int64
	var connections sync.WaitGroup
	b.ResetTimer()
	b.StartTimer()
	start := time.Now()
	for range loadConnections {
		send := newSender()
		connections.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(bodies)); i = next.Add(1) - 1 {
				if err := send(bodies[i]); err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	connections.Wait()
	b.StopTimer()
	return time.Since(start).Seconds()
}

func appendDegrees(dst []byte, degrees float64) []byte {
	return strconv.AppendFloat(dst, degrees, 'f', 7, 64)
}

func csvRows(namePrefix string) loadEncoder {
	return func(batch []geo.Report) []byte {
		text := append(make([]byte, 0, 70*len(batch)), "id,time,lon,lat\n"...)
		for _, r := range batch {
			text = strconv.AppendUint(append(text, namePrefix...), uint64(r.ID), 10)
			text = r.Time.Time().AppendFormat(append(text, ','), time.RFC3339Nano)
			text = append(appendDegrees(append(appendDegrees(append(text, ','), r.Point.X), ','), r.Point.Y), '\n')
		}
		return text
	}
}

func binaryRows(batch []geo.Report) []byte {
	for i := range batch {
		batch[i].Velocity = geo.Velocity{} // as the others send none
	}
	data, _ := wire.Append(nil, geo.Earth, &write.Batch{Reports: batch}) // these rows are small
	return data
}

func (s *served) sender() func([]byte) error {
	return func(body []byte) error {
		status, text, err := s.try(http.MethodPost, "/v1/reports", bytes.NewReader(body))
		if err == nil && (status != http.StatusOK || !strings.Contains(text, `"rejected":0,`)) {
			err = errors.New(text)
		}
		return err
	}
}

// geoadds makes a pipeline of commands with so many members each, and a PING to end it.
func geoadds(members int) loadEncoder {
	return func(batch []geo.Report) (text []byte) {
		bulk := func(word []byte) { text = fmt.Appendf(text, "$%d\r\n%s\r\n", len(word), word) }
		for i, r := range batch {
			if i%members == 0 {
				text = fmt.Appendf(text, "*%d\r\n$6\r\nGEOADD\r\n$5\r\nfleet\r\n", 2+3*min(members, len(batch)-i))
			}
			bulk(appendDegrees(nil, r.Point.X))
			bulk(appendDegrees(nil, r.Point.Y))
			bulk(strconv.AppendUint(nil, uint64(r.ID), 10))
		}
		return append(text, "PING\r\n"...)
	}
}

func redisSender(b *testing.B, address string) func() func([]byte) error {
	return func() func([]byte) error {
		conn, err := net.Dial("tcp", address)
		mustNot(b, err)
		b.Cleanup(func() { conn.Close() })
		replies := bufio.NewReaderSize(conn, 64<<10)
		return func(pipeline []byte) error {
			_, err := conn.Write(pipeline)
			for err == nil {
				var reply []byte
				switch reply, err = replies.ReadSlice('\n'); {
				case string(reply) == "+PONG\r\n":
					return nil
				case err == nil && reply[0] != ':':
					err = fmt.Errorf("redis said %q", reply)
				}
			}
			return err
		}
	}
}

// startRedis starts a Redis on a free port, and returns its address once that
// very process says that it listens there.
func startRedis(b *testing.B) string {
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	mustNot(b, err)
	mustNot(b, probe.Close())
	_, port, _ := net.SplitHostPort(probe.Addr().String())
	cmd := exec.CommandContext(b.Context(), "redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--appendonly", "no", "--dir", b.TempDir())
	stdout, err := cmd.StdoutPipe()
	mustNot(b, err)
	mustNot(b, cmd.Start())
	b.Cleanup(func() { _ = cmd.Wait() }) // its context has killed it
	for log := bufio.NewScanner(stdout); log.Scan(); {
		if strings.Contains(log.Text(), "Ready to accept connections") {
			return probe.Addr().String()
		}
	}
	b.Fatal("redis-server did not start")
	return ""
}
