package server

import (
	"net/http"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

const readyPath = "/readyz"

// A handler writes an answer, or returns the error that is the answer.
type handler func(*exchange) error

// A class of routes shares a limit on how many run at once, and for how long.
type class uint8

const (
	instant class = iota // needs no backend and takes no parameter
	query
	change
	upload
	stream
)

// A route is a method and a path: how it is served, and how it is described.
type route struct {
	method, path string
	needs        right
	class        class
	handle       handler

	// command has the summary, and the parameters that package request reads.
	command request.Command
	// own are the parameters that the handler reads itself.
	own []request.Param
	// takes and gives are the media types of the body and of the answer.
	takes, gives content
}

// params returns what may be given in the URL.
func (r *route) params() []request.Param {
	return slices.DeleteFunc(slices.Concat(r.own, r.command.Params), func(p request.Param) bool { return p.Type == request.Document })
}

func about(name, summary, details string, params ...request.Param) request.Command {
	return request.Command{Kind: request.Kind(name), Summary: summary, Details: details, Params: params}
}

func routes() []route {
	return slices.Concat(queryRoutes(), exportRoutes(), perCollection(objectRoutes(), valueRoutes(), fenceRoutes()), collectionRoutes(), serviceRoutes(), pageRoutes())
}

// perCollection adds the parameter that chooses a collection to the routes that lack it.
func perCollection(groups ...[]route) []route {
	all := slices.Concat(groups...)
	for i := range all {
		if _, has := all[i].command.Param(collectionParam.Name); !has {
			all[i].own = append(all[i].own, collectionParam)
		}
	}
	return all
}

func queryRoutes() (all []route) {
	for _, command := range request.Commands() {
		r := route{
			method: http.MethodGet, path: "/v1/" + string(command.Kind), needs: reader, class: query, handle: answer,
			command: command, gives: answerContent(command),
		}
		all = append(all, r)
		if _, ok := command.Document(); ok {
			r.method, r.takes = http.MethodPost, polygonContent
			all = append(all, r)
		}
	}
	return append(all, route{
		method: http.MethodGet, path: "/v1/map", needs: reader, class: query, handle: getMap,
		command: about(string(request.Within), "Get what a map of a box shows",
			"The objects in the box, or if there are more than the limit, how many are in each cell of a grid over it.",
			required(borrow("box", "")), collectionParam, borrow("tag", ""), borrow("where", ""),
			borrow("at", ""), borrow("predict", ""), borrow("max-age", ""), borrow("tz", "")),
		own:   []request.Param{mapLimitParam, columnsParam, rowsParam},
		gives: jsonOf[mapAnswer](),
	})
}

// objectParam names the one object that a route is about.
func objectParam() request.Param {
	id := required(borrow("id", "the object"))
	id.Type = request.Text
	return id
}

func changeRoute(method, path string, op backend.Op, summary, details string, params ...request.Param) route {
	return route{
		method: method, path: path, needs: writer, class: change, handle: changeHandler(op),
		command: about(string(op), summary, details, params...),
	}
}

func objectRoutes() []route {
	id, zone := objectParam(), borrow("tz", "")
	tag := required(borrow("tag", "a tag; repeat for several"))
	notes := changeRoute(http.MethodPost, "/v1/notes", backend.Note, "Add a note about an object", "The body is its text. Search finds it.",
		id, required(borrow("point", "where it happened")), borrow("at", "when it happened (default now)"), zone)
	notes.takes = textContent
	return []route{
		{
			method: http.MethodPost, path: "/v1/reports", needs: writer, class: upload, handle: postReports,
			command: about("reports", "Add reports",
				"The body is a trace file of any kind that load reads, or binary batches. Bad rows are skipped and listed. With a store, what is accepted is on disk."),
			own: append(readingParams(), ttlParam), takes: reportsContent, gives: jsonOf[receipt](),
		},
		changeRoute(http.MethodPost, "/v1/remove", backend.Remove, "Take an object out of the present",
			"It is absent until it reports again. Its history and tags stay.",
			id, borrow("at", "when it left (default now, or its newest report if that is later)"), zone),
		changeRoute(http.MethodPost, "/v1/forget", backend.Forget, "Erase an object's reports, values and notes",
			"All of them, or those of an interval. They leave every answer at once, and the disk at the next compaction.",
			id, borrow("from", ""), borrow("to", ""), zone),
		changeRoute(http.MethodPost, "/v1/erase", backend.Erase, "Erase all that is kept of an object",
			"Its reports, values, notes, tags and name. They leave every answer at once, and the disk at the next compaction.", id),
		{
			method: http.MethodGet, path: "/v1/tags", needs: reader, class: query, handle: getTags,
			command: about("tags", "List an object's tags", "", id), gives: jsonOf[[]string](),
		},
		changeRoute(http.MethodPost, "/v1/tags", backend.Tag, "Give an object tags", "", id, tag),
		changeRoute(http.MethodDelete, "/v1/tags", backend.Untag, "Take tags from an object", "", id, tag),
		notes,
	}
}

func fenceRoutes() []route {
	const path = "/v1/fences"
	return []route{
		{
			method: http.MethodGet, path: path, needs: reader, class: query, handle: getFences,
			command: about("fences", "List the fences", "By name."),
			own:     []request.Param{fenceLimitParam}, gives: jsonOf[[]fenceJSON](),
		},
		{
			method: http.MethodPost, path: path, needs: writer, class: change, handle: postFences,
			command: about("fences", "Add or replace fences",
				"A box, a circle or GeoJSON with a name is one fence. GeoJSON with zone-name is a fence for each feature.",
				borrow("box", "the fence is this box"), borrow("circle", "the fence is this circle"), borrow("polygon", ""), borrow("long-edges", ""),
				borrow("zone-name", ""), borrow("tag", ""), borrow("where", "")),
			own: []request.Param{fenceNameParam}, takes: polygonContent,
		},
		{
			method: http.MethodDelete, path: path, needs: writer, class: change, handle: deleteFence,
			command: about("fences", "Drop a fence", ""), own: []request.Param{required(fenceNameParam)},
		},
		{
			method: http.MethodGet, path: "/v1/events", needs: reader, class: stream, handle: getEvents,
			command: about("events", "Follow the events of fences",
				"Server-sent events: enter, exit, cross, and gap where some are missing. The header Last-Event-ID resumes."),
			own: []request.Param{eventFenceParam, afterParam}, gives: content{eventStreamType: nil},
		},
	}
}

func serviceRoutes() []route {
	get := func(path string, needs right, handle handler, summary string, gives content) route {
		return route{method: http.MethodGet, path: path, needs: needs, handle: handle, command: about("", summary, ""), gives: gives}
	}
	settings := get("/v1/server", reader, getSettings, "Say how the server is set up", jsonOf[settings]())
	settings.class, settings.own = query, []request.Param{collectionParam}
	return []route{
		{
			method: http.MethodPost, path: "/v1/compact", needs: writer, class: change, handle: compact,
			command: about("compact", "Take what was forgotten, erased or dropped off the disk", ""),
		},
		settings,
		get("/healthz", anyone, getHealth, "Succeed while the process is alive", textContent),
		get(readyPath, anyone, getReadiness, "Succeed when everything is loaded and can be written", textContent),
		get("/metrics", reader, getMetrics, "Get the metrics for Prometheus", textContent),
		get("/openapi.json", anyone, getOpenAPI, "Get this document", content{"application/json": nil}),
	}
}

// noRoute stands for any request that has no route.
var noRoute = route{method: "other", path: "other", needs: anyone}

// findRoute sets x.route, and returns an error if that is noRoute.
func (x *exchange) findRoute() error {
	method, path := x.request.Method, x.request.URL.Path
	var methods []string
	for i := range x.server.routes {
		r := &x.server.routes[i]
		if r.path != path {
			continue
		}
		if r.method == method || method == http.MethodHead && r.method == http.MethodGet && r.class != stream {
			x.route = r
			return nil
		}
		methods = append(methods, r.method)
	}
	x.route = &noRoute
	if methods == nil {
		return errorf(http.StatusNotFound, "there is no route %.100q; /openapi.json lists them", path)
	}
	x.Header().Set("Allow", strings.Join(methods, ", "))
	return errorf(http.StatusMethodNotAllowed, "%s takes %s", path, strings.Join(methods, " or "))
}
