package integration

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// cached is a client that keeps gangsters between transactions.
type cached struct {
	*client
	gangsters *entity.Type[Gangster]
}

func (d *database) cached(o entity.Options[Gangster]) cached {
	m := d.crimeMapped(loadgroups.ReadAhead{})
	gangsters := bind[Gangster](m)
	return cached{m.client(cmpsql.WithEntity(gangsters, o)), gangsters}
}

// name reads one in a transaction of its own.
func (c cached) name(id int) (name string, statements int) {
	log := c.in(func(tx *sql.Tx) { name = must(must(c.gangsters.Get(background, tx, id)).Name.Get(background)) })
	return name, len(log)
}

func (c cached) requireName(id int, want string, statements int) {
	c.tb.Helper()
	c.spy.Take()
	name, took := c.name(id)
	require.Equal(c.tb, want, name)
	require.Equal(c.tb, statements, took)
}

func TestCommitOptionA(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		c, ctx := d.cached(entity.Options[Gangster]{Commit: entity.CommitA}), t.Context()
		c.requireName(1, "name 2", 1)
		c.requireName(2, "name 3", 1)
		_, log := c.run(func(s *session) { describe(must(c.gangsters.Get(ctx, s.tx, 1))) })
		assert.Empty(t, log, "not even a savepoint")

		c.in(func(tx *sql.Tx) {
			g := must(c.gangsters.Get(ctx, tx, 1))
			require.NoError(t, g.Name.Set(ctx, "rolled back"))
			must(c.gangsters.Query(ctx, tx, listIDs))
			assert.Equal(t, "rolled back", must(g.Name.Get(ctx)))
			c.requireName(1, "name 2", 0)
		})
		c.requireName(1, "name 2", 1)
		c.in(func(tx *sql.Tx) {
			require.NoError(t, must(c.gangsters.Get(ctx, tx, 1)).Name.Set(ctx, "stored"))
			require.NoError(t, tx.Commit())
		})
		c.requireName(1, "stored", 1)
		c.requireName(2, "name 3", 0)

		rename := d.sql("UPDATE gangster SET name = $1")
		for name, write := range map[string]func(string){
			"exec": func(name string) { must(c.db.ExecContext(ctx, rename, name)) },
			"query": func(name string) {
				require.NotEqual(t, d.isMySQL(), len(must(readInts(ctx, c.db, d.returning(rename, "id"), name))) > 0)
			},
			"in a transaction": func(name string) {
				c.in(func(tx *sql.Tx) {
					must(tx.ExecContext(ctx, rename, name))
					assert.Equal(t, name, must(must(c.gangsters.Get(ctx, tx, 2)).Name.Get(ctx)))
					old, _ := c.name(2)
					assert.NotEqual(t, name, old)
					require.NoError(t, tx.Commit())
				})
			},
			"by hand": func(name string) {
				conn := must(c.db.Conn(ctx))
				defer conn.Close()
				mustExec(t, conn, "BEGIN")
				must(conn.ExecContext(ctx, rename, name))
				c.name(2)
				mustExec(t, conn, "COMMIT")
			},
			"in a function": func(name string) {
				if !d.isPostgres() {
					must(c.db.ExecContext(ctx, rename, name))
					return
				}
				d.exec("CREATE FUNCTION rename_all(text) RETURNS void LANGUAGE sql AS '" + rename + "'")
				require.NoError(t, c.db.QueryRowContext(ctx, "SELECT rename_all($1)", name).Scan(new(any)))
			},
		} {
			write(name)
			c.requireName(2, name, 1)
			require.NoError(t, c.db.QueryRowContext(ctx, "SELECT count(*) FROM job").Scan(new(int)))
			c.requireName(2, name, 0)
		}
	})
}

func TestCommitOptionAKeepsToTheSnapshot(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		c, ctx := d.cached(entity.Options[Gangster]{Commit: entity.CommitA}), t.Context()
		c.isolation = sql.LevelRepeatableRead
		if !d.isPostgres() {
			c.isolation = sql.LevelDefault
		}
		c.in(func(old *sql.Tx) {
			all := must(c.gangsters.Query(ctx, old, listIDs))
			mustExec(t, c.db, "UPDATE gangster SET name = 'new'")
			c.requireName(1, "new", 1)
			assert.Equal(t, "name 2 name 3", must(all[1].Name.Get(ctx))+" "+must(all[2].Name.Get(ctx)))
		})
		c.requireName(2, "new", 1)
	})
}

func TestCommitOptionsBAndD(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.crime(4)
		for _, c := range []struct {
			options entity.Options[Gangster]
			again   int
		}{
			{entity.Options[Gangster]{}, 1},
			{entity.Options[Gangster]{Commit: entity.CommitD, Refresh: time.Hour}, 0},
			{entity.Options[Gangster]{Commit: entity.CommitD, Refresh: time.Nanosecond}, 1},
			{entity.Options[Gangster]{Commit: entity.CommitA, MaxMemory: 1}, 1},
		} {
			client := d.cached(c.options)
			client.requireName(1, "name 2", 1)
			client.requireName(1, "name 2", c.again)
		}
	})
}

// Writers commit even numbers, in rising order, and roll back odd ones.
func TestCommitOptionAWithConcurrentWriters(t *testing.T) {
	const rows, rounds = 2, 60
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(rows)
		d.exec("UPDATE gangster SET badness = 0")
		if d.isSQLite() {
			d = d.with(map[string]string{modernc: "_pragma", mattn: "_busy_timeout"}[d.driver],
				map[string]string{modernc: "busy_timeout(60000)", mattn: "60000"}[d.driver])
		}
		c, ctx := d.cached(entity.Options[Gangster]{Commit: entity.CommitA}), t.Context()
		var (
			committed        [rows]atomic.Int64
			writers, readers sync.WaitGroup
			finished         atomic.Bool
			turn             sync.Mutex // SQLite has one writer, and fails one that has read first
		)
		write := func(id, badness int) error {
			if d.isSQLite() {
				turn.Lock()
				defer turn.Unlock()
			}
			tx := must(c.db.BeginTx(ctx, nil))
			defer func() { _ = tx.Rollback() }()
			g := must(c.gangsters.Get(ctx, tx, id))
			if badness%4 < 2 {
				must(tx.ExecContext(ctx, d.sql("UPDATE gangster SET badness = $1 WHERE id = $2"), badness, id))
			} else if err := g.Badness.Set(ctx, badness); err != nil {
				return err
			}
			must(c.gangsters.Query(ctx, tx, listIDs))
			if must(g.Badness.Get(ctx)) != badness {
				return errors.New("a transaction missed its own write")
			}
			if badness%2 == 1 {
				return nil
			}
			defer committed[id].Store(int64(badness))
			return tx.Commit()
		}
		for id := range rows {
			writers.Go(func() {
				for badness := 1; badness <= rounds; badness++ {
					assert.NoError(t, write(id, badness))
				}
			})
			readers.Go(func() {
				for !finished.Load() {
					least, tx := committed[id].Load(), must(c.db.BeginTx(ctx, nil))
					badness := must(must(c.gangsters.Get(ctx, tx, id)).Badness.Get(ctx))
					assert.Zero(t, badness%2, "it was rolled back")
					assert.GreaterOrEqual(t, int64(badness), least, "it is stale")
					assert.NoError(t, tx.Commit())
				}
			})
		}
		writers.Wait()
		finished.Store(true)
		readers.Wait()
		c.name(0)
		c.requireName(0, "name 1", 0)
	})
}

func TestLockedRowIsNotTakenFromTheCache(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 4, gangsterOptions{Commit: entity.CommitD})
		r.in(func(tx *sql.Tx) { must(must(r.gangsters.Get(background, tx, 1)).Badness.Get(background)) })
		d.exec("UPDATE gangster SET badness = 100 WHERE id = 1")
		r.in(func(tx *sql.Tx) {
			g := must(r.gangsters.Get(background, tx, 1))
			require.NoError(t, g.Lock(background))
			require.Equal(t, 100, must(g.Badness.Get(background)))
			mustExec(t, tx, "SAVEPOINT s")
			require.NoError(t, g.Badness.Set(background, must(g.Badness.Get(background))+1))
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "101", d.text("SELECT badness FROM gangster WHERE id = 1"))
	})
}

func TestCommitOptionDWritesWhatOnlyLooksUnchanged(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 4, gangsterOptions{Commit: entity.CommitD})
		r.in(func(tx *sql.Tx) { must(must(r.gangsters.Get(background, tx, 1)).Name.Get(background)) })
		d.exec("UPDATE gangster SET name = 'other' WHERE id = 1")
		r.in(func(tx *sql.Tx) {
			require.NoError(t, must(r.gangsters.Get(background, tx, 1)).Name.Set(background, "name 2"))
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "name 2", d.text("SELECT name FROM gangster WHERE id = 1"))
	})
}

func TestTwoEntitiesOnOneTable(t *testing.T) {
	type Brief struct {
		entity.Ref
		Name entity.Field[string]
	}
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		d.crime(4)
		spec := crimeSpec()
		spec.Entities = append(spec.Entities, loadgroups.Entity{Name: "Brief", Table: "gangster", Key: byKeyID, Fields: fields("id", "name")})
		m := d.mapped(spec)
		briefs := bind[Brief](m)
		c := m.client(cmpsql.WithEntity(briefs, entity.Options[Brief]{Commit: entity.CommitA}))
		c.in(func(tx *sql.Tx) {
			must(must(briefs.Get(background, tx, 1)).Name.Get(background))
			require.NoError(t, errors.Join(must(bind[Gangster](m).Get(background, tx, 1)).Name.Set(background, "new"), tx.Commit()))
		})
		c.in(func(tx *sql.Tx) {
			assert.Equal(t, "new", must(must(briefs.Get(background, tx, 1)).Name.Get(background)))
		})
	})
}

func TestRelationTableThatIsAnEntity(t *testing.T) {
	type Enemy struct {
		entity.Ref
		Why entity.Field[*string]
	}
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		d.crime(4)
		d.exec("ALTER TABLE enemy ADD why text")
		spec := crimeSpec()
		spec.Entities = append(spec.Entities, loadgroups.Entity{Name: "Enemy", Key: []string{"gangster", "enemy"}, Fields: fields("gangster", "enemy", "why")})
		m := d.mapped(spec)
		enemies, gs := bind[Enemy](m), bind[Gangster](m)
		c := m.client(cmpsql.WithEntity(enemies, entity.Options[Enemy]{Commit: entity.CommitA}))
		c.in(func(tx *sql.Tx) {
			must(must(enemies.Get(background, tx, 0, 1)).Why.Get(background))
			require.NoError(t, must(gs.Get(background, tx, 0)).Enemies.Remove(background, must(gs.Get(background, tx, 1))))
			_, err := enemies.Get(background, tx, 0, 1)
			require.ErrorIs(t, err, sql.ErrNoRows, "same transaction")
			require.NoError(t, tx.Commit())
		})
		c.in(func(tx *sql.Tx) {
			_, err := enemies.Get(background, tx, 0, 1)
			assert.ErrorIs(t, err, sql.ErrNoRows, "next transaction")
		})
	})
}

// MySQL goes on with a statement that its client has given up on.
func TestCommitOptionACatchesUpWithAWriteThatTimedOut(t *testing.T) {
	const slowWrite = "UPDATE gangster SET name = concat('late ', name) WHERE id = 1 AND sleep(0.8) = 0"
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		for name, write := range map[string]func(context.Context, *sql.DB) error{
			"with no transaction": func(ctx context.Context, db *sql.DB) error {
				_, err := db.ExecContext(ctx, slowWrite)
				return err
			},
			"after a plain COMMIT": func(ctx context.Context, db *sql.DB) error {
				tx := must(db.BeginTx(background, nil))
				defer func() { _ = tx.Rollback() }() // the connection is lost
				must(tx.ExecContext(background, "COMMIT"))
				_, err := tx.ExecContext(ctx, slowWrite)
				return err
			},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				c := d.cached(entity.Options[Gangster]{Commit: entity.CommitA})
				c.name(1)
				ctx, cancel := context.WithTimeout(background, 200*time.Millisecond)
				defer cancel()
				require.ErrorIs(t, write(ctx, c.db), context.DeadlineExceeded)
				got, _ := c.name(1)
				want := d.text("SELECT name FROM gangster WHERE id = 1 FOR UPDATE")
				for deadline := time.Now().Add(time.Minute); got != want && time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
					got, _ = c.name(1)
				}
				assert.Equal(t, want, got)
			})
		}
	})
}
