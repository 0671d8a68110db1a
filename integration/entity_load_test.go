package integration

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

const (
	basicColumns = "id name nick_name badness"
	allColumns   = basicColumns + " phone email hangout"
)

func describe(g *Gangster) string {
	ctx := background
	return fmt.Sprint(must(g.Name.Get(ctx)), " ", must(g.Nick.Get(ctx)).String, " ", must(g.Badness.Get(ctx)))
}

func joined[T any](all []*T, describe func(*T) string) string {
	var words []string
	for _, item := range all {
		words = append(words, describe(item))
	}
	return strings.Join(words, " ")
}

func TestEntityStrategies(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		want := d.text("SELECT name, nick_name, badness FROM gangster ORDER BY id")
		d.fromGoAndXML(t, func(t *testing.T, m mapped) {
			for finder, columns := range map[string][]string{
				"findAll_none":   append([]string{"id"}, slices.Repeat([]string{allColumns}, 8)...),
				"findAll_onload": {"id", basicColumns, basicColumns},
				"findAll_onfind": {basicColumns},
			} {
				log := m.client().in(func(tx *sql.Tx) { assert.Equal(t, want, joined(find[Gangster](m, tx, finder), describe)) })
				assert.Equal(t, columns, loaded(log), finder)
			}

			log := m.client().in(func(tx *sql.Tx) {
				assert.Equal(t, d.text("SELECT name, nick_name, badness, city, st, zip FROM gangster g JOIN location l ON l.id = hangout ORDER BY g.id"),
					joined(find[Gangster](m, tx, "findAll_onfind"), func(g *Gangster) string {
						ctx := t.Context()
						l := must(g.Hangout.Get(ctx))
						return fmt.Sprint(describe(g), " ", must(l.City.Get(ctx)), " ", must(l.State.Get(ctx)), " ", must(l.Zip.Get(ctx)))
					}))
			})
			const hangouts = "id hangout phone email id city st zip"
			assert.Equal(t, []string{basicColumns, hangouts, hangouts}, loaded(log))
		})
	})
}

func TestEntitiesWithNoTransaction(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		m, ctx := d.mapped(crimeSpec()), t.Context()
		c := m.client()
		all := find[Gangster](m, c.db, "findAll_onfind")
		assert.Equal(t, d.text("SELECT name FROM gangster ORDER BY id"), joined(all, func(g *Gangster) string { return must(g.Basic.Get(ctx)).Name }))
		log := c.spy.Take()
		assert.Len(t, log, 1+8)
		assert.Equal(t, []string{"id", basicColumns}, loaded(log[:2]))

		d.exec("UPDATE gangster SET name = 'changed'")
		assert.Equal(t, "changed", must(all[0].Name.Get(ctx)), "nothing is cached")
		assert.Equal(t, 94101, must(must(all[0].Hangout.Get(ctx)).Zip.Get(ctx)))
		assert.Len(t, must(all[0].Jobs.Get(ctx)), 2)
		require.EqualError(t, all[0].Name.Set(ctx, ""), "entity: Gangster.name: this needs a *sql.Tx")
		require.ErrorContains(t, all[0].Remove(ctx), "needs a *sql.Tx")
	})
}

func TestEntityLeftJoins(t *testing.T) {
	ctx := background
	nameOfC := func(c *C) string { return must(c.Name.Get(ctx)) }
	describeD := func(d *D) string {
		return must(d.Name.Get(ctx)) + "(" + joined(must(d.Bs.Get(ctx)), func(b *B) string { return must(b.Name.Get(ctx)) }) +
			"/" + joined(must(d.Cs.Get(ctx)), nameOfC) + ")"
	}
	describeB := func(b *B) string {
		if b == nil {
			return "-"
		}
		if c := must(b.C.Get(ctx)); c != nil {
			return must(b.Name.Get(ctx)) + nameOfC(c)
		}
		return must(b.Name.Get(ctx))
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.letters()
		d.fromGoAndXML(t, func(t *testing.T, m mapped) {
			once := func(columns, want string, read func(*sql.Tx) string) {
				t.Helper()
				assert.Equal(t, []string{columns}, loaded(m.client().in(func(tx *sql.Tx) { assert.Equal(t, want, read(tx)) })))
			}
			const collections = "id name id d_fk name id d_fk name"
			once(collections, "d2(b1 b4 b7/c1 c5 c9)", func(tx *sql.Tx) string { return describeD(must(bind[D](m).Get(ctx, tx, 2))) })
			once(collections, "d4(/c3 c7) d3(b2 b5/c2 c6) d2(b1 b4 b7/c1 c5 c9) d1(b3 b6/c4 c8)", func(tx *sql.Tx) string {
				return joined(find[D](m, tx, "findAll"), describeD)
			})
			once("id name parent b_fk b2_fk id name id name c_fk id name id name c_fk id name",
				"a8,b4,b2c2 a7,b3c3,b1c1 a6,b2c2,b2c2 a5,b1c1,b1c1 a4,-,b2c2 a3,b4,b1c1 a2,b3c3,b2c2 a1,b2c2,b1c1 a1,b1c1,b2c2",
				func(tx *sql.Tx) string {
					return joined(find[A](m, tx, "findAll"), func(a *A) string {
						parent := must(a.Parent.Get(ctx))
						if parent == nil {
							parent = a
						}
						return must(parent.Name.Get(ctx)) + "," + describeB(must(a.B.Get(ctx))) + "," + describeB(must(a.B2.Get(ctx)))
					})
				})
			once("id name second_name parent b_fk b2_fk id name parent id name parent id name", "a6", func(tx *sql.Tx) string {
				a := find[A](m, tx, "findMeParentGrandParent", 9)[0]
				for range 3 {
					a = must(a.Parent.Get(ctx))
					must(a.Name.Get(ctx))
				}
				return must(a.Name.Get(ctx))
			})
		})
	})
}

func TestEntityLazyGroups(t *testing.T) {
	ctx := background
	name := func(g *Gangster) { must(g.Name.Get(ctx)) }
	nick := func(g *Gangster) { must(g.Nick.Get(ctx)) }
	phone := func(g *Gangster) { must(g.Contact.Get(ctx)) }
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		lazy := d.crimeMapped(loadgroups.ReadAhead{}, func(s *loadgroups.Spec) { s.Entities[0].EagerGroup = loadgroups.KeyOnly })
		for _, c := range []struct {
			reads []func(*Gangster)
			want  []string
		}{
			{[]func(*Gangster){name, nick}, []string{basicColumns}},
			{[]func(*Gangster){nick, name, phone}, []string{"id nick_name name badness phone email hangout"}},
			{[]func(*Gangster){name, phone, nick}, []string{basicColumns, "id phone email hangout"}},
		} {
			read := func(all ...*Gangster) {
				for _, g := range all {
					for _, r := range c.reads {
						r(g)
					}
				}
			}
			log := lazy.client().in(func(tx *sql.Tx) { read(must(bind[Gangster](lazy).Get(ctx, tx, 2))) })
			assert.Equal(t, c.want, loaded(log[1:]), "with no list")

			d.fromGoAndXML(t, func(t *testing.T, m mapped) {
				log := m.client().in(func(tx *sql.Tx) { read(find[Gangster](m, tx, "findAll_lazy")...) })
				assert.Equal(t, append(c.want, c.want...), loaded(log[1:]), "for two windows")
			})
		}
	})
}

func TestEntityColumnStaysInTheDatabaseUntilRead(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(20)
		d.exec("UPDATE gangster SET email = '" + strings.Repeat("x", 60_000) + "'")
		m := d.crimeMapped(paged(loadgroups.OnLoad, "basic"))
		c, large := m.client(), 0
		c.spy.WrapRows = func(_ string, rows driver.Rows) driver.Rows {
			return recorded{rows, func(row []driver.Value) {
				for _, v := range row {
					if s, _ := asText([][]any{{v}})[0][0].(string); len(s) == 60_000 {
						large++
					}
				}
			}}
		}
		c.in(func(tx *sql.Tx) {
			all := must(bind[Gangster](m).Query(t.Context(), tx, listIDs))
			joined(all, describe)
			require.NoError(t, all[1].Badness.Set(t.Context(), 99))
			assert.Len(t, must(all[2].Jobs.Get(t.Context())), 2)
			assert.Zero(t, large)
			assert.Len(t, must(all[0].Contact.Get(t.Context())).Email, 60_000)
			assert.Equal(t, 4, large, "one window")
		})
	})
}

func TestEntityIdentity(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.crime(8)
		d.exec("UPDATE gangster SET hangout = 999 WHERE id = 5")
		m, ctx := d.mapped(crimeSpec()), t.Context()
		gangsters, c := bind[Gangster](m), m.client()
		var kept *Gangster
		c.in(func(tx *sql.Tx) {
			all := must(gangsters.Query(ctx, tx, d.sql("SELECT name, id FROM gangster WHERE id < $1 ORDER BY id"), 6))
			kept = all[1]
			assert.Equal(t, []driver.Value{int64(1)}, kept.Key())
			assert.Same(t, kept, must(gangsters.Get(ctx, tx, uint8(1))))
			assert.Same(t, kept, must(bind[Gangster](m).Get(ctx, tx, "1")))
			assert.Same(t, kept, must(all[0].Enemies.Get(ctx))[0])
			assert.Same(t, kept, must(must(kept.Jobs.Get(ctx))[1].Gangster.Get(ctx)))

			_, err := gangsters.Get(ctx, tx, 99)
			require.ErrorIs(t, err, sql.ErrNoRows)
			_, err = must(all[5].Hangout.Get(ctx)).City.Get(ctx)
			require.ErrorIs(t, err, sql.ErrNoRows)
			_, err = must(bind[D](m).Finder("findAll")).One(ctx, tx)
			require.Error(t, err, "there is no such table")
		})
		_, err := kept.Name.Get(ctx)
		require.ErrorIs(t, err, sql.ErrTxDone)
		require.ErrorContains(t, err, "entity: Gangster.name: its transaction has ended")
		require.ErrorIs(t, kept.Name.Set(ctx, "lost"), sql.ErrTxDone)
		c.in(func(tx *sql.Tx) {
			g := must(gangsters.Get(ctx, tx, 1))
			assert.NotSame(t, kept, g)
			require.ErrorContains(t, g.Enemies.Add(ctx, kept), "belongs to another transaction")
			_, err := gangsters.Query(ctx, tx, "SELECT name, badness FROM gangster")
			require.ErrorContains(t, err, "the query has no column id")
		})
		log := m.client(cmpsql.WithStrategy(cmpsql.StrategyNone)).in(func(tx *sql.Tx) { joined(find[Gangster](m, tx, "findAll_onfind"), describe) })
		assert.Len(t, log, 1+8, "with read-ahead off")
	})
}

// shout is a Scanner and a Valuer that changes what it stores.
type shout struct{ word string }

func (s *shout) Scan(v any) error {
	var text sql.NullString
	err := text.Scan(v)
	s.word = strings.ToLower(text.String)
	return err
}

func (s *shout) Value() (driver.Value, error) {
	if s.word == "" {
		return nil, errors.New("nothing to shout")
	}
	return strings.ToUpper(s.word), nil
}

func TestEntityFieldTypes(t *testing.T) {
	type level int8
	type Thing struct {
		entity.Ref
		ID    entity.Field[string]
		Small entity.Field[level]
		Maybe entity.Field[*int64]
		Sure  entity.Field[int64] `cmp:"maybe"`
		Word  entity.Field[shout]
		Data  entity.Field[[]byte]
		Seen  entity.Field[time.Time]
		Flag  entity.Field[bool]
	}
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.exec(`CREATE TABLE thing (id ` + d.pick("uuid", "text") + ` PRIMARY KEY, small integer, maybe bigint, word text,
			data ` + d.pick("bytea", "blob") + `, seen timestamp, flag boolean)`)
		m, ctx := d.mapped(loadgroups.Spec{Entities: []loadgroups.Entity{
			{Name: "Thing", Key: byKeyID, Fields: fields("id", "small", "maybe", "word", "data", "seen", "flag")},
		}}), t.Context()
		const id = "0c7e1a52-6a0c-4f0e-9d7b-3f4a5b6c7d8e"
		seen, data := time.Date(2001, 2, 3, 4, 5, 6, 0, time.UTC), []byte{0, 1}
		m.client().in(func(tx *sql.Tx) {
			thing := must(bind[Thing](m).Create(ctx, tx, func(thing *Thing) error {
				return errors.Join(thing.ID.Set(ctx, id), thing.Small.Set(ctx, 7), thing.Maybe.Set(ctx, nil), thing.Word.Set(ctx, shout{"hey"}),
					thing.Data.Set(ctx, data), thing.Seen.Set(ctx, seen), thing.Flag.Set(ctx, true))
			}))
			assert.Same(t, thing, must(bind[Thing](m).Get(ctx, tx, id)))
			assert.Equal(t, []any{id, level(7), (*int64)(nil), shout{"hey"}, data, true}, []any{
				must(thing.ID.Get(ctx)), must(thing.Small.Get(ctx)), must(thing.Maybe.Get(ctx)), must(thing.Word.Get(ctx)),
				must(thing.Data.Get(ctx)), must(thing.Flag.Get(ctx)),
			})
			assert.True(t, seen.Equal(must(thing.Seen.Get(ctx))))
			must(thing.Data.Get(ctx))[0] = 9
			assert.Equal(t, data, must(thing.Data.Get(ctx)), "the cache shares no memory")

			_, err := thing.Sure.Get(ctx)
			require.EqualError(t, err, "entity: Thing.maybe: it is NULL, which int64 cannot hold")
			require.ErrorContains(t, thing.Word.Set(ctx, shout{}), "nothing to shout")
			mustExec(t, tx, "UPDATE thing SET small = 300")
			_, err = thing.Small.Get(ctx)
			require.EqualError(t, err, "entity: Thing.small: its int64 value does not fit integration.level")
			require.NoError(t, tx.Commit())
		})
		assert.Equal(t, "HEY", d.text("SELECT word FROM thing"))
	})
}
