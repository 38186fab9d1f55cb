package server

import (
	"embed"
	"fmt"
	"net/http"
	"path"
	"regexp"
	"strings"
)

//go:embed page
var page embed.FS

// pageTypes are given here because some systems' tables get scripts wrong.
var pageTypes = map[string]string{
	".html": "text/html; charset=utf-8", ".css": "text/css; charset=utf-8",
	".js": "text/javascript; charset=utf-8", ".svg": "image/svg+xml",
}

// Tiles are the page's base map. Without a URL it has none, and loads nothing
// from elsewhere.
type Tiles struct {
	// URL has {z}, {x} and {y} where a Web Mercator tile's numbers go.
	URL         string
	Attribution string
}

var tileOrigin = regexp.MustCompile(`^(https?://[A-Za-z0-9.-]+(?::\d+)?)/`)

// contentPolicy lets the page load only its own files and the tiles, and makes
// the browser refuse to turn any string into markup or script.
func (t Tiles) contentPolicy() (string, error) {
	images := "'self'"
	if t.URL != "" {
		origin := tileOrigin.FindStringSubmatch(t.URL)
		if origin == nil || !strings.Contains(t.URL, "{z}") || !strings.Contains(t.URL, "{x}") || !strings.Contains(t.URL, "{y}") {
			return "", fmt.Errorf("the tile URL %q is not like https://tiles.example.com/{z}/{x}/{y}.png", t.URL)
		}
		images += " " + origin[1]
	}
	return "default-src 'self'; img-src " + images +
		"; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'", nil
}

// pageRoutes need no token: the files hold no data, and the page asks for one.
func pageRoutes() (all []route) {
	files, _ := page.ReadDir("page") // it is embedded
	for _, file := range files {
		name := file.Name()
		serve := func(x *exchange) error {
			text, err := page.ReadFile("page/" + name)
			if err == nil {
				x.Header().Set("Content-Type", pageTypes[path.Ext(name)])
				_, err = x.Write(text)
			}
			return err
		}
		r := route{method: http.MethodGet, path: "/page/" + name, needs: anyone, handle: serve}
		if name == "index.html" {
			r.path = "/"
		}
		all = append(all, r)
	}
	return all
}
