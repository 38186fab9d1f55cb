package command

import (
	"cmp"
	"encoding/csv"
	"encoding/json"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// These tests read a workload as a program in another language would: by
// docs/format/workload.md, and with no code of the project.

type line map[string]string

func (l line) number(column string) float64 {
	v, _ := strconv.ParseFloat(l[column], 64) // an empty cell is 0
	return v
}

func (l line) holds(lon, lat float64) bool {
	return l.number("west") <= lon && lon <= l.number("east") && l.number("south") <= lat && lat <= l.number("north")
}

func readLines(t *testing.T, path string) (lines []line) {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	records, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, record := range records[1:] {
		l := line{}
		for i, cell := range record {
			l[records[0][i]] = cell
		}
		lines = append(lines, l)
	}
	return lines
}

const earthRadius, radians = 6371008.8, math.Pi / 180

func matches(q line, track []line) bool {
	inBox := func(r line) bool { return q.holds(r.number("lon"), r.number("lat")) }
	within := func(r line) bool { return q.number("from") <= r.number("time") && r.number("time") <= q.number("to") }
	newest := track[len(track)-1]
	switch q["kind"] {
	case "past":
		return slices.ContainsFunc(track, func(r line) bool { return within(r) && inBox(r) })
	case "at":
		for _, r := range slices.Backward(track) {
			if r.number("time") <= q.number("to") {
				return within(r) && inBox(r)
			}
		}
		return false
	case "predict":
		degrees := newest.number("speed") * (q.number("to") - newest.number("time")) / 1000 / earthRadius / radians
		east, north := math.Sincos(newest.number("heading") * radians)
		return q.holds(newest.number("lon")+degrees*east/math.Cos(newest.number("lat")*radians), newest.number("lat")+degrees*north)
	}
	return inBox(newest)
}

func answer(q line, tracks map[string][]line) []string {
	ids := slices.Collect(maps.Keys(tracks))
	if q["kind"] != "nearest" {
		return slices.DeleteFunc(ids, func(id string) bool { return !matches(q, tracks[id]) })
	}
	haversine := map[string]float64{}
	for id, track := range tracks {
		r := track[len(track)-1]
		across, along := math.Sin((r.number("lon")-q.number("lon"))*radians/2), math.Sin((r.number("lat")-q.number("lat"))*radians/2)
		haversine[id] = along*along + math.Cos(r.number("lat")*radians)*math.Cos(q.number("lat")*radians)*across*across
	}
	slices.SortFunc(ids, func(a, b string) int { return cmp.Compare(haversine[a], haversine[b]) })
	return ids[:int(q.number("k"))]
}

func isRight(got []string, want line) bool {
	sure, optional := strings.Fields(want["ids"]), strings.Fields(want["optional"])
	return (want["count"] == "" || want["count"] == strconv.Itoa(len(got))) &&
		!slices.ContainsFunc(sure, func(id string) bool { return !slices.Contains(got, id) }) &&
		!slices.ContainsFunc(got, func(id string) bool { return !slices.Contains(sure, id) && !slices.Contains(optional, id) })
}

func TestAWrittenWorkloadHasTheRightAnswers(t *testing.T) {
	for name, window := range map[string]string{"city": "100", "hotspot": "40000"} {
		folder := t.TempDir()
		flags := " --objects 120 --rounds 3 --repetitions 2 --ratio 5 --k 9 --past 30 --queries range,positions,nearest,past,at,predict --window " + window
		if _, stderr, status := mmbench(t, "workload --workload "+name+flags, "--out", folder); status != 0 {
			t.Fatal(stderr)
		}
		reports, queries, answers := readLines(t, filepath.Join(folder, "reports.csv")), readLines(t, filepath.Join(folder, "queries.csv")), readLines(t, filepath.Join(folder, "answers.csv"))
		var manifest struct{ Reports, Load, Queries int }
		text, _ := os.ReadFile(filepath.Join(folder, "workload.json"))
		if err := json.Unmarshal(text, &manifest); err != nil || manifest.Load != 360 || manifest.Reports != 720 || manifest.Queries != 72 ||
			len(reports) != 720 || len(queries) != 72 || len(answers) != 72 {
			t.Fatalf("%s: %d reports, %d queries and %d answers by %s", name, len(reports), len(queries), len(answers), text)
		}
		tracks, applied, hits, ties := map[string][]line{}, 0, map[string]int{}, 0
		for i, q := range queries {
			for ; applied < int(q.number("after")); applied++ {
				tracks[reports[applied]["id"]] = append(tracks[reports[applied]["id"]], reports[applied])
			}
			got := answer(q, tracks)
			if !isRight(got, answers[i]) || name == "city" && q["kind"] == "nearest" && strings.Join(got, " ") != answers[i]["ids"] {
				t.Errorf("%s: query %v has the answer %v, but the file has %v", name, q, got, answers[i])
			}
			hits[q["kind"]], ties = hits[q["kind"]]+len(got), ties+len(answers[i]["optional"])
		}
		if counts := slices.Collect(maps.Values(hits)); len(counts) != 6 || slices.Min(counts) == 0 || (ties > 0) != (name == "hotspot") {
			t.Errorf("%s: hits %v, and %d bytes of ties", name, hits, ties)
		}
	}
}

func TestAWorkloadReplacesNoFile(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "answers.csv")
	if err := os.WriteFile(path, []byte("mine"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, stderr, status := mmbench(t, "workload --objects 10", "--out", folder)
	text, _ := os.ReadFile(path)
	if left, _ := os.ReadDir(folder); status != 1 || !strings.Contains(stderr, "already holds answers.csv") || string(text) != "mine" || len(left) != 1 {
		t.Errorf("status %d, %q; the folder holds %v, and the file %q", status, stderr, left, text)
	}
}
