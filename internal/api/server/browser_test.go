//go:build !race

// The race detector has nothing to find in a page, and would take a minute to
// compile the browser's protocol.

package server_test

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/server"
)

// The size of the window, whose middle is the place in the page's address.
const width, height = 1280, 720

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// serve starts a server, and returns its backend and its URL.
func serve(t *testing.T, config server.Config, options engine.Options) (*backend.Local, string) {
	e, err := engine.Open(options)
	check(t, err)
	local, err := backend.NewLocal(e, server.DefaultMaxRows)
	check(t, err)
	s, err := server.New(config)
	check(t, err)
	s.SetBackend(local)
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	ctx, stop := context.WithCancel(context.Background())
	served := make(chan error)
	go func() { served <- s.Serve(ctx, listener) }()
	t.Cleanup(func() {
		stop()
		check(t, <-served)
		check(t, e.Close())
	})
	return local, "http://" + listener.Addr().String()
}

// launch starts a Chromium that can reach nothing but 127.0.0.1.
func launch(t *testing.T) context.Context {
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("there is no chromium on the PATH")
	}
	allocator, release := chromedp.NewExecAllocator(context.Background(), append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.NoSandbox, // containers seldom allow one, and the page is our own
		chromedp.Flag("no-proxy-server", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(release)
	browser, quit := chromedp.NewContext(allocator)
	t.Cleanup(quit)
	check(t, chromedp.Do(browser))
	return browser
}

// A tab is the page in a browser.
type tab struct {
	*testing.T
	ctx context.Context
}

// open loads a page. The test fails at any console message but those allowed.
func open(browser context.Context, t *testing.T, url string, allowed int) tab {
	ctx, closeTab := chromedp.NewContext(browser)
	messages := chromedp.Console(ctx)
	var reader sync.WaitGroup
	var logged []string
	reader.Go(func() {
		for message, err := range messages {
			if err == nil && message.Type != chromedp.ConsoleDebug {
				logged = append(logged, fmt.Sprintf("%v at %s:%d", message, message.URL, message.Line+1))
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		if reader.Wait(); len(logged) > allowed {
			t.Errorf("the console has %q", logged)
		}
	})
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	t.Cleanup(cancel)
	p := tab{t, ctx}
	p.do(chromedp.EmulateViewport(width, height), chromedp.Navigate(url))
	return p
}

func (p tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.Helper()
	check(p.T, chromedp.Do(p.ctx, steps...))
}

// await waits until an expression is true. It may use $(selector).
func (p tab) await(format string, args ...any) {
	p.Helper()
	condition := fmt.Sprintf(format, args...)
	for end := time.Now().Add(time.Minute); time.Now().Before(end); time.Sleep(25 * time.Millisecond) {
		holds, err := chromedp.Run(p.ctx, chromedp.Evaluate[bool]("(($) => Boolean("+condition+"))((s) => document.querySelector(s))"))
		if check(p.T, err); holds {
			return
		}
	}
	text, _ := chromedp.Run(p.ctx, chromedp.Evaluate[string]("document.body.innerText"))
	p.Fatalf("it never came true that %s; the page says %q", condition, text)
}

func (p tab) awaitText(selector, text string) {
	p.Helper()
	p.await("$(%q)?.innerText.includes(%q)", selector, text)
}

// awaitPaint waits until a pixel of a canvas is painted, or until it is clear.
// It reads a copy, as a canvas that is read often draws a warning.
func (p tab) awaitPaint(canvas string, x, y int, painted bool) {
	p.Helper()
	p.await(`((copy) => (copy.drawImage($(%q), %d, %d), copy.getImageData(0, 0, 1, 1).data[3] > 0))(new OffscreenCanvas(1, 1).getContext("2d")) === %t`,
		canvas, -x, -y, painted)
}

func (p tab) click(selector string) {
	p.Helper()
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p tab) drag(fromX, fromY, toX, toY float64) {
	p.Helper()
	p.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, fromX, fromY, chromedp.ButtonLeft, chromedp.ClickCount(1)),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, toX, toY, chromedp.ButtonLeft),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, toX, toY, chromedp.ButtonLeft, chromedp.ClickCount(1)))
}

// slide clicks the time slider at a share of its length.
func (p tab) slide(share float64) {
	p.Helper()
	at, err := chromedp.Run(p.ctx, chromedp.Evaluate[[]float64](fmt.Sprintf(
		`((r) => [r.left + 1 + (r.width - 2) * %v, r.top + r.height / 2])(document.getElementById("time").getBoundingClientRect())`, share)))
	check(p.T, err)
	p.do(chromedp.MouseClickXY(at[0], at[1]))
}
