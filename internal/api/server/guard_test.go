package server

import (
	"bytes"
	"context"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/engine"
)

func TestOnlyLoopbackIsServedWithoutATokenOrAnOptOut(t *testing.T) {
	elsewhere := net.ParseIP("192.0.2.1")
	for _, c := range []struct {
		access Access
		ip     net.IP
		want   string
	}{
		{Access{}, net.ParseIP("127.0.0.1"), ""},
		{Access{}, net.IPv6loopback, ""},
		{Access{}, nil, "anyone"},
		{Access{}, net.IPv4zero, "anyone"},
		{Access{Hosts: []string{"fleet.test"}}, elsewhere, "anyone"},
		{Access{Open: true}, elsewhere, ""},
		{Access{Token: writeToken}, elsewhere, ""},
		{Access{ReadToken: readToken}, elsewhere, ""},
		{Access{Token: "short"}, elsewhere, "at least 16"},
		{Access{Token: writeToken + "\n" + readToken}, elsewhere, "one word"},
		{Access{Token: writeToken, ReadToken: writeToken}, elsewhere, "the same"},
	} {
		if err := c.access.Check(c.ip); (err == nil) != (c.want == "") || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v on %v: got %v, want %q", c.access, c.ip, err, c.want)
		}
	}
}

func TestEveryRouteAsksForItsToken(t *testing.T) {
	r := start(t, Config{Access: Access{Token: writeToken, ReadToken: readToken}})
	for _, rt := range r.server.routes {
		// What is wanted is not read from the table under test.
		public := slices.Contains([]string{"/", "/healthz", "/readyz", "/openapi.json"}, rt.path) || strings.HasPrefix(rt.path, "/page/")
		writes := rt.method != http.MethodGet && rt.path != "/v1/export" &&
			!slices.ContainsFunc(queryRoutes(), func(q route) bool { return q.method == rt.method && q.path == rt.path })
		line := rt.method + " " + rt.path + "?no-such-parameter"
		for header, right := range map[string]right{
			"": anyone, "Bearer": anyone, "Bearer " + writeToken[1:]: anyone, "Basic " + writeToken: anyone, writeToken: anyone,
			"Bearer " + readToken: reader, "bearer " + writeToken: writer,
		} {
			switch got := r.do(line, "", "Authorization", header); {
			case !public && right == anyone:
				if r.check(got, 401, "token"); got.header.Get("WWW-Authenticate") != "Bearer" {
					t.Errorf("%s does not say how to authenticate", line)
				}
			case writes && right == reader:
				r.check(got, 403, "only reads")
			case got.status != 200 && got.status != 400:
				t.Errorf("%s with %q: got %d", line, header, got.status)
			}
		}
	}
	r.want("GET /v1/server", "", 200, `"writer":false`, "Authorization", "Bearer "+readToken, "Host", "fleet.test")
}

func TestAReadTokenAloneLeavesNoWayToWrite(t *testing.T) {
	r := start(t, Config{Access: Access{ReadToken: readToken}})
	r.want("POST /v1/reports", buses, 401, "token")
	r.want("POST /v1/reports", buses, 401, "token", "Authorization", "Bearer ")
	r.want("POST /v1/reports", buses, 403, "only reads", "Authorization", "Bearer "+readToken)
}

func TestAForeignHostIsRefusedWithoutAToken(t *testing.T) {
	r := start(t, Config{Access: Access{Hosts: []string{"Fleet.test:80", "2001:db8::1"}}})
	for _, host := range []string{"localhost", "LOCALHOST.:7438", "127.0.0.1:1", "[::1]:7438", "fleet.test", "[2001:db8::1]:1"} {
		r.want("GET /v1/info", "", 200, "", "Host", host)
	}
	for _, host := range []string{"other.test", "localhost.other.test", "127.0.0.1.other.test:7438", "192.0.2.1", "0.0.0.0"} {
		r.want("GET /v1/info", "", 403, "--allow-host", "Host", host)
		r.want("GET /", "", 403, "--allow-host", "Host", host)
	}
	own := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.ParseIP("192.0.2.1")})
	if !(Access{}).knowsHost((&http.Request{Host: "192.0.2.1:7438"}).WithContext(own)) {
		t.Error("the server does not answer to its own address")
	}
}

func TestACrossOriginWriteIsRefusedWithoutAToken(t *testing.T) {
	r := start(t, Config{})
	for _, headers := range [][]string{
		{"Origin", "http://other.test"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:1"},
		{"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"},
	} {
		r.want("POST /v1/reports", buses, 403, "another origin", headers...)
		r.want("DELETE /v1/fences?name=a", "", 403, "another origin", headers...)
		if got := r.want("GET /v1/within", "", 200, "[]", headers...); got.header.Get("Access-Control-Allow-Origin") != "" {
			t.Error("another origin may read")
		}
	}
	r.want("POST /v1/reports", buses, 200, "", "Origin", r.url)
}

func TestThePageMayLoadOnlyItselfAndItsTiles(t *testing.T) {
	r := start(t, Config{Tiles: Tiles{URL: "https://tiles.test:8443/{z}/{x}/{y}.png?key=1"}})
	policy := r.want("GET /", "", 200, "<canvas").header.Get("Content-Security-Policy")
	if !strings.HasPrefix(policy, "default-src 'self'; img-src 'self' https://tiles.test:8443; ") {
		t.Errorf("the policy is %s", policy)
	}
	for _, url := range []string{"tiles/{z}/{x}/{y}", "https://tiles.test/{z}/{x}", "https://a; script-src */{z}/{x}/{y}"} {
		if _, err := New(Config{Tiles: Tiles{URL: url}}); err == nil {
			t.Errorf("%s is taken as tiles", url)
		}
	}
}

func TestTLSIsServed(t *testing.T) {
	donor := httptest.NewUnstartedServer(nil) // of a certificate for 127.0.0.1, and of a client that trusts it
	donor.EnableHTTP2 = true
	donor.StartTLS()
	defer donor.Close()
	r := start(t, Config{TLS: donor.TLS.Clone()})
	r.url, r.client = strings.Replace(r.url, "http", "https", 1), donor.Client()
	r.want("POST /v1/reports", buses, 200, `"accepted":3`)
	f := r.follow("")
	f.next("")
	f.close()
}

func TestTheLogHasNoTokenAndNoPlace(t *testing.T) {
	var log bytes.Buffer
	r := start(t, Config{
		Access: Access{Token: writeToken},
		Log:    slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug})),
	})
	r.want("GET /v1/nearest?point=12.3456789,0", "", 200, "", "Authorization", "Bearer "+writeToken)
	r.stop()
	if text := log.String(); !strings.Contains(text, "path=/v1/nearest status=200") || strings.Contains(text, writeToken) || strings.Contains(text, "12.3456789") {
		t.Errorf("the log is %s", text)
	}
}

func TestReadinessFollowsLoadingAndTheStore(t *testing.T) {
	r := listen(t, Config{Access: Access{Token: writeToken}}, engine.Options{})
	token := []string{"Authorization", "Bearer " + writeToken}
	r.want("GET /healthz", "", 200, "ok")
	r.want("GET /readyz", "", 503, "loading")
	r.want("GET /v1/within", "", 503, "loading", token...)
	r.want("GET /metrics", "", 200, "go_goroutines", token...)
	r.ready().want("GET /readyz", "", 200, "ok")
	r.server.SetBackend(failing{r.local})
	r.want("GET /readyz", "", 503, "/secret", token...)
	r.want("GET /readyz", "", 503, "a token shows why")
}
