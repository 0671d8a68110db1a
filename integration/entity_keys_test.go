package integration

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"math"
	"testing"

	"github.com/lib/pq/hstore"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

type Tag struct {
	entity.Ref
	ID, Note entity.Field[string]
}

type Tagged struct {
	entity.Ref
	Tag entity.One[Tag]
}

// tags has a foreign key, 'GO', that is spelt otherwise than its row's key.
func (d *database) tags() mapped {
	key := d.pick("citext", "text COLLATE NOCASE", "varchar(20) COLLATE utf8mb4_general_ci")
	d.exec(d.pick("CREATE EXTENSION citext", "SELECT 1"),
		"CREATE TABLE tag (id "+key+" PRIMARY KEY, note text)", "INSERT INTO tag VALUES ('go', 'old'), ('7', 'seven')",
		"CREATE TABLE tagged (id integer PRIMARY KEY, tag text)", "INSERT INTO tagged VALUES (1, 'GO')")
	return d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
		{Name: "Tag", Table: "tag", Key: byKeyID, Fields: fields("id", "note")},
		{Name: "Tagged", Table: "tagged", Key: byKeyID, Fields: fields("id"), Relationships: []loadgroups.Relationship{{Name: "tag", To: "Tag"}}},
	}})
}

// oneTag has one row, whose key is of the given type.
func (d *database) oneTag(column, key string) mapped {
	d.exec("DROP TABLE IF EXISTS tag", "CREATE TABLE tag (id "+column+" PRIMARY KEY, note text)", "INSERT INTO tag VALUES ('"+key+"', 'old')")
	return d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{{Name: "Tag", Table: "tag", Key: byKeyID, Fields: fields("id", "note")}}})
}

func TestRemovedEntityStaysSoUnderAnotherSpelling(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		m, ctx := d.tags(), background
		m.client().in(func(tx *sql.Tx) {
			old := must(bind[Tag](m).Get(ctx, tx, "Go"))
			require.NoError(t, old.Remove(ctx))
			must(bind[Tag](m).Create(ctx, tx, func(g *Tag) error { return errors.Join(g.ID.Set(ctx, "go"), g.Note.Set(ctx, "fresh")) }))
			note, err := must(must(bind[Tagged](m).Get(ctx, tx, 1)).Tag.Get(ctx)).Note.Get(ctx)
			require.NoError(t, err)
			assert.Equal(t, "fresh", note)
			must(bind[Tag](m).Get(ctx, tx, "Go"))
			assert.ErrorIs(t, old.Note.Set(ctx, "through the removed one"), sql.ErrNoRows)
		})
	})
}

func TestEntityKeyHasTheDriversType(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		m, ctx := d.tags(), background
		m.client().in(func(tx *sql.Tx) {
			assert.Equal(t, []driver.Value{int64(1)}, must(bind[Tagged](m).Get(ctx, tx, "1")).Key())
			if d.isMySQL() {
				tag := must(bind[Tag](m).Get(ctx, tx, 7))
				assert.NoError(t, errors.Join(tag.Note.Set(ctx, "new"), tx.Commit()))
			} else if d.isSQLite() {
				_, err := bind[Tag](m).Get(ctx, tx, []byte("go"))
				require.ErrorIs(t, err, sql.ErrNoRows)
				_, err = must(bind[Tag](m).Get(ctx, tx, "go")).Note.Get(ctx)
				assert.NoError(t, err)
			}
		})
	})
}

func TestCachedEntityKeyHasTheDriversType(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(4)
		c := d.cached(entity.Options[Gangster]{Commit: entity.CommitA})
		c.name(1)
		assert.Empty(t, c.in(func(tx *sql.Tx) {
			assert.Equal(t, []driver.Value{int64(1)}, must(c.gangsters.Get(background, tx, "1")).Key())
		}))
	})
}

func TestUnsignedEntities(t *testing.T) {
	type Item struct {
		entity.Ref
		Hash entity.Field[uint]
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		wide := d.pick("bigint", "bigint", "bigint unsigned")
		d.exec("CREATE TABLE item (id "+wide+" PRIMARY KEY, hash "+wide+")", "INSERT INTO item VALUES (1, 1), (2, 2)")
		m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{{Name: "Item", Table: "item", Key: byKeyID, Fields: fields("id", "hash")}}})
		items, loads := bind[Item](m), 0
		c := m.client(cmpsql.WithEntity(items, entity.Options[Item]{AfterLoad: func(context.Context, *Item) error { loads++; return nil }}))
		c.in(func(tx *sql.Tx) {
			require.NoError(t, tx.QueryRowContext(background, "SELECT id, hash FROM item ORDER BY id").Scan(new(int), new(int)))
			assert.Equal(t, 1, loads)
			all := must(items.Query(background, tx, "SELECT id FROM item ORDER BY id"))
			require.Len(t, all, 2)
			assert.Same(t, all[1], must(items.Get(background, tx, 2)))
			if !d.isMySQL() {
				require.Error(t, errors.Join(all[0].Hash.Set(background, math.MaxUint), tx.Commit()))
				return
			}
			mustExec(t, tx, "INSERT INTO item VALUES (18446744073709551614, 3), (18446744073709551615, 4)")
			last := must(items.Get(background, tx, uint64(math.MaxUint64)))
			assert.EqualValues(t, 4, must(last.Hash.Get(background)))
			require.NoError(t, errors.Join(last.Hash.Set(background, math.MaxUint), tx.Commit()))
			assert.Equal(t, "1", d.text("SELECT count(*) FROM item WHERE hash = 18446744073709551615"))
		})
	})
}

func TestFieldThatIsNoKeyKeepsTheDriversType(t *testing.T) {
	type Item struct {
		entity.Ref
		Attrs entity.Field[hstore.Hstore]
	}
	on(t, []string{pq}, func(t *testing.T, d *database) {
		d.exec("CREATE EXTENSION hstore", "CREATE TABLE item (id integer PRIMARY KEY, attrs hstore)", "INSERT INTO item VALUES (1, 'a=>b')")
		m := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{{Name: "Item", Key: byKeyID, Fields: fields("id", "attrs")}}})
		m.client().in(func(tx *sql.Tx) {
			var want hstore.Hstore
			require.NoError(t, tx.QueryRowContext(background, "SELECT attrs FROM item").Scan(&want))
			assert.Equal(t, want, must(must(bind[Item](m).Get(background, tx, 1)).Attrs.Get(background)))
		})
	})
}

func TestEntityKeyGoesBackToMySQLAsText(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		keys := map[string]string{"varchar(9) CHARACTER SET latin1": "é"}
		if d.isMariaDB() {
			keys["uuid"], keys["inet6"] = "123e4567-e89b-12d3-a456-426655440000", "::1"
		}
		for column, key := range keys {
			m := d.oneTag(column, key)
			m.client().in(func(tx *sql.Tx) {
				tag := must(bind[Tag](m).Query(background, tx, "SELECT id FROM tag"))[0]
				assert.Equal(t, []driver.Value{key}, tag.Key())
				assert.Equal(t, "old", must(tag.Note.Get(background)))
				require.NoError(t, errors.Join(tag.Note.Set(background, "new"), tx.Commit()), column)
			})
		}
	})
}

func TestHookLeavesTheKeyToTheDatabase(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		m := d.tags()
		tags := bind[Tag](m)
		m.client(cmpsql.WithEntity(tags, entity.Options[Tag]{AfterLoad: func(context.Context, *Tag) error { return nil }})).in(func(tx *sql.Tx) {
			require.NoError(t, tx.QueryRowContext(background, "SELECT note FROM tag WHERE id = ?", 7).Scan(new(string)))
			require.NoError(t, errors.Join(must(tags.Get(background, tx, "7")).Note.Set(background, "new"), tx.Commit()))
		})
	})
}
