package server

import (
	"bytes"
	"encoding/json"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestTheDocumentHasExactlyTheRoutes(t *testing.T) {
	r := start(t, Config{})
	doc := decode[openAPI](r.want("GET /openapi.json", "", 200, `"openapi":"3.1.0"`))
	for _, rt := range r.server.routes {
		if _, ok := doc.Paths[rt.path]; !ok && rt.path != "/" && !strings.HasPrefix(rt.path, "/page/") {
			t.Errorf("%s is not described", rt.path)
		}
	}
	ids := make(map[string]bool)
	for path, operations := range doc.Paths {
		served := strings.Split(strings.ToLower(r.want("TRACE "+path, "", 405, "").header.Get("Allow")), ", ")
		if slices.Sort(served); !slices.Equal(served, slices.Sorted(maps.Keys(operations))) {
			t.Errorf("%s is served for %v", path, served)
		}
		for method, op := range operations {
			if ids[op.OperationID] {
				t.Errorf("%s names two operations", op.OperationID)
			}
			ids[op.OperationID] = true
			if !strings.HasPrefix(path, "/v1/") {
				continue
			}
			var names []string
			for _, p := range op.Parameters {
				names = append(names, p.Name)
			}
			r.want(strings.ToUpper(method)+" "+path+"?unheard-of", "", 400, "it takes ["+strings.Join(names, ", ")+"]")
		}
	}
}

func TestEveryOperationAnswersAsDescribed(t *testing.T) {
	const harbour = "-74.05,40.68,-74,40.72"
	extras := map[string]string{
		"getVisits": "box=" + harbour, "postFences": "name=harbour", "getSearch": "k=1", "postSearch": "k=1",
		"getStays": "min-dwell=1m", "postStays": "min-dwell=1m", "getPossiblyWithin": "box=" + harbour,
		"getFlows": "box=" + harbour, "getCrossings": "line=-74.05,40.7,-74,40.7",
		"getNearest": "select=status",
	}
	bodies := map[string]string{
		"application/json": `{"status":"busy"}`,
		"text/plain":       "flat tyre", "application/geo+json": `{"type":"Polygon","coordinates":[[[-75,40],[-73,40],[-74,42],[-75,40]]]}`,
		"text/csv": "id,time,lon,lat\nbus-12,2020-06-30T00:00:00Z,-74.02,40.69\nbus-12,2020-06-30T00:05:00Z,-74.02,40.69\n" +
			"9,2020-06-30T00:00:00Z,-74.03,40.69\n9,2020-06-30T00:05:00Z,-74.03,40.71\n" +
			"7,2020-06-30T00:05:00Z,-74.02,40.69\n8,2020-06-30T00:05:00Z,-74.02,91\n",
	}
	for path, operations := range decode[openAPI](start(t, Config{}).do("GET /openapi.json", "")).Paths {
		for method, op := range operations {
			if op.OperationID == "getEvents" {
				continue // it has no end
			}
			r := start(t, Config{})
			r.want("POST /v1/reports", bodies["text/csv"], 200, "")
			r.want("POST /v1/notes?id=7&point=-74.02,40.69", "a note", 204, "")
			r.want("POST /v1/tags?id=bus-12&tag=a", "", 204, "")
			r.want("POST /v1/values?id=bus-12", `{"status":"free"}`, 204, "")
			r.want("POST /v1/collections?name=drivers", "", 204, "")
			r.want("POST /v1/fences?name=harbour&box="+harbour, "", 204, "")

			values, body := op.withExamples(must(url.ParseQuery(extras[op.OperationID]))), ""
			if op.RequestBody != nil {
				for _, mediaType := range slices.Sorted(maps.Keys(op.RequestBody.Content)) {
					if text, ok := bodies[mediaType]; ok {
						body = text
					}
				}
			}
			if op.OperationID == "postCrossings" {
				body = `{"type":"LineString","coordinates":[[-74.05,40.7],[-74,40.7]]}`
			}
			got := r.do(strings.ToUpper(method)+" "+path+"?"+values.Encode(), body)
			described, ok := op.Responses[strconv.Itoa(got.status)]
			mediaType, _, _ := strings.Cut(got.header.Get("Content-Type"), ";")
			content, listed := described.Content[mediaType]
			if !ok || !listed && got.body != "" || content.Schema != nil && (got.body == "[]\n" || !content.Schema.allows([]byte(got.body))) {
				t.Errorf("%s: got %d, %s: %s", op.OperationID, got.status, mediaType, got.body)
			}
		}
	}
}

// withExamples adds the example of each parameter that is required.
func (op operation) withExamples(values url.Values) url.Values {
	for _, p := range op.Parameters {
		if _, example, _ := strings.Cut(p.Description, "Example: "); p.Required {
			values.Set(p.Name, example)
		}
	}
	return values
}

// allows reports whether JSON fits s and has no property that s leaves out.
func (s *schema) allows(text json.RawMessage) bool {
	if s.OneOf != nil {
		return slices.ContainsFunc(s.OneOf, func(one *schema) bool { return one.allows(text) })
	}
	is := func(name string) bool { return slices.Contains(s.Type, name) }
	switch text[0] {
	case '{':
		for name, value := range decode[map[string]json.RawMessage](reply{body: string(text)}) {
			property := s.Properties[name]
			if property == nil && s.Others != nil && (s.Properties == nil || name == "status") {
				property = s.Others
			}
			if property == nil || !property.allows(value) {
				return false
			}
		}
		return is("object")
	case '[':
		items := decode[[]json.RawMessage](reply{body: string(text)})
		return is("array") && !slices.ContainsFunc(items, func(item json.RawMessage) bool { return !s.Items.allows(item) })
	case '"':
		return is("string")
	case 't', 'f':
		return is("boolean")
	case 'n':
		return is("null")
	}
	return is("number") || is("integer") && !bytes.ContainsAny(text, ".eE")
}
