package trackio

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/backend/write"
	"github.com/mmgrid/mmgrid/internal/trackio/format"
)

// MaxFiles is how many files one call reads, counting those inside archives.
const MaxFiles = 200_000

// A session is one call of Read or ReadPaths.
type session struct {
	Options
	ctx       context.Context
	sink      write.Sink
	filter    *speedFilter // nil without MaxSpeed
	summaries []*Summary
	atPause   func() error // what the stage that is reading does at a pause, or nil

	files                 int
	done, total           int64             // for Progress
	unpacked, transcribed int64             // for MaxBytes
	namesakes             map[string]string // the file that an object is named after
	tagWatch              tagWatch
}

// An input is a file, or what is inside one.
type input struct {
	io.Reader
	name   string
	whole  *io.SectionReader // the same bytes, if they can be read in any order
	layers []string          // the archives and compressions that came off
	listed bool              // found in a folder or an archive, not asked for by name
}

// notTrace returns the error for a file that holds something else, or nothing.
func notTrace(file, text string, args ...any) error {
	return readError(file, format.NotTraceError(fmt.Sprintf(text, args...)))
}

func newSession(ctx context.Context, o Options, sink write.Sink) *session {
	o.Space, o.NamedRows = cmp.Or(o.Space, geo.Earth), cmp.Or(max(o.NamedRows, 0), 5)
	o.given.Others = slices.Concat(o.tagColumns, o.kept, o.mentioned)
	s := &session{Options: o, ctx: ctx, sink: sink, namesakes: map[string]string{}}
	if o.MaxSpeed > 0 {
		s.filter = newSpeedFilter(&o)
	}
	return s
}

// finish delivers what is still held when the reading has ended in err.
func (s *session) finish(err error) ([]Summary, error) {
	err = cmp.Or(s.filter.flush(), err) // its rows come before the failure
	var summaries []Summary
	for _, summary := range s.summaries {
		summaries = append(summaries, *summary)
	}
	return summaries, err
}

// sinkRows is the sink for a batch that must not pass for a pause.
func (s *session) sinkRows(b *write.Batch) error {
	if len(b.Reports) == 0 {
		return nil
	}
	return s.sink(b)
}

// Read reads the traces in r, whose format it tells from the content. The name
// is for messages, and for the object if no column names one. Whatever the
// error, the summaries cover all that was delivered.
func Read(ctx context.Context, r io.Reader, name string, o Options, sink write.Sink) ([]Summary, error) {
	s := newSession(ctx, o, sink)
	if o.Live {
		r = WatchPauses(r, s.paused)
	}
	return s.finish(s.read(input{Reader: &meter{r, s.advance}, name: name}))
}

// ReadPaths is like [Read] for files, folders and "-", in the order given. A
// folder's files are read in the order of their paths, and those that are not
// traces are passed over with a warning.
func ReadPaths(ctx context.Context, paths []string, o Options, sink write.Sink) ([]Summary, error) {
	s := newSession(ctx, o, sink)
	files := make([][]string, len(paths))
	for i, p := range paths {
		var err error
		if files[i], err = s.list(p); err != nil {
			return nil, err
		}
	}
	if slices.Contains(paths, "-") {
		s.total = 0
	}
	for i, p := range paths {
		err := s.readGroup(p, func() error {
			for _, file := range files[i] {
				if err := s.readPath(file, file != p); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return s.finish(err)
		}
	}
	return s.finish(nil)
}

// list returns the files that a path stands for, and adds up their sizes.
func (s *session) list(root string) (files []string, err error) {
	if root == "-" {
		return []string{root}, nil
	}
	info, err := os.Stat(root)
	if err != nil {
		return nil, pathError(root, err)
	}
	if !info.IsDir() {
		s.total += info.Size()
		return []string{root}, nil
	}
	err = fs.WalkDir(os.DirFS(root), ".", func(name string, entry fs.DirEntry, err error) error {
		file := filepath.Join(root, name)
		switch {
		case err != nil:
			return pathError(file, err)
		case isAside(name) && entry.IsDir():
			return fs.SkipDir
		case isAside(name) || entry.IsDir():
			return nil
		}
		info, err := os.Stat(file) // through a link
		if err != nil {
			return pathError(file, err)
		}
		if info.Mode().IsRegular() {
			files, s.total = append(files, file), s.total+info.Size()
		}
		return nil
	})
	return files, err
}

func pathError(name string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// isAside reports whether a folder's entry is one that nobody means as data.
func isAside(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		if part == "__MACOSX" || strings.HasPrefix(part, ".") && part != "." && part != ".." {
			return true
		}
	}
	stem := strings.ToLower(stemOf(name))
	return stem == "_success" || stem == "readme" || stem == "license" || stem == "licence"
}

// stemOf returns a file's name without its folder and extensions.
func stemOf(name string) string {
	name = path.Base(filepath.ToSlash(name))
	for slices.Contains([]string{".gz", ".zst", ".zstd", ".bz2"}, strings.ToLower(path.Ext(name))) {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	return cmp.Or(strings.TrimSuffix(name, path.Ext(name)), name, "stream")
}

// readGroup runs read, and fails if that came upon no trace.
func (s *session) readGroup(name string, read func() error) error {
	before := len(s.summaries)
	if err := read(); err != nil {
		return err
	}
	found := s.summaries[before:]
	switch {
	case slices.ContainsFunc(found, func(f *Summary) bool { return f.Format != "" }):
		return nil
	case len(found) > 0:
		s.summaries = s.summaries[:before]
		// The parts of a shapefile say more than the text files that come with them.
		if i := slices.IndexFunc(found, func(f *Summary) bool { return strings.Contains(f.Warnings[0], "convert") }); i >= 0 {
			found = found[i:]
		}
		return format.NotTraceError(name + " holds no trace: " + found[0].Warnings[0])
	}
	return format.NotTraceError(name + " holds no trace")
}

func (s *session) readPath(name string, listed bool) error {
	if name == "-" {
		return s.read(input{Reader: &meter{cmp.Or[io.Reader](s.Stdin, os.Stdin), s.advance}, name: "stdin"})
	}
	f, err := os.Open(name)
	if err != nil {
		return pathError(name, err)
	}
	defer f.Close()
	in := input{Reader: &meter{f, s.advance}, name: name, listed: listed}
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
		end := s.done + info.Size()
		advance := func(n int64) error { return s.advance(min(n, max(end-s.done, 0))) }
		in.whole = io.NewSectionReader(&meterAt{f, advance}, 0, info.Size())
		defer func() { _ = advance(info.Size()) }() // not every byte has to be read
	}
	return s.read(in)
}

// read reads one file, or passes over it.
func (s *session) read(in input) error {
	if s.files++; s.files > MaxFiles {
		return fmt.Errorf("%s: there are more than the limit of %d files; read them in parts", in.name, MaxFiles)
	}
	err := s.unpack(in)
	if _, ok := errors.AsType[format.NotTraceError](err); ok && in.listed {
		s.summaries = append(s.summaries, &Summary{File: in.name, Warnings: []string{"passed over " + err.Error()}})
		return nil
	}
	return err
}

// objectName names the one object of a file that has no column for it. Files of
// one name in two folders must not merge into one object unnoticed.
func (s *session) objectName(sum *Summary) string {
	name := stemOf(sum.File)
	full := path.Join(path.Dir(filepath.ToSlash(sum.File)), name)
	if first, ok := s.namesakes[name]; ok && first != full {
		sum.warnf("another file has the same name, so this one's object is %q (--name)", full)
		return full
	}
	s.namesakes[name] = full
	return name
}

func (s *session) advance(n int64) error {
	s.done += n
	if s.Progress != nil {
		s.Progress(s.done, s.total)
	}
	return s.ctx.Err()
}

// charge counts bytes against MaxBytes.
func (s *session) charge(n int64) error { return s.spend(&s.unpacked, n) }

// chargeTranscript counts against a budget of its own, as a transcript repeats its file.
// It may
// be far the larger, where many rows share one value.
func (s *session) chargeTranscript(n int64) error { return s.spend(&s.transcribed, n) }

func (s *session) spend(account *int64, n int64) error {
	if *account += n; s.MaxBytes > 0 && *account > s.MaxBytes {
		return fmt.Errorf("%w: more than %d bytes once unpacked; send it in parts", ErrTooLarge, s.MaxBytes)
	}
	return s.ctx.Err()
}

// A meter tells count of the bytes read, and fails if count does.
type meter struct {
	r     io.Reader
	count func(int64) error
}

func (m *meter) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	return n, cmp.Or(m.count(int64(n)), err)
}

type meterAt struct {
	r     io.ReaderAt
	count func(int64) error
}

func (m *meterAt) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.r.ReadAt(p, offset)
	return n, cmp.Or(m.count(int64(n)), err)
}

// notTraceIf returns an error by which the file is passed over, or else one that fails the reading.
func notTraceIf(passes bool, file, text string, args ...any) error {
	if passes {
		return notTrace(file, text, args...)
	}
	return readError(file, fmt.Errorf(text, args...))
}
