package server

import (
	"net/http"
	"slices"

	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func exportRoutes() []route {
	command := request.ExportCommand
	command.Params = slices.Concat(command.Params, []request.Param{borrow("limit", ""), borrow("after", "")})
	get := route{
		method: http.MethodGet, path: "/v1/export", needs: reader, class: query, handle: export,
		command: command, gives: formatsContent(command),
	}
	post := get
	post.method, post.takes = http.MethodPost, polygonContent
	return []route{get, post}
}

func export(x *exchange) error {
	r, err := x.parseQuery()
	if err != nil {
		return err
	}
	attributes, err := x.backend.Attributes(x.ctx, r.Collection)
	if err != nil {
		return err
	}
	r.SelectForExport(attributes)
	out, rows, err := x.ask(r)
	if err != nil {
		return err
	}
	x.Header().Set("Content-Type", render.ContentType(r.ExportFormat()))
	x.Header().Set("Content-Disposition", `attachment; filename="export.`+r.ExportFormat()+`"`)
	if _, err = r.Export(out, x.backend.Space(), rows); err != nil {
		x.Header().Del("Content-Disposition") // an error is not the file
	}
	return err
}
