package xlsx

import (
	"math"
	"regexp"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// What the cells of a marked style show.
const (
	dateMark  = "(date)"
	clockMark = "(clock)"
	bothMark  = "(date and clock)"
)

// literals are the parts of a number format that stand for no part of the number.
var literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|general|am/pm|a/p`)

// markOf returns the mark of a style, or "" if it shows no date or time.
func markOf(style *excelize.Style) string {
	code := ""
	switch id := style.NumFmt; { // The numbers are those of ECMA-376, part 1, 18.8.30.
	case style.CustomNumFmt != nil:
		code = literals.ReplaceAllString(strings.ToLower(*style.CustomNumFmt), "")
	case id == 22:
		code = "dh"
	case 18 <= id && id <= 21, 32 <= id && id <= 35, 45 <= id && id <= 47:
		code = "h"
	case 14 <= id && id <= 17, 27 <= id && id <= 36, 50 <= id && id <= 58, 71 <= id && id <= 81:
		code = "d"
	}
	switch hasDate, hasClock := strings.ContainsAny(code, "dy"), strings.ContainsAny(code, "hs"); {
	case hasDate && hasClock:
		return bothMark
	case hasClock:
		return clockMark
	case hasDate || strings.Contains(code, "m"):
		return dateMark
	}
	return ""
}

// A calendar is the day from which a workbook counts.
type calendar time.Time

// markDates makes each cell that shows a date or a time show only a mark, and returns the calendar.
func markDates(book *excelize.File) (calendar, error) {
	origin := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC) // which is right from March 1900 on
	properties, err := book.GetWorkbookProps()
	if properties.Date1904 != nil && *properties.Date1904 {
		origin = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	var marks []string
	for style, end := book.GetStyle(0); end == nil; style, end = book.GetStyle(len(marks)) {
		marks = append(marks, markOf(style))
	}
	for i, mark := range marks {
		if mark != "" && err == nil {
			var marked int
			if marked, err = book.NewStyle(&excelize.Style{CustomNumFmt: new(`"` + mark + `"`)}); err == nil {
				book.Styles.CellXfs.Xf[i].NumFmtID = book.Styles.CellXfs.Xf[marked].NumFmtID
			}
		}
	}
	return calendar(origin), err
}

// spell returns so many days as a date or a time of day, if the cell shows a mark.
func (c calendar) spell(days float64, shown string) (string, bool) {
	const day, lastDay = 86_400_000, 2_958_465 // milliseconds; the end of the year 9999
	layout := "2006-01-02 15:04:05.999"
	switch {
	case !(0 <= days && days <= lastDay), shown != dateMark && shown != clockMark && shown != bothMark:
		return "", false
	case shown == clockMark && days < 1:
		layout = "15:04:05.999"
	case shown == dateMark && days == math.Trunc(days):
		layout = time.DateOnly
	}
	return time.UnixMilli(time.Time(c).UnixMilli() + int64(math.Round(days*day))).UTC().Format(layout), true
}
