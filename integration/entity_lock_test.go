package integration

import (
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
)

func TestLockedRowStaysCurrentAfterAPlainWrite(t *testing.T) {
	on(t, networkDrivers, func(t *testing.T, d *database) {
		r := newRig(d, 4, gangsterOptions{})
		r.in(func(tx *sql.Tx) {
			g := must(r.gangsters.Get(background, tx, 1))
			d.exec("UPDATE gangster SET badness = 100 WHERE id = 1")
			require.NoError(t, g.Lock(background))
			require.Equal(t, 100, must(g.Badness.Get(background)))
			mustExec(t, tx, "INSERT INTO job (id, title) VALUES (1, 'audit')")
			require.NoError(t, g.Badness.Set(background, must(g.Badness.Get(background))+1))
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "101", d.text("SELECT badness FROM gangster WHERE id = 1"))
	})
}

func TestLockedRowLoadsCurrentLazyFields(t *testing.T) {
	on(t, networkDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		m := d.mapped(crimeSpec())
		for _, rowLocking := range []bool{false, true} {
			d.exec("UPDATE gangster SET phone = 'old'")
			m.client(cmpsql.WithEntity(bind[Gangster](m), gangsterOptions{RowLocking: rowLocking})).in(func(tx *sql.Tx) {
				g := find[Gangster](m, tx, "findAll_onload")[1]
				d.exec("UPDATE gangster SET name = 'new', phone = 'new' WHERE id = 1")
				if !rowLocking {
					require.NoError(t, g.Lock(background))
				}
				assert.Equal(t, "new", must(g.Name.Get(background)))
				assert.Equal(t, "new", must(g.Contact.Get(background)).Phone)
			})
		}
	})
}

func TestLockThroughAnotherSpellingLoadsAnew(t *testing.T) {
	on(t, networkDrivers, func(t *testing.T, d *database) {
		m, ctx := d.tags(), background
		m.client().in(func(tx *sql.Tx) {
			must(must(bind[Tag](m).Get(ctx, tx, "go")).Note.Get(ctx))
			d.exec("UPDATE tag SET note = 'new'")
			tag := must(must(bind[Tagged](m).Get(ctx, tx, 1)).Tag.Get(ctx))
			require.NoError(t, tag.Lock(ctx))
			assert.Equal(t, "new", must(tag.Note.Get(ctx)))
		})
	})
}

func TestLockAfterAnUpdateThatChangedNothing(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		for _, found := range []string{"false", "true"} {
			m := d.with("clientFoundRows", found).oneTag("varchar(9)", "a")
			m.client().in(func(tx *sql.Tx) {
				tag := must(bind[Tag](m).Get(background, tx, "a"))
				d.exec("UPDATE tag SET note = 'new'")
				require.NoError(t, tag.Note.Set(background, "new"))
				require.NoError(t, tx.QueryRowContext(background, "SELECT 1").Scan(new(int)))
				require.NoError(t, tag.Lock(background))
				assert.Equal(t, "new", must(tag.Note.Get(background)), found)
			})
		}
	})
}
