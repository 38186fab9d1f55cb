package trackio

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
)

// busWith returns busRows with text after each.
func busWith(first, second string) string {
	return strings.Replace(busRows, "\n", first+"\n", 1) + second
}

func TestKeptColumnsBecomeAttributes(t *testing.T) {
	type row struct {
		ID       string
		Time     int64
		Lon, Lat float64
		Status   *string `parquet:"status"`
		Load     int32   `parquet:"load,decimal(1:9)"`
	}
	adding := func(record, members string) string { return strings.Replace(record, "{", "{"+members+",", 1) + "\n" }
	checkAll(t, busRows, []example{
		{about: "none unless asked", file: with(busFile, "status", "free", "busy")},
		{about: "as the user calls them", file: with(busFile, "Status,a,b", "free,1,2", ",3,4"), flags: "keep=status keep=b,speed", rows: busWith(` status="free" b=2`, ` status=null b=4`)},
		{about: "all without a role", file: with(busFile, "speed,a,,a", "1,60.0,x,y", "1,007,x,y"), flags: "keep=all", rows: busWith(` 1/? a=60`, ` 1/? a="007"`)},
		{about: "a role's own", file: with(busFile, "SOG", "0", "0"), flags: "keep=SOG", rows: busWith(` 0/? SOG=0`, ` 0/? SOG=0`)},
		{about: "a row that ends early", file: bus("lat\n", "lat,a,b\n", "15\n", "15,1,2\n", "05\n", "05,\n"), flags: "keep=all", rows: busWith(` a=1 b=2`, ` a=null`)},
		{about: "a decimal comma", file: strings.NewReplacer(",", ";", ".", ",").Replace(with(busFile, "a", "1.5", "NA")), flags: "keep=a", rows: busWith(` a=1.5`, ` a="NA"`)},
		{about: "no such column", file: busFile, flags: "keep=status", fails: true, says: `--keep: there is no column "status"`},
		{about: "a query's", file: with(busFile, "status", "1", "2"), flags: "mention=staus mention=status", rows: busWith(" status=1", " status=2"), says: `did you mean "status"`},
		{
			about: "JSON", file: adding(firstRecord, `"a":1,"b":null,"c":{"d":"x"}`) + adding(secondRecord, `"b":"","e":["p",1]`), flags: "keep=all",
			rows: busWith(` a=1 b=null c.d="x"`, ` b=null e="[\"p\",1]"`),
		},
		{
			about: "GeoJSON", file: collection(strings.Replace(firstFeature, `"time"`, `"type":"van","time"`, 1), lastFeature), flags: "keep=all",
			rows: busWith(` type="van"`, ""),
		},
		{
			about: "Parquet", file: parquetOf(t, []row{{"bus 7", 1711353600, -8.6125, 41.15, new("free"), 605}, {"bus 7", 1711353630, -8.613, 41.1505, nil, 0}}),
			flags: "keep=all", rows: busWith(` status="free" load=60.5`, ` status=null load=0`),
		},
		{
			about: "GPX", file: `<gpx><trk><trkseg><trkpt lat="2" lon="1"><ele>90.5</ele><time>2024-03-25T08:00:00Z</time><extensions><x:e><x:hr>120</x:hr></x:e></extensions></trkpt></trkseg></trk></gpx>`,
			flags: "keep=all", rows: "f 2024-03-25T08:00:00Z 1 2 ele=90.5 hr=120",
		},
		{
			about: "an export", file: earthHeader + ",a\nf,2024-03-25T08:00:00Z,1,2,,,," + string(AppendValueCell(nil, "-60")) + "\n",
			rows: `f 2024-03-25T08:00:00Z 1 2 a="-60"`,
		},
		{about: "a tag that changes", file: with(busFile, "status", "free", "busy"), flags: "tag-column=status", rows: busWith(` ["free"]`, ` ["busy"]`), says: "--keep status"},
		{about: "a tag that stays", file: with(busFile, "kind", "van", ""), flags: "tag-column=kind", rows: busWith(` ["van"]`, "")},
	})
}

func TestEveryTextComesBackAsThatText(t *testing.T) {
	for _, text := range []string{"", "60", `"60"`, `""`, "007", " a", "=1", "a,\"b\"\n", "\x1b"} {
		r := read(t, earthHeader+",a\nf,2024-03-25T08:00:00Z,1,2,,,,"+string(AppendValueCell(nil, text)), "")
		example{rows: fmt.Sprintf("f 2024-03-25T08:00:00Z 1 2 a=%q", text)}.check(t, r)
	}
}

func TestValuesCostNoAllocationForEachRow(t *testing.T) {
	const rows = 50_000
	file := "id,time,lon,lat,status,load,exact\n" + strings.Repeat("a,1711353600,1,2,é free,60.5,0.30000000000000004\n", rows)
	o := optionsOf(t, "keep=all")
	allocations := testing.AllocsPerRun(1, func() {
		if _, err := Read(t.Context(), strings.NewReader(file), "f", o, func(*write.Batch) error { return nil }); err != nil {
			t.Fatal(err)
		}
	})
	if allocations > rows/2 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestAValueIsTypedAsInAFile(t *testing.T) {
	for cell, want := range map[string]geo.Value{"": geo.Null("a"), "60.0": geo.Number("a", 60), "007": geo.Text("a", "007"), `"6"`: geo.Text("a", "6")} {
		if got := ParseValue("a", cell); got != want {
			t.Errorf("%s: got %#v", cell, got)
		}
	}
}
