package server

import (
	"testing"
)

func TestAnExportLoadsIntoAnotherServerWithItsTagsAndValues(t *testing.T) {
	const want = "id,time,lon,lat,speed,heading,tags,fuel,values.id,status\n" +
		"7,2024-05-01T12:00:00Z,20,50,,,,,c,\n" +
		"bus-1,2024-05-01T12:00:00Z,10,50,,,red,60,a,free\n" +
		"bus-1,2024-05-01T12:01:00Z,10.01,50,,,red,,b,busy"
	r := start(t, Config{})
	r.want("POST /v1/reports?collection=buses&keep=all&id-column=bus", "bus,time,lon,lat,status,fuel,id\n"+
		"bus-1,2024-05-01T12:00:00Z,10,50,free,60,a\nbus-1,2024-05-01T12:01:00Z,10.01,50,busy,,b\n7,2024-05-01T12:00:00Z,20,50,,,c\n", 200, `"accepted":3`)
	r.want("POST /v1/tags?collection=buses&id=bus-1&tag=red", "", 204, "")
	for _, format := range []string{"csv", "geojson", "parquet"} {
		file := r.want("GET /v1/export?collection=buses&format="+format, "", 200, "")
		if got := file.header.Get("Content-Disposition"); got != `attachment; filename="export.`+format+`"` {
			t.Errorf("%s comes as %s", format, got)
		}
		r.want("POST /v1/reports?collection="+format, file.body, 200, `"accepted":3`)
		r.wantBody("/v1/export?collection="+format, want)
		r.want("GET /v1/within?select=id&id=7&collection="+format, "", 200, `"values.id":"c"`)
	}
	r.wantBody("/v1/export?collection=buses&select=status,speed&where=fuel>0", "id,time,lon,lat,speed,heading,tags,status\nbus-1,2024-05-01T12:00:00Z,10,50,,,red,free")
	r.want("GET /v1/export?collection=buses&interpolate=1m&every=30s", "", 200, "12:00:30Z,10.005,50,,,red,60,a,free\n")
	if page := r.want("GET /v1/export?collection=buses&limit=1", "", 200, "\n7,"); page.header.Get(nextHeader) == "" {
		t.Error("a page of an export has no cursor")
	}
	r.want("GET /v1/export?format=json", "", 400, "csv, geojson or parquet")
}
