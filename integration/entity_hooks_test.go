package integration

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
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

func TestHookForLoading(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		for _, strategy := range []loadgroups.Strategy{loadgroups.OnLoad, loadgroups.OnFind, loadgroups.None} {
			m, ctx := d.crimeMapped(paged(strategy, "basic")), t.Context()
			gangsters := bind[Gangster](m)
			var seen []string
			c := m.client(cmpsql.WithEntity(gangsters, entity.Options[Gangster]{AfterLoad: func(ctx context.Context, g *Gangster) error {
				name, err := g.Name.Get(ctx)
				seen = append(seen, name)
				return err
			}}))
			heard := func(want ...string) {
				t.Helper()
				assert.Equal(t, want, seen, strategy)
				seen = nil
			}
			c.run(func(s *session) {
				all := must(gangsters.Query(ctx, s.tx, listIDs))
				heard()
				describe(all[0])
				heard("name 1")
				s.query(badnessByID, 2)
				s.query(nickByID, 2)
				describe(all[2])
				heard("name 3")
				assert.Len(t, s.query("SELECT * FROM gangster WHERE id IN (4, 6) ORDER BY id"), 2)
				heard("name 5", "name 7")
				s.query(nameByID, 99)
				s.query("SELECT count(*) FROM gangster")
				heard()
				s.exec("UPDATE gangster SET name = 'anew'")
				describe(all[0])
				heard("anew")
			})
			require.NoError(t, c.db.QueryRowContext(ctx, d.sql(badnessByID), 1).Scan(new(int)))
			heard("name 2")
			must(must(gangsters.Get(ctx, c.db, 3)).Badness.Get(ctx))
			heard("name 4")
		}
	})
}

func TestHookForLoadingCostsNoStatement(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m, calls := d.crimeMapped(paged(loadgroups.OnLoad, "basic")), 0
		m.requireSent(1+2, each(listIDs, nameByID, badnessByID), cmpsql.WithEntity(bind[Gangster](m), entity.Options[Gangster]{
			AfterLoad: func(ctx context.Context, g *Gangster) error {
				calls++
				_, err := g.Basic.Get(ctx)
				return err
			},
		}))
		assert.Equal(t, 2*8, calls, "in two runs")
	})
}

func TestHooksForWriting(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		m, ctx := d.crimeMapped(loadgroups.ReadAhead{}), t.Context()
		gangsters := bind[Gangster](m)
		log := m.client(cmpsql.WithEntity(gangsters, entity.Options[Gangster]{
			BeforeStore: func(ctx context.Context, g *Gangster) error {
				name, err := g.Name.Get(ctx)
				return errors.Join(err, g.Badness.Set(ctx, len(name)))
			},
			BeforeRemove: func(ctx context.Context, g *Gangster) error {
				jobs, err := bind[Job](m).Query(ctx, nil, d.sql("SELECT id FROM job WHERE gangster = $1"), g.Key()[0])
				for _, job := range jobs {
					err = errors.Join(err, job.Remove(ctx))
				}
				return err
			},
		})).in(func(tx *sql.Tx) {
			all := must(gangsters.Query(ctx, tx, listIDs))
			must(gangsters.Create(ctx, tx, func(g *Gangster) error { return errors.Join(g.ID.Set(ctx, 9), g.Name.Set(ctx, "x")) }))
			require.NoError(t, all[1].Remove(ctx))
			require.NoError(t, all[0].Name.Set(ctx, "abc"))
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "UPDATE gangster SET name = ?, badness = ? WHERE id = ?", plain(log[len(log)-1]))
		assert.Equal(t, "0 3 2 4 3 9 9 1", d.text("SELECT id, badness FROM gangster ORDER BY id"))
		assert.Equal(t, "0 0 2 2", d.text("SELECT gangster FROM job ORDER BY id"))
	})
}

func TestHookErrorsReachTheCaller(t *testing.T) {
	refusal := errors.New("refused")
	refuse := func(_ context.Context, g *Gangster) error {
		if fmt.Sprint(g.Key()) == "[1]" {
			return refusal
		}
		return nil
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		m, ctx := d.crimeMapped(loadgroups.ReadAhead{}), t.Context()
		gangsters := bind[Gangster](m)
		m.client(cmpsql.WithEntity(gangsters, entity.Options[Gangster]{AfterLoad: refuse, BeforeStore: refuse, BeforeRemove: refuse})).in(func(tx *sql.Tx) {
			all := must(gangsters.Query(ctx, tx, listIDs))
			for range 2 {
				_, err := all[1].Name.Get(ctx)
				require.ErrorIs(t, err, refusal)
				require.ErrorIs(t, tx.QueryRowContext(ctx, d.sql(nameByID), 1).Scan(new(string)), refusal)
			}
			require.ErrorIs(t, all[1].Remove(ctx), refusal)
			require.NoError(t, errors.Join(all[0].Name.Set(ctx, "first"), all[1].Name.Set(ctx, "second")))
			require.ErrorIs(t, tx.Commit(), refusal)
		})
		assert.Equal(t, "name 1 name 2", d.text("SELECT name FROM gangster WHERE id < 2 ORDER BY id"))

		m.client(cmpsql.WithEntity(gangsters, entity.Options[Gangster]{
			AfterLoad: func(_ context.Context, g *Gangster) error {
				other, cancel := context.WithTimeout(background, time.Millisecond)
				defer cancel()
				_, err := g.Name.Get(other)
				return err
			},
			BeforeStore: func(context.Context, *Gangster) error { panic("in a hook") },
		})).in(func(tx *sql.Tx) {
			g := must(gangsters.Get(ctx, tx, 0))
			_, err := g.Name.Get(ctx)
			require.ErrorContains(t, err, "use the context that it was given")
			mustExec(t, tx, "DELETE FROM job")
			require.NoError(t, g.Name.Set(ctx, "x"))
			require.ErrorContains(t, tx.QueryRowContext(ctx, listIDs).Err(), "a hook panicked: in a hook")
			require.ErrorContains(t, tx.Commit(), "a hook panicked")
		})
		assert.Equal(t, "6", d.text("SELECT count(*) FROM job"))
	})
}

func TestHookSeesOtherEntitiesChanges(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 4, gangsterOptions{BeforeStore: func(ctx context.Context, g *Gangster) error {
			jobs, err := g.Jobs.Get(ctx)
			return errors.Join(err, g.Badness.Set(ctx, len(jobs)))
		}})
		r.in(func(tx *sql.Tx) {
			g, job := must(r.gangsters.Get(background, tx, 0)), must(r.jobs.Get(background, tx, 1003))
			require.NoError(t, errors.Join(g.Name.Set(background, "x"), g.Jobs.Add(background, job), tx.Commit()))
		})
		assert.Equal(t, d.text("SELECT count(*) FROM job WHERE gangster = 0"), d.text("SELECT badness FROM gangster WHERE id = 0"))
	})
}

func TestHookThatVoidsItsOwnRowRunsOnce(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		var (
			r     *rig
			depth int
		)
		r = newRig(d, 4, gangsterOptions{AfterLoad: func(ctx context.Context, g *Gangster) error {
			if depth++; depth > 200 {
				return errors.New("stopped by the test")
			}
			if _, err := r.jobs.Query(ctx, nil, d.pick("SELECT id FROM job WHERE gangster = 0 FOR UPDATE", d.sql("SELECT id FROM job ORDER BY random() LIMIT 1"))); err != nil {
				return err
			}
			_, err := g.Name.Get(ctx)
			return err
		}})
		r.in(func(tx *sql.Tx) {
			assert.Equal(t, "name 1", must(must(r.gangsters.Get(background, tx, 0)).Name.Get(background)))
		})
		assert.Equal(t, 1, depth)
	})
}

func TestHookReadsAnotherDatabase(t *testing.T) {
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		var (
			r       *rig
			archive *sql.DB
			got     string
		)
		r = newRig(d, 4, gangsterOptions{BeforeRemove: func(ctx context.Context, _ *Gangster) error {
			got = must(must(r.jobs.Get(ctx, archive, 1001)).Title.Get(ctx))
			other := must(archive.BeginTx(background, nil))
			_, err := r.jobs.Get(ctx, other, 1001)
			require.ErrorContains(t, err, "in a hook, pass a nil Querier")
			return other.Rollback()
		}})
		second := newDatabase(t, d.driver)
		second.crime(4)
		second.exec("UPDATE job SET title = 'archived'")
		archive = mapped{second, r.m.mapping}.client().db
		r.in(func(tx *sql.Tx) { require.NoError(t, must(r.gangsters.Get(background, tx, 0)).Remove(background)) })
		assert.Equal(t, "archived", got)
	})
}

func TestHookWhileGoroutinesShareATransaction(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 200, gangsterOptions{AfterLoad: func(ctx context.Context, g *Gangster) error { _, err := g.Jobs.Get(ctx); return err }})
		r.in(func(tx *sql.Tx) {
			var wg sync.WaitGroup
			var failed atomic.Int32
			for _, g := range must(r.gangsters.Query(background, tx, listIDs)) {
				wg.Go(func() {
					if _, err := g.Name.Get(background); err != nil && failed.Add(1) == 1 {
						t.Log(err)
					}
				})
			}
			wg.Wait()
			assert.Zero(t, failed.Load())
		})
	})
}

func TestHookWritesWhileRowsAreOpen(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		var r *rig
		r = newRig(d, 30, gangsterOptions{AfterLoad: func(ctx context.Context, g *Gangster) error {
			must(g.Jobs.Get(ctx))
			err := g.Badness.Set(ctx, 77)
			must(r.jobs.Query(ctx, nil, "SELECT id, title FROM job"))
			return err
		}})
		r.run(func(s *session) {
			rows := asText(s.query("SELECT id, name FROM gangster ORDER BY id"))
			require.Len(t, rows, 30)
			for i, row := range rows {
				assert.Equal(t, fmt.Sprint([]any{i, fmt.Sprint("name ", i+1)}), fmt.Sprint(row))
			}
			require.NoError(t, s.tx.Commit())
		})
		assert.Equal(t, "30", d.text("SELECT count(*) FROM gangster WHERE badness = 77"))
	})
}

func TestHookForLoadingRunsAgainAfterWriteBack(t *testing.T) {
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		calls := 0
		r := newRig(d, 4, gangsterOptions{AfterLoad: func(context.Context, *Gangster) error { calls++; return nil }})
		r.in(func(tx *sql.Tx) {
			g := must(r.gangsters.Get(background, tx, 0))
			require.NoError(t, g.Name.Set(background, must(g.Name.Get(background))+"x"))
			must(r.gangsters.Query(background, tx, listIDs))
			must(g.Name.Get(background))
		})
		assert.Equal(t, 2, calls)
	})
}

func TestHookGetsTheProgramsValueWithNoTransaction(t *testing.T) {
	on(t, []string{pq, mattn}, func(t *testing.T, d *database) {
		var hooked *Gangster
		r := newRig(d, 2, gangsterOptions{AfterLoad: func(ctx context.Context, g *Gangster) error {
			hooked = g
			_, err := g.Badness.Get(ctx)
			return err
		}})
		g := must(r.gangsters.Get(background, r.db, 1))
		assert.Equal(t, "name 2", must(g.Name.Get(background)))
		assert.Same(t, g, hooked)
	})
}
