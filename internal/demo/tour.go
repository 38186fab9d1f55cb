package demo

import (
	"context"
	"errors"
	"io"
	"regexp"
	"strings"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// A stop is one query of the tour, in words and as a command's arguments.
type stop struct {
	chapter, query, command string
}

const (
	gate    = "13.3777,52.5163" // the Brandenburg Gate
	station = "13.3695,52.5251"
	centre  = "13.36,52.505,13.42,52.53"

	freeTaxis = `--tag taxi --where "status = 'free'"`
)

var tour = []stop{
	{"The present", "How many vehicles are in the city centre?", "within --box " + centre + " --count"},
	{"", "Which free taxis with charge are nearest to the Brandenburg Gate?",
		"nearest --point " + gate + ` -k 3 --tag taxi --where "status = 'free' and battery > 60" --select battery`},
	{"", "Which free taxis are within 300 m of a waiting order?", "pairs --distance 300m " + freeTaxis + " --with-collection orders"},
	{"", "Which buses are bunched within 20 m of each other?", "pairs --distance 20m --tag bus"},

	{"The past", "Who was within 300 m of the Gate five minutes ago?", "within --circle " + gate + ",300m --at -5m"},
	{"", "Where has taxi-42 been in the last minute?", "track --id taxi-42 --from -1m"},
	{"", "When was it free, and when busy?", "values --id taxi-42 --attribute status --from -10m"},
	{"", "Which vans spent a minute or more around the main station?", "visits --circle " + station + ",600m --tag van --min-dwell 1m"},
	{"", "Who has stood still for five minutes?", "stays --distance 10m --min-dwell 5m"},
	{"", "Which drivers reported tyre trouble, recently and near the Gate?", "search --words tyre --point " + gate + " -k 3"},

	{"The future", "Which free taxis will pass the Gate in the next minute?", "within --circle " + gate + ",400m " + freeTaxis + " --predict now --to +1m"},
	{"", "Which cars in the centre will come within 3 m of each other in 10 s?", "pairs --distance 3m --box " + centre + " --tag car --predict now --to +10s"},
}

// pictured is the query that a picture of the tour shows.
const pictured = "within --circle " + gate + ",700m " + freeTaxis + " --from -90s"

// Options are the choices of a tour.
type Options struct {
	Vehicles int
	// Styled allows bold and dim text.
	Styled bool
	// Draw is given one query that makes a good picture.
	Draw func(request.Answerer, *request.Request) error
}

// Run gives the tour.
func Run(ctx context.Context, w io.Writer, options Options) (err error) {
	e, err := engine.Open(engine.Options{})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, e.Close()) }()
	p := &page{w: w, styled: options.Styled}
	if err := populate(ctx, p, e, options.Vehicles); err != nil {
		return err
	}

	local, now := request.Local{Engine: e}, e.Stats().To
	for _, s := range tour {
		if err := s.visit(ctx, p, local, now); err != nil {
			return err
		}
	}
	p.chapter("Your turn")
	p.line(plain, "Put your own trace in place of FILE: CSV, JSON, GeoJSON, GPX or Parquet, as it is.")
	p.line(plain, "Start with 'mmgrid info FILE'; 'mmgrid serve --demo' shows a fleet on a live map.")

	r, err := parse(pictured, now)
	if err != nil {
		return err
	}
	return errors.Join(options.Draw(local, r), p.err)
}

func populate(ctx context.Context, p *page, e *engine.Engine, vehicles int) error {
	p.line(bold, "%s vehicles drive around Berlin for ten minutes, each reporting every ten seconds.", render.Count(vehicles))
	f, err := newFleet(e, vehicles)
	if err != nil {
		return err
	}
	spent, err := f.drive(ctx, e)
	if err != nil {
		return err
	}
	reports := vehicles * rounds
	p.line(plain, "The engine took %s reports in %s: %.1f million updates a second, history included.",
		render.Count(reports), brief(spent), float64(reports)/max(spent, time.Microsecond).Seconds()/1e6)
	return errors.Join(f.label(e), f.order(e))
}

func (s stop) visit(ctx context.Context, p *page, a request.Answerer, now geo.Time) error {
	r, err := parse(s.command, now)
	if err != nil {
		return err
	}
	const shown = 3
	var rows []request.Row
	start, total := time.Now(), 0
	for row, err := range a.Answer(ctx, r) {
		if err != nil {
			return err
		}
		if total++; total <= shown {
			rows = append(rows, row)
		}
	}
	spent := time.Since(start)

	var table strings.Builder
	if _, err := render.Write(&table, render.Table, a.Space(), r, request.Replay(rows)); err != nil {
		return err
	}
	if s.chapter != "" {
		p.chapter(s.chapter)
	}
	p.line(plain, "")
	p.line(bold, "%s", s.query)
	source := " FILE "
	if r.With != nil { // collections are of a store
		source = " STORE "
	}
	p.line(dim, "$ mmgrid %s", strings.Replace(s.command, " ", source, 1))
	for line := range strings.Lines(table.String()) {
		p.line(plain, "  %s", strings.TrimSuffix(line, "\n"))
	}
	if total > shown {
		p.line(dim, "  ... %s in %s", render.Counted(total, "row"), brief(spent))
	} else {
		p.line(dim, "  in %s", brief(spent))
	}
	return p.err
}

// word matches an argument, which is in double quotes if it holds a space.
var word = regexp.MustCompile(`"[^"]*"|\S+`)

// parse reads a command's arguments.
func parse(command string, now geo.Time) (*request.Request, error) {
	words := word.FindAllString(command, -1)
	kind, words := request.Kind(words[0]), words[1:]
	params, _ := request.CommandOf(kind)
	values := make(map[string][]string)
	for len(words) > 0 {
		name, value := strings.TrimLeft(words[0], "-"), ""
		words = words[1:]
		if param, _ := params.Param(name); param.Type != request.Switch {
			value, words = strings.Trim(words[0], `"`), words[1:]
		}
		values[name] = append(values[name], value)
	}
	return request.Parse(kind, request.Input{Values: values, Now: now})
}
