package server

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/mmgrid/mmgrid/internal/api/request"
)

// These types are the part of OpenAPI 3.1 that the routes need.
type (
	openAPI struct {
		OpenAPI    string                          `json:"openapi"`
		Info       map[string]string               `json:"info"`
		Paths      map[string]map[string]operation `json:"paths"`
		Components components                      `json:"components"`
	}
	components struct {
		Schemas         map[string]*schema           `json:"schemas"`
		SecuritySchemes map[string]map[string]string `json:"securitySchemes"`
	}
	operation struct {
		OperationID string                `json:"operationId"`
		Summary     string                `json:"summary"`
		Description string                `json:"description,omitempty"`
		Parameters  []parameter           `json:"parameters,omitempty"`
		RequestBody *payload              `json:"requestBody,omitempty"`
		Responses   map[string]payload    `json:"responses"`
		Security    []map[string][]string `json:"security,omitempty"`
	}
	parameter struct {
		Name        string  `json:"name"`
		In          string  `json:"in"`
		Description string  `json:"description"`
		Required    bool    `json:"required,omitempty"`
		Schema      *schema `json:"schema"`
	}
	payload struct {
		Description string            `json:"description"`
		Content     map[string]media  `json:"content,omitempty"`
		Headers     map[string]header `json:"headers,omitempty"`
	}
	header struct {
		Description string  `json:"description"`
		Schema      *schema `json:"schema"`
	}
	media struct {
		Schema *schema `json:"schema,omitempty"`
	}
)

func getOpenAPI(x *exchange) error {
	doc := openAPI{
		OpenAPI: "3.1.0",
		Info: map[string]string{
			"title": "mmgrid", "version": cmp.Or(x.server.config.Version, "devel"),
			"description": "Where moving objects were, are and will be.",
		},
		Paths: make(map[string]map[string]operation),
		Components: components{
			Schemas:         map[string]*schema{"Error": schemaFor[Error]()},
			SecuritySchemes: map[string]map[string]string{"token": {"type": "http", "scheme": "bearer"}},
		},
	}
	for _, r := range x.server.routes {
		if r.command.Summary == "" { // a file of the page
			continue
		}
		if doc.Paths[r.path] == nil {
			doc.Paths[r.path] = make(map[string]operation)
		}
		doc.Paths[r.path][strings.ToLower(r.method)] = r.describe()
	}
	return writeJSON(x, http.StatusOK, doc)
}

func (r *route) describe() operation {
	name := strings.TrimSuffix(r.path[strings.LastIndex(r.path, "/")+1:], ".json")
	id := []string{strings.ToLower(r.method)}
	for word := range strings.SplitSeq(name, "-") {
		id = append(id, strings.ToUpper(word[:1]), word[1:])
	}
	failure := content{"application/json": {Ref: "#/components/schemas/Error"}}
	op := operation{
		OperationID: strings.Join(id, ""), Summary: r.command.Summary, Description: r.command.Details,
		Responses: map[string]payload{"default": failure.payload("What went wrong")},
	}
	if r.gives == nil {
		op.Responses[strconv.Itoa(http.StatusNoContent)] = payload{Description: "Done"}
	} else {
		answer := r.gives.payload("The answer")
		if _, paged := r.command.Param("after"); paged {
			answer.Headers = map[string]header{nextHeader: {"With limit, the value of after for the next page, if more rows follow", schemaFor[string]()}}
		}
		op.Responses[strconv.Itoa(http.StatusOK)] = answer
	}
	if r.takes != nil {
		op.RequestBody = new(r.takes.payload("It is read by its content, whatever its Content-Type."))
	}
	if r.needs != anyone {
		op.Security = []map[string][]string{{"token": {}}, {}} // a server may have no token
	}
	for _, p := range r.params() {
		op.Parameters = append(op.Parameters, describeParam(p))
	}
	return op
}

func describeParam(p request.Param) parameter {
	s, help := &schema{Type: types{"string"}, Enum: p.Choices}, p.Help
	switch p.Type {
	case request.Integer:
		s.Type = types{"integer"}
	case request.Switch:
		s.Type = types{"boolean"}
	case request.List:
		s = &schema{Type: types{"array"}, Items: s}
	default:
	}
	if p.Default != "" {
		help += " (default " + p.Default + ")"
	}
	if p.Example != "" {
		help += ". Example: " + p.Example
	}
	return parameter{Name: p.Name, In: "query", Description: help, Required: p.Required, Schema: s}
}

func (c content) payload(description string) payload {
	p := payload{Description: description, Content: make(map[string]media)}
	for mediaType, s := range c {
		p.Content[mediaType] = media{s}
	}
	return p
}
