package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

const zoneFlag = "tz"

// sourceFlags say how files are read.
type sourceFlags struct {
	// isOneAnswer says that the files are loaded for nothing but the query.
	isOneAnswer bool

	reading   trackio.Options
	zone      string
	speedUnit speedUnit
	plane     string // "", fittedPlane or bounds

	collection string // where the reports go, and what is asked about
	ttl        time.Duration
	// keepsAll makes attributes of all columns of files, unless --keep chooses.
	keepsAll bool
}

// prepare chooses the collection of a query. Of files, it keeps the columns that the query
// names, or all if it names none and is one that lists attributes.
func (f *sourceFlags) prepare(r *request.Request) {
	named := r.Attributes()
	f.reading.KeepIfPresent(named...)
	f.collection, f.keepsAll = r.Collection, f.keepsAll || r.Kind.Descriptor().ListsAttributes && len(named) == 0
}

// addTTLFlag is for a command that loads files to keep.
func (f *sourceFlags) addTTLFlag(cmd *cobra.Command) {
	cmd.Flags().Var(durationFlag(&f.ttl), "ttl", "take each object of the files out of the present after this long")
	complete(cmd, "ttl")
}

func addSourceFlags(cmd *cobra.Command) *sourceFlags {
	f, flags := new(sourceFlags), cmd.Flags()
	add := func(name, value, usage string, set func(string) error) {
		setSection(flags.VarPF(funcFlag{value, set}, name, "", usage), sectionReading)
		complete(cmd, name)
	}
	flags.BoolVar(&f.reading.Strict, "strict", false, "fail at the first bad row, rather than skip and count it")
	setSection(flags.Lookup("strict"), sectionReading)
	add(zoneFlag, "ZONE", "the zone of times that name none, in files and flags (default UTC)", func(s string) (err error) {
		f.zone = s
		f.reading.Zone, err = trackio.ParseZone(s)
		return err
	})
	add(planeFlag, "[W,S,E,N]", "coordinates are x and y on a plane with these bounds, or with bounds fitted to the files", f.setPlane)
	flags.Lookup(planeFlag).NoOptDefVal = fittedPlane
	for _, flag := range trackio.Flags {
		usage, set := flag.Usage, func(s string) error { return f.reading.Set(flag.Name, s) }
		if flag.Name == speedUnitFlag && cmd.GroupID == queryGroup {
			usage, set = speedUnitHelp, func(s string) error { return f.speedUnit.set(&f.reading, s) }
		}
		add(flag.Name, "TEXT", usage, set)
	}
	return f
}

func needSource(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return usagef("%s needs something to read: trace files, a folder, or - for standard input", cmd.Name())
	}
	return nil
}

// storeAmong returns the store that paths name, or "" if they name files.
func storeAmong(paths []string) (string, error) {
	i := slices.IndexFunc(paths, engine.IsStore)
	switch {
	case i < 0:
		return "", nil
	case len(paths) > 1:
		return "", usagef("%s is a store, which must be the only source; 'mmgrid load' adds files to it", paths[i])
	}
	return paths[i], nil
}

// A source is an open store, or files loaded into memory.
type source struct {
	request.Local // of the chosen collection
	root          *engine.Engine
	stored        bool
	files         []trackio.Summary
}

// open opens a store for reading, or loads files. The caller closes the root.
func (f *sourceFlags) open(cmd *cobra.Command, paths []string) (*source, error) {
	store, err := storeAmong(paths)
	if err != nil {
		return nil, err
	}
	if store == "" {
		if f.keepsAll && !cmd.Flags().Changed("keep") {
			_ = f.reading.Set("keep", "all") // it fails only for a bad list
		}
		return f.openAndLoad(cmd, paths, engine.Options{})
	}
	for _, flag := range trackio.Flags {
		if cmd.Flags().Changed(flag.Name) && (flag.Name != speedUnitFlag || !f.speedUnit.forAnswer) {
			return nil, usagef("--%s says how to read files, but %s is a store; give it to 'mmgrid load'", flag.Name, store)
		}
	}
	return f.openAndLoad(cmd, nil, engine.Options{Dir: store, ReadOnly: true})
}

// openAndLoad opens an engine in the space that the flags ask for, and loads
// the files, if any, into it. The caller closes the root.
func (f *sourceFlags) openAndLoad(cmd *cobra.Command, paths []string, options engine.Options) (*source, error) {
	if f.plane == fittedPlane && !engine.IsStore(options.Dir) {
		release, err := f.fitPlane(cmd, paths)
		defer release()
		if err != nil {
			return nil, err
		}
	}
	options.Space = f.reading.Space
	rollback := rollbackOf(options.Dir)
	root, err := engine.Open(options)
	if err != nil {
		return nil, err
	}
	e, err := root.Collection(f.collection)
	if err != nil {
		return nil, errors.Join(err, root.Close(), rollback())
	}
	src := &source{Local: request.Local{Engine: e}, root: root, stored: options.Dir != ""}
	if torn := e.Stats().TornTail; torn > 0 && !options.ReadOnly {
		warn(cmd.ErrOrStderr(), "%s was not closed; cut off the %s of an unfinished write", options.Dir, render.Bytes(torn))
	}
	if f.plane != "" && !e.Space().IsPlane() {
		err = fmt.Errorf("the store %s is on Earth; leave out --plane", options.Dir)
	} else if len(paths) > 0 {
		src.files, err = f.load(cmd, paths, e)
	}
	switch {
	case err == nil:
		return src, nil
	case e.Stats().Accepted == 0:
		return nil, errors.Join(err, root.Close(), rollback())
	case src.stored:
		warn(cmd.ErrOrStderr(), "what was read so far stays in %s; loading it again will change no answer", options.Dir)
	}
	return nil, errors.Join(err, root.Close())
}

// rollbackOf returns a function that removes a new store from dir, if dir is absent or
// empty. An unused store would bind the next attempt to this one's space.
func rollbackOf(dir string) func() error {
	entries, err := os.ReadDir(dir)
	absent := errors.Is(err, fs.ErrNotExist)
	if dir == "" || len(entries) > 0 || err != nil && !absent {
		return func() error { return nil }
	}
	emptyStore := []string{".manifest", ".checkpoint", ".log", ".lock"}
	return func() error {
		made, err := os.ReadDir(dir)
		for _, entry := range made {
			if slices.Contains(emptyStore, filepath.Ext(entry.Name())) {
				err = errors.Join(err, os.Remove(filepath.Join(dir, entry.Name())))
			}
		}
		if absent {
			_ = os.Remove(dir) // it stays if another program has put something in it
		}
		return err
	}
}

// load reads files into e, and tells the user what it skipped.
func (f *sourceFlags) load(cmd *cobra.Command, paths []string, e *engine.Engine) ([]trackio.Summary, error) {
	files, err := f.read(cmd, "loading", paths, e.Space(), backend.Into(e).WithTTL(f.ttl))
	warnOfFiles(cmd.ErrOrStderr(), files, err)
	return files, err
}

func (f *sourceFlags) read(cmd *cobra.Command, doing string, paths []string, space geo.Space, sink write.Sink) ([]trackio.Summary, error) {
	options := f.reading
	options.Space = space
	if options.Stdin == nil && slices.Contains(paths, "-") {
		options.Stdin = stdin(cmd)
	}
	bar := newProgress(cmd.ErrOrStderr(), doing)
	defer bar.clear()
	options.Progress = bar.show
	return trackio.ReadPaths(cmd.Context(), paths, options, sink)
}

// warnOfFiles gives the first few warnings and bad rows, but none that failure
// is about to repeat.
func warnOfFiles(w io.Writer, files []trackio.Summary, failure error) {
	const mostRows, mostWarnings = 5, 10
	var rows, warnings []string
	var rejected int64
	for _, file := range files {
		rejected += file.Rejected
		warnings = append(warnings, file.Warnings...)
		for _, row := range file.First {
			if failure == nil || !strings.Contains(failure.Error(), row.Error()) {
				rows = append(rows, row.Error())
			}
		}
	}
	for _, text := range slices.Concat(warnings[:min(len(warnings), mostWarnings)], rows[:min(len(rows), mostRows)]) {
		warn(w, "%s", text)
	}
	if len(warnings) > mostWarnings {
		warn(w, "and %s; 'mmgrid info' gives them all", render.Counted(len(warnings)-mostWarnings, "more warning"))
	}
	if rejected > 0 && failure == nil {
		warn(w, "skipped %s; 'mmgrid info' counts them by cause, and --strict makes them fatal", render.Counted(rejected, "bad row"))
	}
}

// now is the clock for a store, and for files their newest report.
func (s *source) now() geo.Time {
	if s.stored {
		return geo.TimeOf(time.Now())
	}
	return s.Engine.Stats().To
}

// Answer completes the engine's summary.
func (s *source) Answer(ctx context.Context, r *request.Request) iter.Seq2[request.Row, error] {
	return func(yield func(request.Row, error) bool) {
		for row, err := range s.Local.Answer(ctx, r) {
			if row.Summary != nil {
				row.Summary.SetFiles(s.files)
				err = s.recount(ctx, row.Summary)
			}
			if !yield(row, err) {
				return
			}
		}
	}
}

// recount counts repeated reports once, which the engine's running total does
// only in time. It reads all of history, so it leaves a long one alone.
func (s *source) recount(ctx context.Context, summary *request.Summary) error {
	const most = 10_000_000
	if summary.Reports == 0 || summary.Reports > most {
		return nil
	}
	for row, err := range s.Local.Answer(ctx, &request.Request{Kind: request.Track, Count: true}) {
		if summary.Reports = row.Count; err != nil {
			return err
		}
	}
	return nil
}
