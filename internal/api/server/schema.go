package server

import (
	"reflect"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/api/wire"
)

// A schema is a JSON Schema.
type schema struct {
	Ref         string             `json:"$ref,omitempty"`
	Type        types              `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Description string             `json:"description,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	OneOf       []*schema          `json:"oneOf,omitempty"`
	// Others is the schema of the properties that are not listed.
	Others *schema `json:"additionalProperties,omitempty"`
}

type types []string

// content maps media types to their schemas, where they have one.
type content map[string]*schema

var (
	textContent    = content{"text/plain": nil}
	polygonContent = content{"application/geo+json": nil}
	reportsContent = content{
		"text/csv": nil, "application/json": nil, "application/geo+json": nil, "application/gpx+xml": nil,
		"application/vnd.apache.parquet": nil, wire.ContentType: nil, "application/octet-stream": nil,
	}
)

// summaryJSON is what package render writes for info.
type summaryJSON struct {
	Reports  int64      `json:"reports"`
	Objects  int64      `json:"objects"`
	Rejected int64      `json:"rejected"`
	From     *string    `json:"from"`
	To       *string    `json:"to"`
	Bounds   *[]float64 `json:"bounds" doc:"west, south, east, north"`
	Memory   int64      `json:"memory" doc:"bytes"`
	Disk     int64      `json:"disk" doc:"bytes"`
}

func jsonOf[T any]() content { return content{"application/json": schemaFor[T]()} }

func schemaFor[T any]() *schema { return schemaOf(reflect.TypeFor[T]()) }

// schemaOf describes what encoding/json makes of a type. A field's doc tag is
// its description.
func schemaOf(t reflect.Type) *schema {
	if t == reflect.TypeFor[geo.Value]() {
		return &schema{Type: types{"number", "string", "null"}}
	}
	switch t.Kind() {
	case reflect.Map:
		return &schema{Type: types{"object"}, Others: schemaOf(t.Elem())}
	case reflect.Pointer:
		s := schemaOf(t.Elem())
		s.Type = append(s.Type, "null")
		return s
	case reflect.Slice, reflect.Array:
		return &schema{Type: types{"array"}, Items: schemaOf(t.Elem())}
	case reflect.Struct:
		s := &schema{Type: types{"object"}, Properties: make(map[string]*schema)}
		for _, field := range reflect.VisibleFields(t) {
			if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" {
				s.Properties[name] = schemaOf(field.Type)
				s.Properties[name].Description = field.Tag.Get("doc")
			}
		}
		return s
	case reflect.String:
		return &schema{Type: types{"string"}}
	case reflect.Bool:
		return &schema{Type: types{"boolean"}}
	case reflect.Float64:
		return &schema{Type: types{"number"}}
	default:
		return &schema{Type: types{"integer"}}
	}
}

// formatsContent has the media type of each of a command's formats.
func formatsContent(command request.Command) content {
	c := make(content)
	format, _ := command.Param("format")
	for _, choice := range format.Choices {
		mediaType, _, _ := strings.Cut(render.ContentType(choice), ";")
		c[mediaType] = nil
	}
	return c
}

// answerContent describes the answers to a kind of query, in each format.
func answerContent(command request.Command) content {
	c := formatsContent(command)
	s := &schema{Type: types{"array"}, Items: rowSchema(request.Request{Kind: command.Kind, K: 1})}
	if _, ok := command.Param("select"); ok {
		s.Items.Others = schemaFor[geo.Value]()
		s.Items.Others.Description = "a selected column"
	}
	if _, ok := command.Param("count"); ok {
		s = &schema{OneOf: []*schema{s, rowSchema(request.Request{Count: true})}}
		if _, ok := command.Param("by"); ok {
			s.OneOf[0].Description = "With by, a row has the zone, hour, day or attribute, and its count."
		}
	}
	if command.Kind.Descriptor().Summarizes {
		s = schemaFor[summaryJSON]()
	}
	c[render.ContentType(render.JSON)] = s
	return c
}

func rowSchema(r request.Request) *schema {
	row := &schema{Type: types{"object"}, Properties: make(map[string]*schema)}
	for _, column := range r.Columns() {
		s := &schema{Type: types{"number"}, Description: column.Help}
		switch column.Type {
		case request.TextCell:
			s.Type = types{"string"}
		case request.TimeCell:
			s.Type, s.Format = types{"string"}, "date-time"
		case request.BoolCell:
			s.Type = types{"boolean"}
		case request.ValueCell:
			s.Type = types{"number", "string"}
		case request.CountCell, request.NumberCell, request.ScoreCell, request.DistanceCell:
		}
		if column.Of(new(request.Row)).Unknown {
			s.Type = append(s.Type, "null")
		}
		row.Properties[column.Name] = s
	}
	return row
}
