package integration

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

const (
	twinGangsters       = 8 // at first; two more ids are free
	transactionsPerSeed = 8
	mostSteps           = 80
)

// Each step is done through the helpers, and at once as plain SQL on a twin
// database with the bare driver. For more:
//
//	go test -run TestEntitiesAtRandom -seed 100 -seeds 500
func TestEntitiesAtRandom(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		twin := newDatabase(t, d.driver)
		for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
			d.sub(t, strconv.FormatUint(seed, 10), func(t *testing.T, d *database) {
				p := newPair(t, d, twin, dice{rand.New(rand.NewPCG(seed, 0))})
				for range transactionsPerSeed {
					p.transaction()
					for _, table := range []string{"gangster", "job", "enemy"} {
						query := "SELECT * FROM " + table + " ORDER BY 1, 2"
						require.Equal(t, twin.text(query), d.text(query), table)
					}
				}
			})
		}
	})
}

// A pair is a program that uses entities, and its twin that does not.
type pair struct {
	dice
	t          *testing.T
	driver     string
	db, twinDB *sql.DB
	isolation  sql.IsolationLevel
	gangsters  *entity.Type[Gangster]
	jobs       *entity.Type[Job]
	nameless   *entity.Type[nameless]

	ours, twin *session
	steps      []string
	held       map[int]*Gangster // the references that the transaction has had
	savepoints int
}

func newPair(t *testing.T, d, twin *database, r dice) *pair {
	for _, side := range []*database{d, twin} {
		for _, table := range []string{"location", "gangster", "job", "enemy"} {
			side.exec("DROP TABLE IF EXISTS " + table)
		}
		side.crime(twinGangsters)
	}
	strategy := func() loadgroups.Strategy { return oneOf(r, loadgroups.OnLoad, loadgroups.OnFind, loadgroups.None) }
	m := d.crimeMapped(paged(strategy(), oneOf(r, "basic", loadgroups.All, loadgroups.KeyOnly)), func(s *loadgroups.Spec) {
		s.Entities[0].Relationships[1].ReadAhead = paged(strategy(), loadgroups.All)
		s.Entities[0].Relationships[2].ReadAhead = paged(strategy(), "basic")
	})
	p := &pair{driver: d.driver, dice: r, t: t, twinDB: twin.other, gangsters: bind[Gangster](m), jobs: bind[Job](m), nameless: bind[nameless](m)}
	o := entity.Options[Gangster]{Commit: oneOf(r, entity.CommitA, entity.CommitB), RowLocking: d.isPostgres() && r.oneIn(8)}
	if r.oneIn(2) {
		look := func(ctx context.Context, g *Gangster) error {
			if len(g.Key()) == 0 {
				return nil
			}
			_, noFields := g.Basic.Get(ctx)
			_, noJobs := g.Jobs.Get(ctx)
			return errors.Join(noFields, noJobs)
		}
		o.AfterLoad, o.BeforeStore, o.BeforeRemove = look, look, look
	}
	if d.isPostgres() {
		p.isolation = oneOf(r, sql.LevelReadCommitted, sql.LevelRepeatableRead)
	}
	p.db = m.client(cmpsql.WithEntity(p.gangsters, o), cmpsql.WithEntity(p.jobs, entity.Options[Job]{Commit: o.Commit})).db
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("%+v\nthe last transaction:\n%s", o, strings.Join(p.steps, ""))
		}
	})
	return p
}

func (p *pair) begin(db *sql.DB) *session {
	return &session{tb: p.t, ctx: p.t.Context(), driver: p.driver, tx: must(db.BeginTx(p.t.Context(), &sql.TxOptions{Isolation: p.isolation}))}
}

func (p *pair) transaction() {
	p.ours, p.twin, p.held, p.steps, p.savepoints = p.begin(p.db), p.begin(p.twinDB), map[int]*Gangster{}, nil, 0
	defer func() { _, _ = p.ours.tx.Rollback(), p.twin.tx.Rollback() }()
	// Some write little, so that option A has rows to keep.
	writes := oneOf(p.dice, 2, 4, 40)
	for range p.IntN(mostSteps) {
		switch {
		case !p.oneIn(writes):
			p.read()
		case p.oneIn(3):
			p.plainly()
		default:
			p.write()
		}
	}
	if !p.oneIn(4) {
		require.NoError(p.t, errors.Join(p.ours.tx.Commit(), p.twin.tx.Commit()))
	}
}

func (p *pair) step(what ...any) { p.steps = append(p.steps, fmt.Sprintln(what...)) }
func (p *pair) id() int          { return p.IntN(twinGangsters + 2) }

// agree compares what a helper gave with the twin's rows.
func (p *pair) agree(got [][]any, query string, args ...any) {
	p.step(query, args)
	require.Equal(p.t, fmt.Sprint(asText(p.twin.query(query, args...))), fmt.Sprint(got))
}

// mirror does on the twin what a helper has done.
func (p *pair) mirror(err error, statement string, args ...any) {
	p.step("by a helper:", statement, args)
	require.NoError(p.t, err)
	statement, args = spell(p.twin.driver, statement, args)
	must(p.twin.tx.ExecContext(p.t.Context(), statement, args...))
}

// both runs plain SQL on each side.
func (p *pair) both(query string, args ...any) {
	p.step("plainly:", query, args)
	for _, s := range []*session{p.ours, p.twin} {
		if s.seen = nil; strings.HasPrefix(query, "SELECT") || strings.Contains(query, "RETURNING") {
			s.query(query, args...)
		} else {
			s.exec(query, args...)
		}
	}
	require.Equal(p.t, p.twin.seen, p.ours.seen)
}

// hold keeps references, which must be the same for one key, and returns their keys.
func (p *pair) hold(all ...*Gangster) (keys [][]any) {
	for _, g := range all {
		id := int(g.Key()[0].(int64))
		require.True(p.t, p.held[id] == nil || p.held[id] == g, "gangster %d has two identities", id)
		p.held[id], keys = g, append(keys, []any{id})
	}
	return keys
}

// gangster returns one that exists. A reference to one that does not must say so.
func (p *pair) gangster() (*Gangster, int) {
	ctx, id := p.t.Context(), p.id()
	g, err := p.held[id], error(nil)
	if g == nil || p.oneIn(4) {
		p.step("get", id)
		g, err = p.gangsters.Get(ctx, p.ours.tx, id)
	}
	if len(p.twin.query(nameByID, id)) == 0 {
		if p.step("miss", id); err == nil {
			_, err = g.Name.Get(ctx)
		}
		require.ErrorIs(p.t, err, sql.ErrNoRows)
		return nil, id
	}
	require.NoError(p.t, err)
	p.hold(g)
	return g, id
}

func (p *pair) job() (*Job, int) {
	id := 1001 + p.IntN(2*twinGangsters)
	job, err := p.jobs.Get(p.t.Context(), p.ours.tx, id)
	if len(p.twin.query("SELECT 1 FROM job WHERE id = $1", id)) == 0 {
		require.ErrorIs(p.t, err, sql.ErrNoRows, id)
		return nil, id
	}
	return must(job, err), id
}

func (p *pair) read() {
	ctx := p.t.Context()
	switch g, id := p.gangster(); {
	case g == nil:
		query, least := "SELECT "+oneOf(p.dice, "id", "*")+" FROM gangster WHERE badness >= $1 ORDER BY name, id", p.IntN(6)
		p.agree(p.hold(must(p.gangsters.Query(ctx, p.ours.tx, p.ours.sql(query), least))...), strings.Replace(query, "*", "id", 1), least)
	case p.oneIn(3):
		b := must(g.Basic.Get(ctx))
		p.agree([][]any{{b.Name, b.Badness}}, byID, id)
	case p.oneIn(4):
		c := must(g.Contact.Get(ctx))
		p.agree([][]any{{c.Phone, c.Email, must(must(g.Nick.Get(ctx)).Value())}}, "SELECT phone, email, nick_name FROM gangster WHERE id = $1", id)
	case p.oneIn(2):
		var got [][]any
		for _, job := range must(g.Jobs.Get(ctx)) {
			got = append(got, []any{job.Key()[0], must(job.Title.Get(ctx)), p.hold(must(job.Gangster.Get(ctx)))[0][0]})
		}
		p.agree(got, "SELECT id, title, gangster FROM job WHERE gangster = $1 ORDER BY id", id)
	case p.IntN(5) < 2:
		p.agree(p.hold(must(g.Enemies.Get(ctx))...), "SELECT enemy FROM enemy WHERE gangster = $1 ORDER BY enemy", id)
	default:
		p.both(oneOf(p.dice, byID, nameByID, "SELECT * FROM gangster WHERE id >= $1 ORDER BY id",
			"SELECT id, title FROM job WHERE gangster = $1 ORDER BY id"), id)
	}
}

// write draws on few values, so that it often sets one that was there before.
func (p *pair) write() {
	ctx, n, word := p.t.Context(), p.IntN(4), oneOf(p.dice, "a", "b", "c")
	g, id := p.gangster()
	if g == nil {
		created, err := p.gangsters.Create(ctx, p.ours.tx, func(g *Gangster) error {
			return errors.Join(g.ID.Set(ctx, id), g.Name.Set(ctx, word), g.Badness.Set(ctx, n), g.Contact.Set(ctx, contact{}))
		})
		p.mirror(err, "INSERT INTO gangster (id, name, badness, phone, email) VALUES ($1, $2, $3, '', '')", id, word, n)
		p.held[id] = created
		return
	}
	job, jobID := p.job()
	enemy, enemyID := p.gangster()
	switch kind := p.IntN(13); {
	case kind == 0:
		p.mirror(g.Remove(ctx), "DELETE FROM gangster WHERE id = $1", id)
	case kind == 1:
		p.mirror(g.Lock(ctx), "SELECT 1")
	case kind == 2:
		nick := sql.NullString{String: word, Valid: n > 1}
		p.mirror(g.Nick.Set(ctx, nick), "UPDATE gangster SET nick_name = $1 WHERE id = $2", nick, id)
	case kind == 3:
		p.mirror(g.Contact.Set(ctx, contact{word, "m"}), "UPDATE gangster SET phone = $1, email = 'm' WHERE id = $2", word, id)
	case kind == 4 && job != nil:
		p.mirror(g.Jobs.Add(ctx, job), "UPDATE job SET gangster = $1 WHERE id = $2", id, jobID)
	case kind == 5 && job != nil:
		p.mirror(g.Jobs.Remove(ctx, job), "UPDATE job SET gangster = NULL WHERE gangster = $1 AND id = $2", id, jobID)
	case kind == 6 && job != nil:
		p.mirror(errors.Join(job.Gangster.Set(ctx, g), job.Title.Set(ctx, word)),
			"UPDATE job SET gangster = $1, title = $2 WHERE id = $3", id, word, jobID)
	case kind == 7 && enemy != nil:
		p.mirror(g.Enemies.Add(ctx, enemy), "INSERT INTO enemy VALUES ($1, $2) ON CONFLICT DO NOTHING", id, enemyID)
	case kind == 8 && enemy != nil:
		p.mirror(g.Enemies.Remove(ctx, enemy), "DELETE FROM enemy WHERE gangster = $1 AND enemy = $2", id, enemyID)
	case kind == 9 && p.savepoints > 0:
		p.step("a write-back fails", id)
		require.NoError(p.t, must(p.nameless.Get(ctx, p.ours.tx, id)).Name.Set(ctx, nil))
		_, err := p.gangsters.Query(ctx, p.ours.tx, listIDs)
		require.Error(p.t, err)
		p.both("ROLLBACK TO SAVEPOINT s")
	case kind < 11:
		p.mirror(g.Name.Set(ctx, word), "UPDATE gangster SET name = $1 WHERE id = $2", word, id)
	default:
		p.mirror(g.Badness.Set(ctx, n), "UPDATE gangster SET badness = $1 WHERE id = $2", n, id)
	}
}

func (p *pair) plainly() {
	switch kind := p.IntN(8); {
	case kind < 3:
		p.both(oneOf(p.dice,
			"UPDATE gangster SET badness = badness + 1 WHERE id >= $1",
			"UPDATE gangster SET name = 'a' WHERE id = $1 RETURNING name",
			"UPDATE job SET gangster = $1 WHERE id % 5 = 0",
			"DELETE FROM gangster WHERE id = $1",
			"DELETE FROM enemy WHERE enemy = $1",
		), p.id())
	case kind == 3, p.savepoints == 0:
		p.savepoints++
		p.both("SAVEPOINT s")
	case kind == 4:
		if p.savepoints--; slices.Contains(mysqlDrivers, p.driver) {
			p.savepoints = 0 // each took the place of the one before
		}
		p.both("RELEASE SAVEPOINT s")
	case kind == 5:
		p.both(oneOf(p.dice, "SELECT nothing FROM gangster", "INSERT INTO gangster (id) VALUES (99)"))
		fallthrough
	default:
		p.both("ROLLBACK TO SAVEPOINT s")
	}
}
