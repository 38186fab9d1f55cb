package main

// --speed-unit gives the unit of an answer's speeds. It also gives that of a file's, which
// was its first meaning, and it keeps that meaning for a file that does not say its own.
// IN:OUT gives both.

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

const (
	speedUnitFlag = "speed-unit"
	speedUnitHelp = "m/s, km/h, mph, knots, ft/s or cm/s: of the speeds in a file that does not say its own, " +
		"otherwise of those in the answer; IN:OUT gives both"
)

// A speedUnit is what --speed-unit was given.
type speedUnit struct {
	text string
	// forAnswer says that the query shows speeds, so a single unit may be theirs.
	forAnswer bool
}

// set takes the flag's value, and tells the reader of files its part.
func (u *speedUnit) set(reading *trackio.Options, s string) error {
	u.text = s
	in, out, both := strings.Cut(s, ":")
	if both {
		if _, err := trackio.ParseSpeedUnit(out); err != nil {
			return err
		}
	}
	return reading.Set(speedUnitFlag, in)
}

// prepare is called before the source is opened.
func (u *speedUnit) prepare(reading *trackio.Options, command request.Command, r *request.Request) {
	_, takesUnit := command.Param(speedUnitFlag)
	if u.forAnswer = takesUnit && r.ShowsSpeed() && u.text != ""; u.forAnswer && !strings.Contains(u.text, ":") {
		reading.YieldSpeedUnit()
	}
}

// ofAnswer returns the values of the query's parameter, once the source is open.
func (u *speedUnit) ofAnswer(cmd *cobra.Command, files []trackio.Summary) []string {
	_, out, both := strings.Cut(u.text, ":")
	switch {
	case both:
		return []string{out}
	case slices.ContainsFunc(files, func(file trackio.Summary) bool { return file.SpeedUnitGiven }):
		warn(cmd.ErrOrStderr(), "the file does not say its unit of speed, so it is read as %s and the answer is in m/s; "+
			"--speed-unit IN:OUT gives both, as in m/s:%[1]s", u.text)
		return nil
	}
	return []string{u.text}
}
