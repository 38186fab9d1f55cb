// Package xlsx reads the sheets of an Excel workbook.
//
// A cell gives the value that it stores, not the rounded one that it shows. A date is stored as a
// number of days, and only its style tells it from other numbers.
package xlsx

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/mmgrid/mmgrid/internal/trackio/delimited"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// Format is Office Open XML, as Excel has written it since 2007.
var Format = format.Format{Name: "xlsx", Member: "xl/workbook.xml", Sheets: sheets}

// maxUnpackedBytes holds a full sheet of a million rows and some thirty columns.
const maxUnpackedBytes = 2 << 30

func sheets(in *format.Input, visit func(name string, csv io.Reader) error) (err error) {
	if err := check(in); err != nil {
		return err
	}
	defer catch(&err)
	book, err := excelize.OpenReader(io.NewSectionReader(in.Whole, 0, in.Whole.Size()), excelize.Options{UnzipSizeLimit: maxUnpackedBytes})
	if err != nil {
		return damaged(err)
	}
	defer func() { err = errors.Join(err, book.Close()) }()
	dates, err := markDates(book)
	if err != nil {
		return damaged(err)
	}
	for _, name := range book.GetSheetList() {
		s := &sheet{dates: dates}
		if err := s.open(book, name); err != nil {
			return damaged(err)
		}
		if err := errors.Join(visit(name, s), s.stored.Close(), s.shown.Close()); err != nil {
			return err
		}
	}
	return nil
}

func damaged(cause error) error {
	return fmt.Errorf("the workbook is damaged (%w); save it again, or as CSV", cause)
}

// catch is deferred by whatever calls the library, which trusts the numbers in a file.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = damaged(fmt.Errorf("%v", cause))
	}
}

// check charges what the workbook unpacks to, and makes sure that its XML is whole. The
// library would take a fault there for the end of a sheet.
func check(in *format.Input) error {
	archive, err := zip.NewReader(in.Whole, in.Whole.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return err
	}
	var total uint64
	for _, f := range archive.File {
		if total += min(f.UncompressedSize64, maxUnpackedBytes+1); total > maxUnpackedBytes {
			return fmt.Errorf("the workbook unpacks to more than the limit of %d GiB; save it as CSV", maxUnpackedBytes>>30)
		}
	}
	if err := in.Charge(int64(total)); err != nil {
		return err
	}
	for _, f := range archive.File {
		if name := strings.ToLower(f.Name); strings.HasSuffix(name, ".xml") && (strings.Contains(name, "sheet") || strings.Contains(name, "strings")) {
			if err := checkXML(f); err != nil {
				return damaged(fmt.Errorf("%s: %w", f.Name, err))
			}
		}
	}
	return nil
}

func checkXML(f *zip.File) error {
	r, err := f.Open()
	if err != nil {
		return err
	}
	for decoder := xml.NewDecoder(r); err == nil; {
		_, err = decoder.Token()
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return errors.Join(err, r.Close())
}

// A sheet reads as CSV. It goes through the rows twice at once: for what they store, and for
// what they show, which after [markDates] tells the dates.
type sheet struct {
	dates         calendar
	stored, shown *excelize.Rows
	text          []byte
	width         int
}

func (s *sheet) open(book *excelize.File, name string) (err error) {
	if s.stored, err = book.Rows(name); err == nil {
		s.shown, err = book.Rows(name)
	}
	return err
}

func (s *sheet) Read(p []byte) (n int, err error) {
	defer catch(&err)
	for len(s.text) < len(p) && s.stored.Next() && s.shown.Next() {
		stored, err := s.stored.Columns(excelize.Options{RawCellValue: true})
		shown, failure := s.shown.Columns()
		if err := errors.Join(err, failure); err != nil {
			return 0, err
		}
		s.appendRow(stored, append(shown, make([]string, len(stored))...))
	}
	if n = copy(p, s.text); n == 0 && len(p) > 0 {
		return 0, cmp.Or(s.stored.Error(), s.shown.Error(), io.EOF)
	}
	s.text = s.text[:copy(s.text, s.text[n:])]
	return n, nil
}

func (s *sheet) appendRow(stored, shown []string) {
	const exactDigits = 16
	for i, cell := range stored {
		if v, err := strconv.ParseFloat(cell, 64); err == nil {
			if date, isDate := s.dates.spell(v, shown[i]); isDate {
				cell = date
			} else if len(cell) > exactDigits && strings.Contains(cell, ".") { // 0.1 is stored as 0.10000000000000001
				cell = strconv.FormatFloat(v, 'f', -1, 64)
			}
		}
		s.text = append(delimited.AppendCell(s.text, []byte(cell)), ',')
	}
	// A row ends at its last cell that has a value, so it is padded to the widest so far.
	s.width = max(s.width, len(stored))
	if len(stored) > 0 {
		s.text = append(s.text[:len(s.text)-1], strings.Repeat(",", s.width-len(stored))...)
	}
	s.text = append(s.text, '\n')
}
