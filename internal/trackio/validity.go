package trackio

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/internal/trackio/scalar"
	"github.com/mmgrid/mmgrid/internal/trackio/vocab"
)

var (
	// NMEA's status is A for active and V for void.
	invalidMarks = strings.Split("false,f,no,n,0,0.0,v,void,invalid,none,no fix,nofix,no_fix", ",")
	validMarks   = strings.Split("true,t,yes,y,1,1.0,a,valid,ok,2d,3d,sps,dgps,pps,rtk", ",")
)

func isAmong(marks []string, cell []byte) bool {
	return slices.ContainsFunc(marks, func(mark string) bool { return len(mark) == len(cell) && bytes.EqualFold(cell, []byte(mark)) })
}

// chooseValidity finds the column that says whether the device had a fix.
func (c *chooser) chooseValidity() (err error) {
	l := c.l
	isMark := func(v []byte) bool { return isAmong(invalidMarks, v) || isAmong(validMarks, v) }
	if c.given.Column[vocab.Validity] != "" {
		l.validity, err = c.choose(vocab.Validity, "", "valid-column", nil)
	} else {
		l.validity = c.firstUnused(func(i int) bool {
			switch label := c.labels[i]; {
			case label.Is("valid", "isvalid", "validity", "validfix", "fixvalid", "gpsvalid", "positionvalid", "locationvalid", "hasfix"):
				return c.mostly(i, isMark)
			case label.Is("fixquality", "fixtype", "gpsfix", "gpsquality", "gpsqual", "fixstatus", "gpsfixtype"):
				return c.mostly(i, isMark) || c.isWithin(i, 0, 9)
			case label.Is("fix"): // which may also number them
				return c.mostly(i, isMark) && !c.any(i, isWhole)
			case label.Is("status", "gpsstatus"):
				isLetter := func(v []byte) bool { return string(v) == "A" || string(v) == "V" }
				return c.all(i, isLetter) && (label.Has("gps") || l.lon.side != absent || l.lon.isPacked)
			}
			return false
		})
	}
	if l.validity != absent && (c.hasValues(l.validity) || !c.t.schema.IsOneObject) {
		c.t.note("validity", c.t.header[l.validity])
	}
	return err
}

// isMarkedValid rejects a row whose device had no fix. Its position is an old one, or none.
func (w *worker) isMarkedValid() bool {
	cell := w.row.Cell(w.l.validity)
	return !isAmong(invalidMarks, cell) || w.reject(markedInvalid, func() string {
		return fmt.Sprintf("the position is not valid: %s is %s (--valid-column none reads it)", scalar.Excerpt(w.l.header[w.l.validity]), scalar.Excerpt(cell))
	})
}
