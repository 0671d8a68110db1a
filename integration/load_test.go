package integration

import (
	"database/sql"
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/integration/faulty"
	"github.com/cmpsql/cmpsql/internal/spy"
	"github.com/cmpsql/cmpsql/loadgroups"
)

var loadTime = flag.Duration("load", 2*time.Second, "how long TestLoad runs on each driver")

// poolSize makes the workers share connections, and leaves the server room for others.
const poolSize = 8

// A bank is what the workers share.
type bank struct {
	*database
	pools     []*bankPool
	failing   string      // stampByID, but an error for each owner's last account
	oneWriter *sync.Mutex // where the database takes no more
}

type bankPool struct {
	name      string
	db        *sql.DB
	stampByID *sql.Stmt
	blocks    atomic.Int64
	streams   chan struct{} // has room for as many as leave connections for their lookups
}

func newBank(d *database) *bank {
	d.exec("CREATE TABLE account (id integer PRIMARY KEY, owner integer, balance integer, stamp bigint)",
		"CREATE INDEX account_owner ON account (owner)")
	d.fill("account", workers*accountsEach, fmt.Sprintf("i - 1, (i - 1 - (i - 1) %% %d) / %[1]d, %d, i - 1", accountsEach, opening))
	last := fmt.Sprintf("(id + 1) %% %d", accountsEach)
	b := &bank{database: d, failing: "SELECT stamp + 0 * " +
		d.pick("(1 / ("+last+"))", "abs(-9223372036854775807 - ("+last+" = 0))") + " FROM account WHERE id = $1"}
	if d.isSQLite() {
		b.oneWriter = new(sync.Mutex)
	}
	return b
}

func (b *bank) level(level sql.IsolationLevel) sql.IsolationLevel {
	if b.oneWriter != nil {
		return sql.LevelDefault
	}
	return level
}

func (b *bank) openPool(name string, options ...cmpsql.Option) {
	p := &bankPool{name: name, streams: make(chan struct{}, poolSize/2)}
	p.db = b.openFaulty(options, func(s faulty.Step) error {
		if s.Phase == faulty.Send && spy.IsBlock(s.Query) {
			p.blocks.Add(1)
		}
		return nil
	})
	p.db.SetMaxOpenConns(poolSize)
	p.db.SetMaxIdleConns(poolSize)
	b.tb.Cleanup(func() { assert.NoError(b.tb, p.db.Close()) })
	var err error
	p.stampByID, err = p.db.PrepareContext(b.tb.Context(), b.sql(stampByID))
	require.NoError(b.tb, err)
	b.pools = append(b.pools, p)
}

// TestLoad means most under the race detector.
func TestLoad(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		b := newBank(d)
		m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
			{Name: "account", Key: byKeyID, Fields: fields("id", "owner", "balance", "stamp")},
		}})
		goroutines := runtime.NumGoroutine()
		b.openPool("learned", cmpsql.WithMaxAge(time.Hour))
		b.openPool("mapped", cmpsql.WithMaxAge(time.Hour), cmpsql.WithMapping(m.mapping))
		b.openPool("cramped", cmpsql.WithPageSize(5), cmpsql.WithMaxMemory(16<<10))

		t.Logf("%d transactions and scopes", b.work(t, time.Now().Add(*loadTime)))
		assert.Equal(t, fmt.Sprint(workers*accountsEach*opening), d.text("SELECT sum(balance) FROM account"))
		for _, p := range b.pools {
			t.Logf("%s: %d blocks", p.name, p.blocks.Load())
			assert.Positive(t, p.blocks.Load(), p.name)
			require.Zero(t, p.db.Stats().InUse, p.name)
			require.NoError(t, p.stampByID.Close())
			b.requireNothingLeftOpen(p.db)
			require.NoError(t, p.db.Close())
		}
		b.requireDisconnected()
		b.requireGoroutines(goroutines)
	})
}

// work returns how many chores ran. However slow the machine, each chore runs on each pool.
func (b *bank) work(t *testing.T, end time.Time) int64 {
	var (
		wg   sync.WaitGroup
		done atomic.Int64
	)
	for id := range workers {
		w := &worker{bank: b, id: int64(id), random: rand.New(rand.NewPCG(uint64(id), 0))}
		wg.Go(func() {
			for turn := id; turn < id+2 || time.Now().Before(end) && !t.Failed(); turn++ {
				c := chores[turn%len(chores)]
				w.pool = b.pools[turn%len(b.pools)]
				if err := w.do(t.Context(), c); err != nil {
					t.Errorf("%s, %s: %v", c.name, w.pool.name, err)
					return
				}
				done.Add(1)
			}
		})
	}
	wg.Wait()
	return done.Load()
}
