// Package dialect knows publishers' conventions: what their files leave unsaid.
//
// A dialect is one row of the table in table.go.
package dialect

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/stamp"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

// A Dialect is a publisher's kind of file. It is recognised by its Columns, its Row or its List.
type Dialect struct {
	Name string
	// Columns are normalized names that all have to be there; | separates alternatives.
	Columns string
	// Row matches a row of a file that has no header. Its group is the separator.
	Row *regexp.Regexp
	// List is the key of a JSON list of arrays. If Beside is set, its object must have that key too.
	List, Beside string
	// Header names the columns of such a row or array.
	Header string

	// Time has the normalized names of a column that beats any other for the time.
	Time       string
	TimeFormat stamp.Format
	SpeedUnit  vocab.SpeedUnit
	PointOrder scalar.Order
	// PerDegree is how many units make a degree, where coordinates are whole numbers.
	PerDegree float64

	IsAIS, IsAircraft bool
	// IsLocalTime says that times lack their zone, and IsUTC that no column gives it.
	IsLocalTime, IsUTC bool
	MarksOutliers      bool
}

var (
	// None is the dialect of any other file.
	None = &Dialect{}
	// Export is that of the files that mmgrid writes.
	Export = &Dialect{Name: "mmgrid export", SpeedUnit: vocab.MetresPerSecond}
)

func first(matches func(*Dialect) bool) *Dialect {
	if i := slices.IndexFunc(all, matches); i >= 0 {
		return all[i]
	}
	return None
}

// OfColumns returns the dialect of a table.
func OfColumns(labels []vocab.Label) *Dialect {
	lacks := func(names string) bool {
		alternatives := strings.Split(names, "|")
		return !slices.ContainsFunc(labels, func(l vocab.Label) bool { return l.Is(alternatives...) })
	}
	return first(func(d *Dialect) bool {
		return d.Columns != "" && !slices.ContainsFunc(strings.Fields(d.Columns), lacks)
	})
}

// OfRow returns the dialect of a line of a file without a header.
func OfRow(line []byte) *Dialect {
	return first(func(d *Dialect) bool { return d.Row != nil && d.Row.Match(line) })
}

// OfList returns the dialect of a JSON list of arrays, given which keys its object has.
func OfList(key string, hasKey func(string) bool) *Dialect {
	return first(func(d *Dialect) bool { return d.List != "" && d.List == key && (d.Beside == "" || hasKey(d.Beside)) })
}

// Names returns the names of the header.
func (d *Dialect) Names() []string { return strings.Split(d.Header, ",") }
