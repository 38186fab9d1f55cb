package values

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"unique"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/model/fixed"
	"github.com/mmgrid/mmgrid/internal/model/sharding"
)

// MaxNames is the most attributes that a store admits.
const MaxNames = 1024

// A Host is the engine of a Store. None of its methods takes a shard's lock.
type Host interface {
	// Has reports whether the grid has the object, present or not, and Objects how many
	// of a shard it has.
	Has(id geo.ID) bool
	Objects(shard int) int
	// Newest returns an object's newest report that is not after t, or a tombstone.
	Newest(id geo.ID, t geo.Time) (fixed.Row, error)
	// Reports visits the reports of some ascending objects in an interval, each one's in order.
	Reports(ids []geo.ID, from, to geo.Time, visit func([]fixed.Row)) error
	// Retention returns for how many milliseconds history is kept, or 0.
	Retention() geo.Time
	// Changed tells that history has been sealed, merged or moved to a file.
	Changed()
}

// A Config is what a Store is made from.
type Config struct {
	Host    Host
	Shards  int
	Workers int
	History bool
	// Budget, if it is not 0, is about the most bytes for the logs.
	Budget int64
}

// A Store is the values of a collection. It allocates nothing until its first write. The
// methods that change an object need the lock of its shard.
type Store struct {
	Config
	shards atomic.Pointer[[]shard]
	// Bytes of the tables, dictionaries and logs, and of the blocks that are not in files.
	present, resident atomic.Int64

	namesMu sync.Mutex
	names   atomic.Pointer[map[Name]*int] // copy-on-write; how many shards have a column of each

	mergers chan struct{} // a semaphore
	merging sync.WaitGroup
	closed  atomic.Bool
	files   files
}

// A shard is the values of one of the engine's shards.
type shard struct {
	table atomic.Pointer[table]
	past  atomic.Pointer[past]
	// seq is odd while cells change, and backdated is the seq after the last change that was
	// not later than its cell's run.
	seq, backdated atomic.Uint64
	// erasures counts the times that values were taken away. It rises after their reports have
	// gone, and before a reader can miss the values.
	erasures atomic.Uint64
	texts    dictionary

	store *Store
	index int

	// The writer's.
	log     logWriter
	charged int64
	saved   *savedCells // of a snapshot that has yet to read them

	publishing sync.Mutex // held to replace past
	rewriting  sync.Mutex // held by a merge or by retention
	mergeDue   atomic.Bool
}

// New returns an empty store.
func New(config Config) *Store { return &Store{Config: config} }

// IsUsed reports whether the store has ever been written to.
func (s *Store) IsUsed() bool { return s.shards.Load() != nil }

func (s *Store) all() []shard {
	if shards := s.shards.Load(); shards != nil {
		return *shards
	}
	return nil
}

// open is all for a writer.
func (s *Store) open() []shard {
	if shards := s.all(); shards != nil {
		return shards
	}
	s.namesMu.Lock()
	defer s.namesMu.Unlock()
	if !s.IsUsed() {
		shards := make([]shard, s.Shards)
		for i := range shards {
			shards[i].store, shards[i].index = s, i
			shards[i].past.Store(noPast)
		}
		s.mergers = make(chan struct{}, s.Workers)
		s.shards.Store(&shards)
	}
	return s.all()
}

// shardOf returns an object's shard and hash. The shard is nil in an unused store.
func (s *Store) shardOf(id geo.ID) (*shard, uint64) {
	shards, hash := s.all(), sharding.Key(id)
	if shards == nil {
		return nil, hash
	}
	return &shards[sharding.OfKey(hash, len(shards))], hash
}

// Memory returns about the bytes that the store holds.
func (s *Store) Memory() int64 { return s.present.Load() + s.resident.Load() }

// Resident returns the part of Memory that a checkpoint can move to a file.
func (s *Store) Resident() int64 { return s.resident.Load() }

// charge brings the store's count up to date with a shard. Small differences wait, since all
// writers share that count.
func (sh *shard) charge() {
	bytes := sh.table.Load().memory() + sh.texts.bytes + sh.log.bytes
	if difference := bytes - sh.charged; max(difference, -difference) > bytes/32 {
		sh.charged = bytes
		sh.store.present.Add(difference)
	}
}

// WaitIdle returns when no merge is running. No writer may be at work.
func (s *Store) WaitIdle() { s.merging.Wait() }

// Close waits for the merges, and unmaps the files. No writer may be left.
func (s *Store) Close() {
	s.closed.Store(true)
	s.merging.Wait()
	s.files.keep(nil)
}

// Intern appends the Names of some columns.
func Intern(dst []Name, columns []geo.Column) []Name {
	for i := range columns {
		dst = append(dst, unique.Make(columns[i].Name))
	}
	return dst
}

func (s *Store) known() map[Name]*int {
	if names := s.names.Load(); names != nil {
		return *names
	}
	return nil
}

// Names returns the attributes that some object has a run of, ascending.
func (s *Store) Names() []string {
	var names []string
	for name := range s.known() {
		names = append(names, name.Value())
	}
	slices.Sort(names)
	return names
}

// AdmitNames returns why distinct names would be too many, or nil. Writers that ask at the
// same time may together pass the limit.
func (s *Store) AdmitNames(names []Name) error {
	known := s.known()
	total := len(known)
	if total+len(names) <= MaxNames {
		return nil
	}
	for _, name := range names {
		if known[name] != nil {
			continue
		}
		if total++; total > MaxNames {
			return fmt.Errorf("the attribute %q is one more than the %d that a collection can have; put what varies in values, not in names",
				name.Value(), MaxNames)
		}
	}
	return nil
}

// AdmitTexts returns why a shard cannot take so many more texts, or nil.
func (s *Store) AdmitTexts(shard, texts int) error {
	if shards := s.all(); shards != nil && len(shards[shard].texts.byText)+texts > MaxTexts {
		return fmt.Errorf("a shard of the collection has reached %d different texts; clear some, or use numbers", MaxTexts)
	}
	return nil
}

// replaceTable publishes a copy of the table with these columns, or none if there are none.
func (sh *shard) replaceTable(names []Name) *table {
	old := sh.table.Load()
	var next *table
	if len(names) > 0 {
		next = old.copied(names)
	}
	sh.table.Store(next)
	if before := old.names(); !slices.Equal(before, names) {
		sh.store.countNames(before, names)
	}
	return next
}

func (s *Store) countNames(before, after []Name) {
	s.namesMu.Lock()
	defer s.namesMu.Unlock()
	known, isCopy := s.known(), false
	own := func() {
		if !isCopy {
			shared := known
			known, isCopy = make(map[Name]*int, len(shared)+1), true
			maps.Copy(known, shared)
		}
	}
	for _, name := range after {
		if known[name] == nil {
			own()
			known[name] = new(int)
		}
		*known[name]++
	}
	for _, name := range before {
		if *known[name]--; *known[name] == 0 {
			own()
			delete(known, name)
		}
	}
	s.names.Store(&known)
}
