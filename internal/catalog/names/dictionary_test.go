package names

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/seeded"
)

func TestOnlyCanonicalDecimalsAreNumbers(t *testing.T) {
	for text, want := range map[string]geo.ID{"0": 0, "42": 42, "9223372036854775807": geo.FirstNamedID - 1} {
		if id, ok := New().Lookup(text); !ok || id != want || New().Text(id) != text {
			t.Errorf("%s is %d, %v", text, id, ok)
		}
	}
	for _, text := range []string{"", "007", "00", "-1", "+1", "3003e5", "1.0", " 1", "１", "9223372036854775808", "18446744073709551617"} {
		if id, ok := Number(text); ok {
			t.Errorf("%q is the number %d", text, id)
		}
	}
}

func TestNamesAreNeitherEmptyNorTooLong(t *testing.T) {
	for length, good := range map[int]bool{0: false, 1: true, MaxLength: true, MaxLength + 1: false} {
		if err := Check(strings.Repeat("x", length)); (err == nil) != good {
			t.Errorf("%d bytes: %v", length, err)
		}
	}
}

func TestNumbersComeByValueAndThenNamesBytewise(t *testing.T) {
	d := New()
	ids := []geo.ID{d.Issue("b"), 10, d.Issue("é"), d.Issue("007"), 9, d.Issue("B")}
	slices.SortFunc(ids, d.Compare)
	var texts []string
	for _, id := range ids {
		texts = append(texts, d.Text(id))
	}
	if got := strings.Join(texts, " "); got != "9 10 007 B b é" {
		t.Errorf("the order is %s", got)
	}
}

func TestIDsAreNeverReissuedAndMemoryFollowsTheNamesInUse(t *testing.T) {
	d, random, inUse := New(), seeded.Rand(1, 1), map[string]geo.ID{}
	last := geo.FirstNamedID - 1
	for range 6 * directorySize {
		text := fmt.Sprint("n", random.IntN(300))
		id, known := d.Lookup(text)
		if id != inUse[text] || known != d.Has(id) {
			t.Fatalf("%s is %d, want %d", text, id, inUse[text])
		}
		if known {
			d.Free(id)
			delete(inUse, text)
			continue
		}
		if id = d.Issue(text); id <= last {
			t.Fatalf("%d is issued after %d", id, last)
		}
		inUse[text], last = id, id
	}
	d.byID.walk(func(e *entry) {
		if inUse[e.text] != e.id {
			t.Errorf("the walk has %s as %d", e.text, e.id)
		}
		d.Free(e.id)
	})
	if d.Memory() != 0 || len(d.byID.all()) != 0 {
		t.Errorf("no names take %d bytes and %d racks", d.Memory(), len(d.byID.all()))
	}
}

func TestAReleasedNameThatIsAskedForGetsAnotherRound(t *testing.T) {
	d := New()
	id := d.Issue("bus")
	if !d.Release(id) || d.Release(id) {
		t.Fatal("only the first release counts")
	}
	d.Lookup("bus")
	if d.Evict(id) || !d.Has(id) {
		t.Fatal("it was evicted although looked up")
	}
	if !d.Evict(id) || d.Has(id) {
		t.Fatal("it outlived its second round")
	}
}

func TestRestoreDisplacesWhateverHadTheIDOrTheText(t *testing.T) {
	d := New()
	a, b := d.Issue("a"), d.Issue("b")
	d.Restore(b, "a")
	d.Restore(b+100, "c")
	if _, known := d.Lookup("b"); known || d.Has(a) || d.Issue("a") != b || d.Issue("d") != b+101 {
		t.Errorf("a is %d and d is %d", d.Issue("a"), d.Issue("d"))
	}
}

func TestRacingCallersGetOneIDForAName(t *testing.T) {
	const names = 3000
	d, issued := New(), 0
	d.Issued = func(geo.ID, string) { issued++ }
	var callers sync.WaitGroup
	for range 4 {
		callers.Go(func() {
			for i := range names {
				if text := fmt.Sprint("n", i); d.Text(d.Issue(text)) != text {
					t.Errorf("%s came back as %s", text, d.Text(d.Issue(text)))
				}
			}
		})
	}
	if callers.Wait(); issued != names {
		t.Errorf("%d IDs for %d names", issued, names)
	}
}
