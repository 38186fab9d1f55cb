package server

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

var (
	ifParam = request.Param{
		Name: "if", Example: "status = 'free'",
		Help: "a condition: set the values only if it holds of the object, and otherwise answer 412",
	}
	ttlParam = request.Param{Name: "ttl", Example: "30s", Help: "a duration, after which the object expires unless it is given another"}
)

// objectJSON is what package render writes for an object.
type objectJSON struct {
	ID      string               `json:"id"`
	Present bool                 `json:"present" doc:"it has reported, and has not been removed since"`
	Time    *string              `json:"time"`
	Lon     *float64             `json:"lon"`
	Lat     *float64             `json:"lat"`
	Speed   *float64             `json:"speed"`
	Heading *float64             `json:"heading"`
	TTL     *float64             `json:"ttl" doc:"the seconds left of an expiry of its own"`
	Tags    []string             `json:"tags"`
	Values  map[string]geo.Value `json:"values"`
}

func valueRoutes() []route {
	id := objectParam()
	object := route{
		method: http.MethodGet, path: "/v1/object", needs: reader, class: query, handle: getObject,
		command: request.ObjectCommand, gives: jsonOf[objectJSON](),
	}
	object.gives["text/csv"], object.gives["text/plain"] = nil, nil
	set := changeRoute(http.MethodPost, "/v1/values", backend.Set, "Set an object's values",
		"The body is a JSON object of numbers and texts, in which null clears an attribute. All are set at once. "+
			"With if, of several clients that compete one succeeds.",
		id, borrow("at", "from when they hold (default now, or the time of the newest such value if that is later)"), borrow("tz", ""))
	set.own, set.takes = []request.Param{ifParam, ttlParam}, jsonOf[map[string]geo.Value]()
	expire := changeRoute(http.MethodPost, "/v1/expiry", backend.Expire, "Give an object an expiry of its own",
		"It leaves the present when the time has passed, whether or not it reports meanwhile.", id)
	expire.own = []request.Param{required(ttlParam)}
	return []route{object, set, expire, changeRoute(http.MethodDelete, "/v1/expiry", backend.Persist, "Cancel an object's own expiry", "", id)}
}

func getObject(x *exchange) error {
	r, err := x.parse(nil)
	if err != nil {
		return err
	}
	o, err := x.collection().Object(x.ctx, r.IDs[0])
	switch {
	case err != nil:
		return err
	case o == nil:
		return errorf(http.StatusNotFound, "there is no object %.100q", r.IDs[0])
	}
	format := cmp.Or(r.Format, render.JSON)
	x.Header().Set("Content-Type", render.ContentType(format))
	return render.WriteObject(x, format, o)
}

// duration returns the value of a parameter of the route's own, or 0 if it is not given.
func (x *exchange) duration(p request.Param) (time.Duration, error) {
	text := x.value(p)
	if text == "" {
		return 0, nil
	}
	d, err := request.ParseDuration(text)
	if err == nil && d == 0 {
		err = errors.New("want more than 0")
	}
	if err != nil {
		return 0, errorf(http.StatusBadRequest, "%s %.40q: %v", p.Name, text, err)
	}
	return d, nil
}

// readValues reads the body, which is one JSON object.
func (x *exchange) readValues() ([]geo.Value, error) {
	body, err := x.document()
	if err != nil {
		return nil, err
	}
	values, err := decodeValues(body)
	if err != nil {
		return nil, errorf(http.StatusBadRequest, `%v; the body is a JSON object such as {"status":"free","battery":61,"order":null}`, err)
	}
	return values, nil
}

func decodeValues(body []byte) (values []geo.Value, _ error) {
	// Valid refuses what follows the object too, and keeps the reading below simple.
	in := json.NewDecoder(bytes.NewReader(body))
	if open, _ := in.Token(); open != json.Delim('{') || !json.Valid(body) {
		return nil, errors.New("the values cannot be read")
	}
	in.UseNumber()
	for in.More() {
		key, badKey := in.Token()
		token, badValue := in.Token()
		if err := cmp.Or(badKey, badValue); err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		switch name, _ := key.(string); value := token.(type) {
		case nil:
			values = append(values, geo.Null(name))
		case string:
			values = append(values, geo.Text(name, value))
		case bool:
			values = append(values, geo.Text(name, strconv.FormatBool(value)))
		case json.Number:
			values = append(values, trackio.ParseValue(name, value.String()))
		default:
			return nil, fmt.Errorf("the value of %.40q is neither a number nor a text", name)
		}
		if len(values) > engine.MaxAttributes {
			return nil, fmt.Errorf("there are more than %d values", engine.MaxAttributes)
		}
	}
	return values, nil
}
