//go:build unix

package main

import (
	"bufio"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/internal/oracle/await"
)

// longestWait is how long a test waits for what has to happen.
const longestWait = 2 * time.Minute

// A served is a running "mmgrid serve" on a port of its own.
type served struct {
	testing.TB
	url    string
	client *http.Client
	token  string
	stdin  io.WriteCloser
	cmd    *exec.Cmd
	// wait returns the exit status, and all that it logged.
	wait func() (int, string)
}

func mustNot(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serveProcess is "mmgrid serve" with no token from the developer's environment.
func serveProcess(t testing.TB, env []string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), "mmgrid", append([]string{"serve", "--listen", "127.0.0.1:0", "--log-format", "json"}, args...)...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MMGRID_") }), env...)
	return cmd
}

// launchServe returns once the server listens.
func launchServe(t testing.TB, env []string, args ...string) *served {
	t.Helper()
	s := &served{TB: t, cmd: serveProcess(t, env, args...), client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 16}, Timeout: longestWait}}
	stderr, err := s.cmd.StderrPipe()
	mustNot(t, err)
	s.stdin, err = s.cmd.StdinPipe()
	mustNot(t, err)
	mustNot(t, s.cmd.Start())
	log := bufio.NewReader(stderr)
	watchdog := time.AfterFunc(longestWait, func() { _ = s.cmd.Process.Kill() }) // which fails the test with its log
	first, _ := log.ReadString('\n')                                             // a failure shows below
	watchdog.Stop()
	rest := make(chan []byte, 1)
	go func() {
		text, _ := io.ReadAll(log)
		rest <- text
	}()
	s.wait = sync.OnceValues(func() (int, string) {
		watchdog.Reset(longestWait)
		defer watchdog.Stop()
		text := first + string(<-rest)
		_ = s.cmd.Wait() // the status says it all
		return s.cmd.ProcessState.ExitCode(), text
	})
	t.Cleanup(func() { s.stop(syscall.SIGKILL) })
	var listening struct{ URL string }
	if json.Unmarshal([]byte(first), &listening) != nil || listening.URL == "" {
		t.Fatalf("the log starts with %q", first)
	}
	s.url = listening.URL
	return s
}

// startServe returns once the server is ready.
func startServe(t testing.TB, args ...string) *served {
	t.Helper()
	s := launchServe(t, nil, args...)
	s.await("/readyz", "ok")
	return s
}

func (s *served) stop(signal syscall.Signal) (status int, log string) {
	s.client.CloseIdleConnections()
	_ = s.cmd.Process.Signal(signal) // it may have ended
	return s.wait()
}

func (s *served) try(method, target string, body io.Reader) (int, string, error) {
	request, err := http.NewRequest(method, s.url+target, body)
	if err != nil {
		return 0, "", err
	}
	request.Header.Set("Authorization", "Bearer "+s.token)
	response, err := s.client.Do(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return response.StatusCode, string(text), err
}

// want returns the answer to a line such as "GET /healthz", which must have the status.
func (s *served) want(status int, line, body string) string {
	s.Helper()
	method, target, _ := strings.Cut(line, " ")
	got, text, err := s.try(method, target, strings.NewReader(body))
	if got != status || err != nil {
		_, log := s.stop(syscall.SIGKILL)
		s.Fatalf("%s: got %d %.300s (%v), want %d; the log:\n%s", line, got, text, err, status, log)
	}
	return text
}

// await asks until the answer has the text.
func (s *served) await(target, text string) {
	s.Helper()
	for end := time.Now().Add(longestWait); ; time.Sleep(5 * time.Millisecond) {
		_, got, err := s.try(http.MethodGet, target, nil)
		if strings.Contains(got, text) {
			return
		}
		if err != nil || time.Now().After(end) {
			_, log := s.stop(syscall.SIGKILL)
			s.Fatalf("%s gives %.300s (%v), want %q; the log:\n%s", target, got, err, text, log)
		}
	}
}

func writeTemp(t *testing.T, name string, content []byte) string {
	path := filepath.Join(t.TempDir(), name)
	mustNot(t, os.WriteFile(path, content, 0o600))
	return path
}

const oneBus = "id,time,lon,lat\nbus,2024-05-01T12:00:00Z,10,50\n"

func TestServeIsAliveButNotReadyWhileItLoads(t *testing.T) {
	t.Parallel()
	s := launchServe(t, nil, "-")
	s.want(200, "GET /healthz", "")
	s.want(503, "GET /readyz", "")
	s.want(503, "GET /v1/within", "")
	_, err := io.WriteString(s.stdin, oneBus)
	mustNot(t, err)
	mustNot(t, s.stdin.Close())
	s.await("/v1/within", `"bus"`)
	s.want(200, "GET /readyz", "")
}

func TestSIGTERMLetsAnUploadFinishAndClosesTheStore(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "store")
	s := startServe(t, "--store", dir)
	body, upload := io.Pipe()
	answer := make(chan string)
	go func() {
		_, text, _ := s.try(http.MethodPost, "/v1/reports", body)
		answer <- text
	}()
	_, _ = io.WriteString(upload, oneBus) // a failure shows in the answer
	s.await("/metrics", `mmgrid_http_running{class="writes"} 1`)
	mustNot(t, s.cmd.Process.Signal(syscall.SIGTERM))
	await.Until(t, "the server stops listening", func() bool {
		_, _ = io.WriteString(upload, "\n") // or the upload would count as stalled
		_, _, err := s.try(http.MethodGet, "/healthz", nil)
		return err != nil
	})
	_, _ = io.WriteString(upload, "van,2024-05-01T12:00:00Z,10,50\n")
	mustNot(t, upload.Close())
	if text := <-answer; !strings.Contains(text, `"accepted":2`) {
		t.Errorf("the upload got %q", text)
	}
	if status, log := s.wait(); status != 0 || !strings.Contains(log, `"msg":"stopped"`) {
		t.Errorf("exit status %d, log:\n%s", status, log)
	}

	s = startServe(t, dir)
	s.await("/v1/within", `"bus"`)
	s.want(403, "POST /v1/reports", oneBus)
}

func TestServeTakesTokensAndACertificate(t *testing.T) {
	t.Parallel()
	const writes, reads = "a-token-that-writes", "a-token-that-only-reads"
	donor := httptest.NewTLSServer(nil) // of a certificate for 127.0.0.1, and of a client that trusts it
	defer donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	mustNot(t, err)
	s := launchServe(t, []string{readTokenVariable + "=" + reads},
		"--token-file", writeTemp(t, "token", []byte("\uFEFF"+writes+"\r\n")),
		"--tls-cert", writeTemp(t, "cert", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw})),
		"--tls-key", writeTemp(t, "key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	s.client = donor.Client()
	s.await("/readyz", "ok")
	s.want(401, "GET /v1/info", "")
	s.token = reads
	s.want(200, "GET /v1/info", "")
	s.want(403, "POST /v1/reports", oneBus)
	s.token = writes
	s.want(200, "POST /v1/reports", oneBus)
}

func TestServeRefusesWhatIsUnsafeOrUnclear(t *testing.T) {
	t.Parallel()
	await.Watchdog(t, "a server with such flags does not start")
	for _, c := range []struct {
		env, args []string
		status    int
		want      string
	}{
		{nil, []string{"--listen", ":0"}, 2, "--no-token"},
		{nil, []string{"--listen", "7438"}, 2, "not an address"},
		{[]string{tokenVariable + "="}, nil, 1, "is empty"},
		{[]string{tokenVariable + "=short"}, nil, 2, "at least 16"},
		{nil, []string{"--token-file", writeTemp(t, "token", []byte("\n"))}, 1, "is empty"},
		{nil, []string{"--read-token-file", "absent"}, 1, "absent"},
		{nil, []string{"--tls-cert", "cert"}, 2, "go together"},
		{nil, []string{"--max-queries", "0"}, 2, "more than 0"},
		{nil, []string{"--tiles", "tiles"}, 2, "{z}"},
		{nil, []string{"--vehicles", "5"}, 2, "--demo"},
		{nil, []string{"absent.csv"}, 1, "absent.csv"},
		{nil, []string{writeTemp(t, "words.csv", []byte("no,trace\nat,all\n"))}, 1, "words.csv"},
	} {
		cmd := serveProcess(t, c.env, c.args...)
		if text, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != c.status || !strings.Contains(string(text), c.want) {
			t.Errorf("%v %v: exit status %d, %s", c.env, c.args, cmd.ProcessState.ExitCode(), text)
		}
	}
}

func TestServeTakesItsLimitsFromFlags(t *testing.T) {
	t.Parallel()
	s := startServe(t, "--max-body", "100", "--max-polygon", "10", "--max-rows", "1", "--no-history")
	s.want(200, "POST /v1/reports", oneBus+"van,2024-05-01T12:00:00Z,10,50\n")
	s.want(413, "POST /v1/reports", oneBus+oneBus+oneBus)
	s.want(413, "POST /v1/within", oneBus)
	s.want(422, "GET /v1/within", "")
	s.want(409, "GET /v1/track?id=bus", "")
}

func TestTheDemoFleetDrives(t *testing.T) {
	t.Parallel()
	s := startServe(t, "--demo", "--vehicles", "12")
	s.await("/v1/within?count&tag=taxi&where=battery>0&at=-5m", `{"count":4}`)
	s.await("/v1/fences", "depot")
	s.await("/v1/within?count&from="+time.Now().UTC().Format(time.RFC3339Nano), `{"count":12}`)
	if status, log := s.stop(syscall.SIGINT); status != 0 {
		t.Errorf("exit status %d, log:\n%s", status, log)
	}
}
