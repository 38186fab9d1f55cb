//go:build !race

package server_test

import (
	"context"
	"flag"
	"image"
	"image/png"
	"net/http"
	"net/http/httptest"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/server"
	"github.com/mmgrid/mmgrid/internal/demo"
)

var picture = flag.String("picture", "", "save a screenshot of the demo to this PNG file")

func TestThePage(t *testing.T) {
	browser := launch(t)
	for name, test := range map[string]func(context.Context, *testing.T){
		"shows objects moving and answers what is drawn": testAskingOnTheMap,
		"fits a crowd and shows its density":             testDensity,
		"asks for a token and draws tiles":               testTokenAndTiles,
	} {
		t.Run(name, func(t *testing.T) { test(browser, t) })
	}
}

func testAskingOnTheMap(browser context.Context, t *testing.T) {
	const name = `<img src=x onerror=alert(1)>`
	local, url := serve(t, server.Config{}, engine.Options{})
	id, err := local.Engine.ID(name)
	check(t, err)
	// The antimeridian runs down the middle of the window, and a pixel is 1e-4 degree.
	now := geo.TimeOf(time.Now())
	report := func(id geo.ID, age time.Duration, lon float64, v geo.Velocity) {
		check(t, local.Engine.Update(geo.Report{ID: id, Time: now.Add(-age), Point: geo.Point{X: lon}, Velocity: v}))
	}
	const x, y = width / 2, height / 2
	report(id, time.Minute, 179.98, geo.Velocity{})
	report(7, time.Minute, -179.99, geo.Moving(0, 0))
	p := open(browser, t, url+"/#180,0,0.128", 0)
	p.awaitPaint("#map", x-200, y, true)
	report(id, 2*time.Second, 179.99, geo.Moving(20, 0))
	p.awaitPaint("#map", x-100, y, true)
	p.awaitPaint("#map", x-200, y, false)
	p.await(`parseFloat($("#rate").innerText) >= 0 && $("#scale").innerText === "1 km"`)

	p.click("[data-tool=circle]")
	p.drag(x+90, y, x+120, y)
	p.awaitText("#region", "1 object in the circle")
	p.click("[data-tool=polygon]")
	for _, corner := range [][2]float64{{-150, -50}, {250, -50}, {-150, 150}, {-150, -50}} {
		p.do(chromedp.MouseClickXY(x+corner[0], y+corner[1]))
	}
	p.awaitText("#region", "2 objects in the polygon")
	p.click("[data-tool=box]")
	p.drag(x-150, y-50, x+50, y+50)
	p.awaitText("#region", "1 object in the box")
	p.awaitText("#region-names", name)

	// A minute ago it had not come, and in ten it will have gone.
	p.slide(0)
	p.awaitText("#region", "0 objects")
	p.awaitPaint("#map", x-200, y, true)
	p.click("#live")
	p.awaitText("#region", "1 object")
	p.slide(1)
	p.awaitText("#tense", "predicted, 10 min ahead")
	p.awaitText("#region", "0 objects")
	p.click("#live")

	p.do(chromedp.SendKeys(chromedp.CSS("#fence-name"), "<b>dock</b>\r"))
	p.await(`$("#region").hidden`)
	report(id, time.Second, 179.98, geo.Velocity{})
	p.awaitText("#events", "left")
	p.awaitText("#events", "<b>dock</b>")

	p.awaitPaint("#map", x-200, y, true)
	p.do(chromedp.MouseClickXY(x-200, y))
	p.awaitText("#object-name", name)
	p.awaitText("#object-facts", "2.22 km")
	p.await(`!$("aside img, aside b")`)

	p.drag(x, y+100, x+50, y+130)
	p.awaitPaint("#map", x+150, y+30, true)
	p.click("#zoom-in")
	p.awaitPaint("#map", x+300, y+60, true)
}

func testDensity(browser context.Context, t *testing.T) {
	plane := geo.Plane(geo.Box{Max: geo.Point{X: 1e5, Y: 1e5}})
	local, url := serve(t, server.Config{}, engine.Options{Space: plane, NoHistory: true})
	crowd := make([]geo.Report, 200*200)
	for i := range crowd {
		crowd[i] = geo.Report{ID: geo.ID(i), Point: geo.Point{X: 7000 + float64(i%200), Y: 3000 + float64(i/200)}}
	}
	crowd[0].Point = geo.Point{} // a stray, which must not shrink the rest to a dot
	check(t, local.Engine.UpdateBatch(crowd))
	p := open(browser, t, url, 0)
	p.awaitText("#in-view", "39,999")
	p.awaitText("#legend", "in a cell")
	p.awaitPaint("#ground", width/2+201, height/2+101, true)
	p.click("#zoom-in")
	p.click("#zoom-in")
	p.await(`$("#legend").hidden`)
}

func testTokenAndTiles(browser context.Context, t *testing.T) {
	const token = "a-token-that-only-reads"
	berlin, asked := context.WithCancel(t.Context())
	defer asked()
	tiles := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/10/550/335.png" {
			asked()
		}
		_ = png.Encode(w, image.NewGray(image.Rect(0, 0, 1, 1))) // the tab may have closed
	}))
	t.Cleanup(tiles.Close)
	_, url := serve(t, server.Config{
		Access: server.Access{ReadToken: token},
		Tiles:  server.Tiles{URL: tiles.URL + "/{z}/{x}/{y}.png", Attribution: "grey paint"},
	}, engine.Options{})
	p := open(browser, t, url+"/#13.4,52.52,1.7578125", 1) // the 401 that makes it ask
	p.do(chromedp.SendKeys(chromedp.CSS("#token"), token+"\r"))
	p.awaitText("#attribution", "grey paint")
	// A canvas cannot be read once a picture of another origin is on it.
	p.await(`(() => { try { $("#ground").toDataURL() } catch { return true } })()`)
	p.await(`$("#fence-form").hidden && $("#status").innerText === "connected"`)
	select {
	case <-berlin.Done():
	case <-p.ctx.Done():
		t.Error("the tile of Berlin was not asked for")
	}
}

// TestTheDemoOnThePage also makes the README's picture:
//
//	go test ./internal/api/server -run TestTheDemoOnThePage -picture $PWD/docs/images/map.png
func TestTheDemoOnThePage(t *testing.T) {
	if *picture == "" {
		t.Skip("-picture is not given")
	}
	browser := launch(t)
	local, url := serve(t, server.Config{}, engine.Options{})
	fleet, err := demo.NewLive(t.Context(), local, demo.LiveVehicles)
	check(t, err)
	var driver sync.WaitGroup
	t.Cleanup(driver.Wait)
	driver.Go(func() {
		if err := fleet.Drive(t.Context()); err != nil {
			t.Error(err)
		}
	})
	p := open(browser, t, url+"/#13.405,52.5195,0.088", 0)
	p.awaitText("#objects", "2,000")
	p.click("[data-tool=circle]")
	p.drag(430, 300, 510, 300)
	p.click("#region-names button")
	time.Sleep(40 * time.Second) // for the trails to grow
	screenshot, err := chromedp.Run(p.ctx, chromedp.CaptureScreenshot())
	check(t, err)
	check(t, os.WriteFile(*picture, screenshot, 0o600))
}
