package integration

import (
	"database/sql"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

func TestEntityWritesOnlyWhatChanged(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(1000)
		m, ctx := d.crimeMapped(loadgroups.ReadAhead{}), t.Context()
		log := m.client().in(func(tx *sql.Tx) {
			all := must(bind[Gangster](m).Query(ctx, tx, listIDs))
			for _, g := range all {
				require.NoError(t, g.Name.Set(ctx, must(g.Name.Get(ctx))))
			}
			require.NoError(t, all[500].Contact.Set(ctx, contact{Phone: "new", Email: "mail 501"}))
			require.NoError(t, all[7].Name.Set(ctx, "for a while"))
			require.NoError(t, all[7].Name.Set(ctx, "name 8"))
			assert.Equal(t, "new", must(all[500].Contact.Get(ctx)).Phone)
			require.ErrorContains(t, all[0].ID.Set(ctx, 5000), "a key cannot be changed")
			require.NoError(t, tx.Commit())
		})
		require.Len(t, log, 3)
		assert.Equal(t, "UPDATE gangster SET phone = ? WHERE id = ?", plain(log[2]))
		assert.Equal(t, "500", d.text("SELECT id FROM gangster WHERE phone = 'new'"))
	})
}

func TestEntitiesMixWithPlainSQL(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m, ctx := d.crimeMapped(loadgroups.ReadAhead{Strategy: loadgroups.OnFind}), t.Context()
		gangsters := bind[Gangster](m)
		m.client().run(func(s *session) {
			prepared := must(s.tx.PrepareContext(ctx, d.sql(nameByID)))
			defer prepared.Close()
			g := must(gangsters.Query(ctx, s.tx, listIDs))[2]
			for name, sees := range map[string]func(string) bool{
				"a load":               func(name string) bool { return asText(s.query(nameByID, 2))[0][0] == name },
				"a prepared statement": func(name string) bool { return asText(s.read(prepared.QueryContext(ctx, 2)))[0][0] == name },
				"a finder": func(name string) bool {
					return len(must(gangsters.Query(ctx, s.tx, d.sql("SELECT id FROM gangster WHERE name = $1"), name))) == 1
				},
				"a write": func(name string) bool {
					return must(must(s.tx.ExecContext(ctx, d.sql("UPDATE gangster SET badness = 0 WHERE name = $1"), name)).RowsAffected()) == 1
				},
			} {
				require.NoError(t, g.Name.Set(ctx, name))
				assert.True(t, sees(name), name)
			}

			jobs := must(g.Jobs.Get(ctx))
			s.query(d.returning("UPDATE gangster SET name = 'plain'", "id"))
			assert.Equal(t, "plain", must(g.Name.Get(ctx)))
			s.exec("DELETE FROM job WHERE id = $1", jobs[0].Key()[0])
			assert.Equal(t, jobs[1:], must(g.Jobs.Get(ctx)))
			_, err := jobs[0].Title.Get(ctx)
			require.ErrorIs(t, err, sql.ErrNoRows)

			// The database has the last word on a value.
			require.NoError(t, jobs[1].Loot.Set(ctx, 1.256))
			s.query(listIDs)
			assert.Equal(t, d.pick("1.26", "1.256", "1.26"), fmt.Sprint(must(jobs[1].Loot.Get(ctx))))
		})
	})
}

func TestEntitiesAndSavepoints(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m, ctx := d.crimeMapped(loadgroups.ReadAhead{}), t.Context()
		gangsters := bind[Gangster](m)
		m.client().in(func(tx *sql.Tx) {
			all := must(gangsters.Query(ctx, tx, listIDs))
			require.NoError(t, all[0].Name.Set(ctx, "kept"))
			mustExec(t, tx, "SAVEPOINT a")
			require.NoError(t, all[1].Name.Set(ctx, "written"))
			require.NoError(t, all[2].Remove(ctx))
			made := must(gangsters.Create(ctx, tx, func(g *Gangster) error { return errors.Join(g.ID.Set(ctx, 50), g.Name.Set(ctx, "new")) }))
			assert.Equal(t, "new written", must(made.Name.Get(ctx))+" "+must(all[1].Name.Get(ctx)))
			require.NoError(t, all[3].Name.Set(ctx, "pending"))
			mustExec(t, tx, "ROLLBACK TO SAVEPOINT a")

			assert.Equal(t, "kept name 2 name 3 name 4", joined(all[:4], func(g *Gangster) string { return must(g.Name.Get(ctx)) }))
			_, err := made.Name.Get(ctx)
			require.ErrorIs(t, err, sql.ErrNoRows)

			// A savepoint also gets the program past a change that cannot be written.
			require.NoError(t, must(all[4].Jobs.Get(ctx))[0].Title.Set(ctx, "fine"))
			mustExec(t, tx, "SAVEPOINT b")
			require.NoError(t, namelessIn(t, m, tx).Name.Set(ctx, nil))
			_, err = tx.ExecContext(ctx, "RELEASE b")
			require.ErrorContains(t, err, "cannot write a Gangster back")
			mustExec(t, tx, "ROLLBACK TO b")
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "kept name 2 name 3 name 4", d.text("SELECT name FROM gangster WHERE id < 4 OR id > 7 ORDER BY id"))
		assert.Equal(t, "4", d.text("SELECT gangster FROM job WHERE title = 'fine'"))
	})
}

// nameless can be given the NULL that its column refuses.
type nameless struct {
	entity.Ref `cmp:"Gangster"`
	Name       entity.Field[*string]
}

func namelessIn(t *testing.T, m mapped, tx *sql.Tx) *nameless {
	return must(bind[nameless](m).Get(t.Context(), tx, 6))
}

func TestFailedWriteBackFailsTheCommit(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m, ctx := d.crimeMapped(loadgroups.ReadAhead{}), t.Context()
		c := m.client()
		for name, spoil := range map[string]func(*sql.Tx){
			"a constraint": func(tx *sql.Tx) { require.NoError(t, namelessIn(t, m, tx).Name.Set(ctx, nil)) },
			"an error that the program ignored": func(tx *sql.Tx) {
				require.NoError(t, namelessIn(t, m, tx).Name.Set(ctx, nil))
				require.Error(t, tx.QueryRowContext(ctx, nameByID, 1).Scan(new(string)))
			},
			"a row that is gone": func(tx *sql.Tx) {
				g := must(bind[Gangster](m).Get(ctx, tx, 6))
				mustExec(t, tx, "DELETE FROM gangster WHERE id = 6")
				require.NoError(t, g.Name.Set(ctx, "ghost"))
			},
			"a rollback to no savepoint": func(tx *sql.Tx) {
				require.NoError(t, namelessIn(t, m, tx).Name.Set(ctx, nil))
				_, err := tx.ExecContext(ctx, "ROLLBACK TO nowhere")
				require.Error(t, err)
			},
		} {
			c.in(func(tx *sql.Tx) {
				mustExec(t, tx, "UPDATE gangster SET badness = 99")
				spoil(tx)
				require.ErrorContains(t, tx.Commit(), "entity: cannot write a Gangster back", name)
			})
			assert.Equal(t, "8 0", d.text("SELECT count(*), count(CASE badness WHEN 99 THEN 1 END) FROM gangster"), name)
			assert.Zero(t, c.db.Stats().InUse)
		}
	})
}

func TestEntityCreateRemoveAndRelate(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		d.exec(d.pick("ALTER TABLE job ALTER id SET DEFAULT 1007", "SELECT 1", "ALTER TABLE job MODIFY id integer AUTO_INCREMENT"))
		m, ctx := d.crimeMapped(loadgroups.ReadAhead{}), t.Context()
		m.client().in(func(tx *sql.Tx) {
			all := must(bind[Gangster](m).Query(ctx, tx, listIDs))
			job := must(bind[Job](m).Create(ctx, tx, func(j *Job) error { return errors.Join(j.Title.Set(ctx, "new"), j.Gangster.Set(ctx, all[3])) }))
			assert.Equal(t, 1007, must(job.ID.Get(ctx)))
			assert.Equal(t, []*Job{job}, must(all[3].Jobs.Get(ctx)))

			require.NoError(t, all[0].Jobs.Add(ctx, job))
			require.NoError(t, all[1].Jobs.Remove(ctx, job)) // not his
			assert.Same(t, all[0], must(job.Gangster.Get(ctx)))
			assert.Empty(t, must(all[3].Jobs.Get(ctx)))
			require.NoError(t, all[0].Jobs.Remove(ctx, must(all[0].Jobs.Get(ctx))[0]))
			require.NoError(t, all[0].Hangout.Set(ctx, nil))
			assert.Nil(t, must(all[0].Hangout.Get(ctx)))

			require.NoError(t, errors.Join(all[3].Enemies.Add(ctx, all[0]), all[3].Enemies.Add(ctx, all[0]), all[0].Enemies.Remove(ctx, all[1])))
			assert.Equal(t, all[3:], must(all[0].Enemies.Get(ctx)))

			gone := must(all[2].Jobs.Get(ctx))[0]
			require.NoError(t, gone.Remove(ctx))
			assert.Len(t, must(all[2].Jobs.Get(ctx)), 1)
			require.ErrorIs(t, gone.Remove(ctx), sql.ErrNoRows)
			require.ErrorIs(t, gone.Title.Set(ctx, "lost"), sql.ErrNoRows)

			var half *Job
			refusal := errors.New("no")
			_, err := bind[Job](m).Create(ctx, tx, func(j *Job) error { half = j; return refusal })
			require.Equal(t, refusal, err)
			require.ErrorContains(t, half.Title.Set(ctx, "lost"), "creating it failed")
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "1001  1002 0 1003 1 1004 1 1006 2 1007 0", d.text("SELECT id, gangster FROM job ORDER BY id"))
		assert.Equal(t, "0 3 1 2 2 3 3 0", d.text("SELECT * FROM enemy ORDER BY 1, 2"))
		assert.Equal(t, "0", d.text("SELECT id FROM gangster WHERE hangout IS NULL"))
	})
}

func TestEntityKeySpeltOtherwiseIsTheSameRow(t *testing.T) {
	type Tag struct {
		entity.Ref
		Note entity.Field[string]
	}
	type Post struct {
		entity.Ref
		Tag entity.One[Tag]
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.exec(d.pick("CREATE EXTENSION citext", "SELECT 1"),
			"CREATE TABLE tag (id "+d.pick("citext", "text COLLATE NOCASE")+" PRIMARY KEY, note text)",
			"CREATE TABLE post (id integer PRIMARY KEY, tag text)", "INSERT INTO tag VALUES ('go', 'old')", "INSERT INTO post VALUES (1, 'GO')")
		m, ctx := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
			{Name: "Tag", Key: byKeyID, Fields: fields("id", "note")},
			{Name: "Post", Key: byKeyID, Fields: fields("id"), Relationships: []loadgroups.Relationship{{Name: "tag", To: "Tag"}}},
		}}), t.Context()
		m.client().in(func(tx *sql.Tx) {
			tag := must(bind[Tag](m).Get(ctx, tx, "Go"))
			assert.Same(t, tag, must(bind[Tag](m).Get(ctx, tx, "go")))
			assert.Equal(t, "old", must(tag.Note.Get(ctx)))
			require.NoError(t, must(must(bind[Post](m).Get(ctx, tx, 1)).Tag.Get(ctx)).Note.Set(ctx, "new"))
			assert.Equal(t, "new", must(tag.Note.Get(ctx)))
		})
	})
}

func TestEntityLocksOnlyItsRow(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m, ctx := d.crimeMapped(paged(loadgroups.OnLoad, "basic")), t.Context()
		gangsters := bind[Gangster](m)
		unlocked := func() string {
			if d.isPostgres() {
				return d.text("SELECT id FROM gangster ORDER BY id FOR UPDATE SKIP LOCKED")
			}
			if _, err := d.other.ExecContext(ctx, "PRAGMA busy_timeout = 0; UPDATE gangster SET badness = badness"); err != nil {
				return "none"
			}
			return "all"
		}
		m.client().in(func(tx *sql.Tx) {
			all := must(gangsters.Query(ctx, tx, listIDs))
			assert.Equal(t, "name 2", must(all[1].Name.Get(ctx)))
			if d.isPostgres() {
				d.exec("UPDATE gangster SET name = 'changed'")
			}
			require.NoError(t, all[1].Lock(ctx))
			assert.Equal(t, d.pick("changed", "name 2"), must(all[1].Name.Get(ctx)))
			must(all[2].Name.Get(ctx))
			assert.Equal(t, d.pick("0 2 3 4 5 6 7", "none"), unlocked())
		})
		log := m.client(cmpsql.WithEntity(gangsters, entity.Options[Gangster]{RowLocking: true})).in(func(tx *sql.Tx) {
			all := must(gangsters.Query(ctx, tx, listIDs))
			describe(all[1])
			require.NoError(t, all[5].Badness.Set(ctx, 1))
			assert.Equal(t, d.pick("0 2 3 4 6 7", "none"), unlocked())
		})
		assert.Empty(t, log.Blocks())
	})
}
