package integration

import (
	"database/sql"
	"errors"
	"runtime"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

func TestEntityChangeIsDroppedByRollbackAndRelease(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 4, gangsterOptions{})
		r.in(func(tx *sql.Tx) {
			mustExec(t, tx, "SAVEPOINT s")
			require.NoError(t, must(bind[nameless](r.m).Get(background, tx, 0)).Name.Set(background, nil))
			_, err := tx.ExecContext(background, "ROLLBACK TO SAVEPOINT s; RELEASE SAVEPOINT s")
			assert.NoError(t, err)
		})
	})
}

func TestRemovedEntityIsNotTheRowThatReusesItsKey(t *testing.T) {
	on(t, sqliteDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 2, gangsterOptions{})
		r.in(func(tx *sql.Tx) {
			old := must(r.jobs.Get(background, tx, 1004))
			require.NoError(t, old.Remove(background))
			fresh := must(r.jobs.Create(background, tx, func(j *Job) error { return j.Title.Set(background, "fresh") }))
			require.ErrorIs(t, old.Title.Set(background, "through the removed one"), sql.ErrNoRows)
			assert.Equal(t, "fresh", must(fresh.Title.Get(background)))
		})
	})
}

type Boss struct {
	entity.Ref
	Name  entity.Field[string]
	Goons entity.Many[Goon]
}

type Goon struct {
	entity.Ref
	Boss entity.One[Boss]
}

func bossSpec() loadgroups.Spec {
	return loadgroups.Spec{Entities: []loadgroups.Entity{
		{Name: "Boss", Key: byKeyID, Fields: fields("id", "name"),
			Relationships: []loadgroups.Relationship{{Name: "goons", To: "Goon", Many: true, InverseKey: []string{"boss"}}}},
		{Name: "Goon", Key: byKeyID, Fields: fields("id"), Relationships: []loadgroups.Relationship{{Name: "boss", To: "Boss"}}},
	}}
}

func TestEntityLeavesACollectionHoweverItsKeyIsSpelt(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		if d.isPostgres() {
			d.exec("CREATE EXTENSION citext")
		}
		cases := [][4]string{{d.pick("citext", "text COLLATE NOCASE"), d.pick("citext", "text COLLATE NOCASE"), "'al'", "'AL'"}}
		if d.isPostgres() {
			cases = append(cases, [4]string{"char(4)", "varchar(4)", "'al'", "'al'"}, [4]string{"numeric(10)", "integer", "1", "1"})
		}
		for _, c := range cases {
			d.exec("DROP TABLE IF EXISTS goon", "DROP TABLE IF EXISTS boss", "CREATE TABLE boss (id "+c[0]+" PRIMARY KEY, name text)",
				"CREATE TABLE goon (id integer PRIMARY KEY, boss "+c[1]+" REFERENCES boss (id))",
				"INSERT INTO boss VALUES ("+c[2]+", 'x')", "INSERT INTO goon VALUES (1, "+c[3]+")")
			m := d.mapped(bossSpec())
			m.client().in(func(tx *sql.Tx) {
				b := must(bind[Boss](m).Query(background, tx, "SELECT id FROM boss"))[0]
				goons := must(bind[Goon](m).Query(background, tx, "SELECT id FROM goon"))
				require.NoError(t, errors.Join(b.Goons.Remove(background, goons[0]), tx.Commit()))
			})
			assert.Equal(t, "0", d.text("SELECT count(boss) FROM goon"), c)
		}
	})
}

func TestFailedWriteBackIsNotErrNoRows(t *testing.T) {
	on(t, []string{pq}, func(t *testing.T, d *database) {
		r := newRig(d, 4, gangsterOptions{})
		r.in(func(tx *sql.Tx) {
			require.NoError(t, must(r.gangsters.Get(background, tx, 0)).Name.Set(background, "x"))
			d.exec("DELETE FROM gangster WHERE id = 0")
			err := tx.QueryRowContext(background, nameByID, 1).Scan(new(string))
			require.EqualError(t, err, "entity: cannot write a Gangster back: its row is gone")
			assert.NotErrorIs(t, err, sql.ErrNoRows)
		})
	})
}

func TestEntitiesDuringCopy(t *testing.T) {
	on(t, []string{pq}, func(t *testing.T, d *database) {
		r := newRig(d, 3, gangsterOptions{})
		d.exec("CREATE TABLE names (name text)")
		r.in(func(tx *sql.Tx) {
			all := must(r.gangsters.Query(background, tx, listIDs))
			joined(all, describe)
			stmt := must(tx.PrepareContext(background, "COPY names (name) FROM STDIN"))
			defer stmt.Close()
			for _, g := range all {
				require.NoError(t, g.Badness.Set(background, 77))
				must(stmt.ExecContext(background, must(g.Name.Get(background))))
			}
			must(stmt.ExecContext(background))
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "3", d.text("SELECT count(*) FROM names JOIN gangster USING (name) WHERE badness = 77"))
	})
}

func TestEntitiesOnAConn(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 2, gangsterOptions{})
		conn := must(r.db.Conn(background))
		defer conn.Close()
		tx := must(conn.BeginTx(background, nil))
		g := must(r.gangsters.Get(background, tx, 0))
		assert.Same(t, g, must(r.gangsters.Get(background, conn, 0)))
		require.NoError(t, tx.Commit())
		_, err := g.Name.Get(background)
		require.ErrorIs(t, err, sql.ErrTxDone)
	})
}

func TestEntityKeysWithBinaryParameters(t *testing.T) {
	on(t, []string{pq}, func(t *testing.T, d *database) {
		d.crime(3)
		d.exec("ALTER TABLE gangster ALTER id TYPE numeric")
		m := d.with("binary_parameters", "yes").crimeMapped(loadgroups.ReadAhead{})
		m.client().in(func(tx *sql.Tx) {
			assert.Equal(t, "name 3", must(must(bind[Gangster](m).Query(background, tx, listIDs))[2].Name.Get(background)))
		})
	})
}

func TestEntitiesOutliveAStatementThatOnlyLooksLikeTheEnd(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 4, gangsterOptions{})
		r.in(func(tx *sql.Tx) {
			g := must(r.gangsters.Get(background, tx, 1))
			mustExec(t, tx, d.pick(`UPDATE job SET title = 'x' WHERE title LIKE 'a\_%' ESCAPE '\';`,
				"CREATE TRIGGER t AFTER DELETE ON job BEGIN DELETE FROM enemy; END", `UPDATE job SET title = 'it\'s';`))
			assert.NoError(t, g.Name.Set(background, "new"))
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "new", d.text("SELECT name FROM gangster WHERE id = 1"))
	})
}

func TestKeptReferenceDoesNotHoldItsTransactionsOtherRows(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 20, gangsterOptions{})
		var (
			kept *Gangster
			last weak.Pointer[Gangster]
			job  weak.Pointer[Job]
		)
		r.in(func(tx *sql.Tx) {
			all := must(r.gangsters.Query(background, tx, listIDs))
			kept = all[0]
			jobs := must(kept.Jobs.Get(background))
			require.NotEmpty(t, jobs)
			last, job = weak.Make(all[len(all)-1]), weak.Make(jobs[0])
		})
		runtime.GC()
		assert.Nil(t, last.Value(), "another in its list")
		assert.Nil(t, job.Value(), "one in its collection")
		assert.Len(t, kept.Key(), 1)
	})
}
