package values

// A checkpoint has each cell, and a record for each piece. It writes the blocks that are in
// memory to one new file, which then serves them. As in a value log, a file is never changed:
// when most of it is garbage, or a compaction wants all garbage gone, the rest is copied to the
// new file too. A few small blocks go into the checkpoint itself.

import (
	"bufio"
	"cmp"
	"errors"
	"io"
	"slices"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/storage/record"
)

// MostInline is the most bytes of blocks that a checkpoint holds in place of a file.
const MostInline = 128 << 10

// A Snapshot is a store at one moment. A nil one is that of an unused store.
type Snapshot struct {
	store  *Store
	cells  []savedCells // by shard
	pieces [][]*piece
	cut    []*piece // all of them, which Write leaves alone
	edits  uint64
	// compactions is their count, and isCompacted set if that has risen since the last checkpoint.
	compactions uint64
	isCompacted bool

	// What Write has done.
	files  []*File
	made   *File
	placed map[*piece]int // offsets in made
}

// BeginSnapshot fixes the moment of a snapshot, which the caller must release. It holds the
// locks of all shards, and has read the cells of the snapshot before.
func (s *Store) BeginSnapshot() *Snapshot {
	shards := s.all()
	if shards == nil {
		return nil
	}
	snap := &Snapshot{store: s, cells: make([]savedCells, len(shards)), edits: s.files.edits.Load()}
	snap.compactions = s.files.compactions.Load()
	snap.isCompacted = snap.compactions != s.files.purged.Load()
	s.files.hold(+1)
	for i := range shards {
		shards[i].cut()
		shards[i].saved, snap.pieces = &snap.cells[i], append(snap.pieces, shards[i].past.Load().pieces)
	}
	snap.cut = slices.Concat(snap.pieces...)
	return snap
}

// Seal seals the logs that the snapshot has cut. That reads reports, so none may be erased before.
func (snap *Snapshot) Seal() {
	for i := 0; snap != nil && i < len(snap.cut); i++ {
		snap.cut[i].seal()
	}
}

// Cells returns the source of the records of the cells. locked calls do under a shard's lock.
func (snap *Snapshot) Cells(locked func(shard int, do func())) record.Source {
	next := 0
	return func(emit record.Emit) bool {
		if snap == nil {
			return false
		}
		locked(next, func() { snap.store.all()[next].prepare(nil) })
		for _, payload := range snap.cells[next] {
			emit(record.Cells, payload)
		}
		snap.cells[next] = nil
		next++
		return next < len(snap.cells)
	}
}

// A Target is the store that a snapshot is written to.
type Target interface {
	// Create writes a file of the checkpoint, and maps it.
	Create(serial uint64, write func(io.Writer) error) (*File, error)
	// Keep makes a file one of the checkpoint's.
	Keep(*File) error
}

// Write emits the records of the pieces, and gives the target their files. A copy gets none
// of the store's own files.
func (snap *Snapshot) Write(emit record.Emit, to Target, isCopy bool) error {
	if snap == nil {
		return nil
	}
	if !isCopy {
		snap.files = snap.worthKeeping()
	}
	moving, err := snap.prepare()
	for _, f := range snap.files {
		err = cmp.Or(err, to.Keep(f))
	}
	if err == nil && !fitsInline(moving) {
		snap.made, err = to.Create(snap.store.files.nextSerial(), func(w io.Writer) error { return snap.writeFile(w, moving) })
	}
	if err != nil {
		return err
	}
	var payload []byte
	for _, p := range slices.Concat(snap.pieces...) {
		if offset, ok := snap.placed[p]; ok {
			payload = appendPiece(payload[:0], p, snap.made.Serial, offset)
		} else if im := p.seal(); slices.Contains(snap.files, im.file) {
			payload = appendPiece(payload[:0], p, im.file.Serial, im.offset)
		} else {
			payload = append(appendPiece(payload[:0], p, 0, 0), im.bytes...)
		}
		emit(record.Block, payload)
	}
	return nil
}

// worthKeeping returns the files that need not be written again, or cannot be.
func (snap *Snapshot) worthKeeping() (kept []*File) {
	byFile := map[*File][]*piece{}
	for _, p := range slices.Concat(snap.pieces...) {
		if f := p.seal().file; f != nil {
			byFile[f] = append(byFile[f], p)
		}
	}
	for f, pieces := range byFile {
		live, counted := len(fileHeader), map[int]bool{}
		for _, p := range pieces {
			if offset := p.seal().offset; !counted[offset] {
				live, counted[offset] = live+p.size(), true
			}
		}
		isWasteful := live < len(f.Image)/2 || snap.isCompacted && (live < len(f.Image) || slices.ContainsFunc(pieces, (*piece).isPartial))
		if !isWasteful || slices.ContainsFunc(pieces, func(p *piece) bool { return p.check() != nil }) {
			kept = append(kept, f)
		}
	}
	slices.SortFunc(kept, func(a, b *File) int { return cmp.Compare(a.Serial, b.Serial) })
	return kept
}

func (p *piece) check() error {
	_, im, err := p.open()
	if err == nil {
		im.close()
	}
	return err
}

// isPartial reports whether a piece's block has objects of other shards.
func (p *piece) isPartial() bool {
	cursors, err := openCursors([]*piece{p})
	defer closeCursors(cursors)
	return err == nil && cursors[0].end-cursors[0].next < cursors[0].objects
}

// prepare merges each shard's newest pieces, which checkpoints would otherwise leave small,
// and returns those that are not in the files to be kept, each with a block of its own.
func (snap *Snapshot) prepare() (moving []*piece, err error) {
	for i := range snap.pieces {
		sh := &snap.store.all()[i]
		newest := sh.fitting(snap.pieces[i], func(p *piece, largest int) bool { return p.seal().file == nil || p.size() <= largest })
		if n := len(newest); n > 1 && newest[n-1].seal().file == nil {
			_ = snap.rewrite(sh, newest) // A damaged piece stays as it is.
		}
		for _, p := range snap.pieces[i] {
			if !slices.Contains(snap.files, p.seal().file) && p.isPartial() {
				err = cmp.Or(err, snap.rewrite(sh, []*piece{p}))
			}
		}
		for _, p := range snap.pieces[i] {
			if !slices.Contains(snap.files, p.seal().file) {
				moving, err = append(moving, p), cmp.Or(err, p.check())
			}
		}
	}
	return moving, err
}

// rewrite merges some neighbours in the snapshot, and in the shard if that still has them.
func (snap *Snapshot) rewrite(sh *shard, pieces []*piece) error {
	all := snap.pieces[sh.index]
	first := slices.Index(all, pieces[0])
	floor := lastTime(all[:first])
	output, err := sh.merged(pieces, func(b *builder, _ geo.ID) { normalise(b, floor, noReports) })
	if err == nil {
		sh.replace(pieces, output...)
		snap.pieces[sh.index] = slices.Concat(all[:first], output, all[first+len(pieces):])
	}
	return err
}

// noReports is the reportsFunc of a snapshot. History may have lost some of that moment's since.
func noReports(_, _, _ geo.Time) ([]geo.Time, error) { return nil, errors.ErrUnsupported }

func fitsInline(pieces []*piece) bool {
	room := MostInline
	for _, p := range pieces {
		if room -= p.size(); room < 0 || p.seal().file != nil {
			return false
		}
	}
	return true
}

func (snap *Snapshot) writeFile(w io.Writer, pieces []*piece) error {
	buffered := bufio.NewWriterSize(w, 256<<10)
	offset, _ := buffered.Write(fileHeader) // Flush returns the first error.
	snap.placed = make(map[*piece]int, len(pieces))
	for _, p := range pieces {
		n, _ := buffered.Write(p.seal().bytes)
		snap.placed[p], offset = offset, offset+n
	}
	return buffered.Flush()
}

// Commit serves the blocks from the files of the store's own checkpoint, once that counts.
func (snap *Snapshot) Commit() {
	if snap == nil {
		return
	}
	s := snap.store
	if f := snap.made; f != nil {
		f.readers.Store(1)
		snap.files, snap.made = append(snap.files, f), nil
		for p, offset := range snap.placed {
			im := &image{bytes: f.Image[offset:][:p.size()], file: f, offset: offset}
			p.image.Swap(im).discharge(s)
		}
	}
	// A merge that a Forget or another merge has overtaken leaves pieces that this checkpoint
	// does not have. Their files stay mapped until the next.
	for i := range s.all() {
		for _, p := range s.all()[i].past.Load().pieces {
			if im := p.image.Load(); im != nil && im.file != nil && !slices.Contains(snap.files, im.file) {
				snap.files = append(snap.files, im.file)
			}
		}
	}
	s.files.keep(snap.files)
	s.files.saved.Store(snap.edits)
	s.files.purged.Store(snap.compactions)
	s.Host.Changed()
}

// Release ends the snapshot.
func (snap *Snapshot) Release() {
	if snap == nil {
		return
	}
	if snap.made != nil {
		snap.made.Unmap()
	}
	snap.store.files.hold(-1)
}
