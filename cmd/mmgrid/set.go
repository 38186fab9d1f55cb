package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

func setCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set STORE --id ID NAME=VALUE...",
		Short: "Set an object's values or its expiry",
		Long: "Set an object's values or its expiry.\n\n" + wrap(
			"A VALUE is a number or a text as it would be in a file, and an empty one clears the attribute. "+
				"The exit status is 1 if the condition of --if does not hold. For a store that is being served, use POST /v1/values."),
		Example: "  mmgrid set fleet --id 367000140 status=moored draught=4.5\n" +
			"  mmgrid set fleet --id 367000140 status=under-way draught= --if \"draught > 4\"\n" +
			"  mmgrid set fleet --id 367000140 --ttl 10m",
		GroupID: dataGroup,
	}
	c, flags := backend.Change{Op: backend.Set, AfterNewest: true}, cmd.Flags()
	c.Time = geo.TimeOf(time.Now())
	flags.StringVar(&c.ID, "id", "", "the object of this `ID`")
	flags.Var(funcFlag{"CONDITION", func(s string) error {
		c.If = s
		_, err := engine.ParseCondition(s)
		return err
	}}, "if", "only if this holds of the object's newest values")
	flags.Var(funcFlag{"TIME", func(s string) (err error) {
		c.AfterNewest = false
		c.Time, err = request.ParseTime(s, time.UTC, geo.TimeOf(time.Now()))
		return err
	}}, "at", "from when the values hold, in UTC unless it says (default now)")
	flags.Var(durationFlag(&c.TTL), "ttl", "take the object out of the present after this long")
	persist := flags.Bool("persist", false, "cancel such an expiry")
	collection := new(string)
	addCollectionFlag(cmd, collection, "the object is of this collection")
	for _, name := range []string{"id", "if", "at", "ttl"} {
		complete(cmd, name)
	}

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) == 0 || c.ID == "" || len(args) == 1 && c.TTL == 0 && !*persist:
			return usagef("set needs a store's directory, --id, and NAME=VALUE, --ttl or --persist")
		case *persist && c.TTL > 0:
			return usagef("--persist cancels what --ttl sets; give one of them")
		}
		for _, pair := range args[1:] {
			name, cell, ok := strings.Cut(pair, "=")
			if !ok {
				return usagef("%q is not NAME=VALUE", pair)
			}
			c.Values = append(c.Values, trackio.ParseValue(name, cell))
		}
		return changeStore(args[0], *collection, func(e *engine.Engine) error {
			if err := c.Make(e); err != nil || !*persist {
				return explainUnmet(cmd, e, c, err)
			}
			return backend.Change{Op: backend.Persist, ID: c.ID}.Make(e)
		})
	}
	return cmd
}

// explainUnmet warns of unknown names in a condition that did not hold, and returns err.
func explainUnmet(cmd *cobra.Command, e *engine.Engine, c backend.Change, err error) error {
	if err != nil && backend.ErrorOf(err).Code == backend.Unmet {
		r := request.Request{Collection: e.CollectionName(), Where: []string{c.If}}
		warnAll(cmd, r.UnknownNames(request.Local{Engine: e}.Schema))
	}
	return err
}
