package engine_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/oracle/await"
	"github.com/mmgrid/mmgrid/internal/private"
	"github.com/mmgrid/mmgrid/internal/storage/vfs/crashfs"
	"github.com/mmgrid/mmgrid/internal/tuning"
)

func TestTheEngineMayCloseAmidDropsAdvancesExpiryRetentionAndBackups(t *testing.T) {
	await.Watchdog(t, "every call returns")
	fsys := crashfs.New()
	for round := 0; round < 4 && (round == 0 || !testing.Short()); round++ {
		options := inStore(fsys, engine.Options{MemoryLimit: 1 << 20})
		tuning.Of(&options).SealRows, tuning.Of(&options).InlineBytes = 300, 3000
		e := open(t, options)
		var isClosing atomic.Bool
		var drops atomic.Int32
		var others sync.WaitGroup
		repeat := func(do func(c *engine.Engine, turn int) error) {
			others.Go(func() {
				for turn := 0; e.Exists(); turn++ {
					c, err := e.Collection(fmt.Sprint(turn % 3))
					if err == nil {
						err = do(c, turn)
					}
					if err != nil && !errors.Is(err, engine.ErrDropped) && (!isClosing.Load() || !errors.Is(err, engine.ErrClosed)) {
						t.Error(err)
					}
					time.Sleep(time.Millisecond) // The test costs by what is written.
				}
			})
		}
		repeat(func(c *engine.Engine, turn int) error {
			return e.Advance("feed", uint64(turn), func() error { return c.UpdateBatch(fleet(100, geo.Time(turn))) })
		})
		repeat(func(c *engine.Engine, turn int) error {
			d := time.Duration(1+turn%50) * time.Millisecond
			return errors.Join(c.Configure(engine.CollectionOptions{ExpireAfter: d, Retention: 4 * d}), c.Expire(geo.ID(turn%9), d))
		})
		repeat(func(c *engine.Engine, _ int) error {
			_, err := private.States(c, []geo.ID{1})
			return err
		})
		repeat(func(c *engine.Engine, turn int) error { return c.Backup(fmt.Sprint("copy-", round, "-", turn)) })
		repeat(func(c *engine.Engine, _ int) error { return c.Compact() })
		repeat(func(c *engine.Engine, turn int) error {
			if turn%4 > 0 {
				return nil
			}
			return e.Advance("drops", uint64(turn), func() error {
				found, err := e.DropCollection(c.CollectionName())
				if found {
					drops.Add(1)
				}
				return err
			})
		})
		eventually(t, "some collections have been dropped", func() bool { return drops.Load() >= 5 })
		isClosing.Store(true)
		check(t, e.Close())
		if others.Wait(); fsys.Mapped() != 0 {
			t.Fatalf("%d files stayed mapped", fsys.Mapped())
		}
	}
}
