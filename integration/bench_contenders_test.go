package integration

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"io"
	"slices"
	"sync"
	"testing"
	"time"

	pgxapi "github.com/jackc/pgx/v5"
	"github.com/vikstrous/dataloadgen"

	"github.com/cmpsql/cmpsql"
)

// A context that can end costs each query a goroutine, on any driver. So all here use background.

// mostKeys keeps hand-written statements within each database's limit on arguments.
const mostKeys = 10_000

func (l link) contenders(b *testing.B, w workload, size int) []contender {
	d := *l.database
	d.tb = b
	w.list, w.join, w.levels = d.sql(w.list), d.sql(w.join), slices.Clone(w.levels)
	for i := range w.levels {
		w.levels[i].one = d.sql(w.levels[i].one)
	}
	inTx := func(db **sql.DB, body func(tx *sql.Tx, keys []int64) digest) func() digest {
		return func() digest {
			tx := must((*db).BeginTx(background, nil))
			defer func() { check(tx.Commit()) }()
			return body(tx, must(readInts(background, tx, w.list, size)))
		}
	}
	loop := func(tx *sql.Tx, keys []int64) (sum digest) {
		for _, key := range keys {
			sum += oneByOne(tx, w.levels, key, 0)
		}
		return sum
	}
	byHand := func(tx *sql.Tx, keys []int64) digest {
		return byLevels(w.levels, keys, func(l level, keys []int64) map[int64][]node { return d.fetch(tx, l, keys) })
	}
	// A slow machine must not change what is read ahead.
	open := func(options ...cmpsql.Option) *sql.DB {
		db := must(cmpsql.Open(d.driver+":"+d.dsn, append(options, cmpsql.WithMaxAge(time.Minute))...))
		b.Cleanup(func() { check(db.Close()) })
		return db
	}
	blog := newBlogMapping()
	bare, cold, warm, mapped := d.open(d.driver, d.dsn), open(), open(), open(cmpsql.WithMapping(blog))
	all := []contender{
		{name: "bare", run: inTx(&bare, loop)},
		{name: "cold", run: inTx(&cold, loop), setUp: func() {
			// The connection is warm, as the others' are: the driver has prepared the program's statements,
			// and pgx has sent its first ping. The wrapper has seen no loop, and has not asked the catalog.
			check(cold.Close())
			cold = open()
			inTx(&cold, byHand)()
			for _, l := range w.levels {
				check(cold.QueryRowContext(background, l.one, 1).Scan(new(int64), new(string)))
			}
		}},
		{name: "warm", run: inTx(&warm, loop)},
		{name: "mapped", run: inTx(&mapped, loop)},
		{name: "entities", run: withEntities(mapped, blog, w, d.sql(postIDs), size)},
		{name: "any", run: inTx(&bare, byHand)},
		{name: "join", run: func() digest { return joinAll(bare, w, size) }},
		{name: "gorm", run: withPreload(&d, bare, w, size)},
		{name: "dataloader", run: inTx(&bare, func(tx *sql.Tx, keys []int64) digest { return d.withLoaders(tx, w.levels, keys) })},
	}
	if d.driver == pgx {
		conn := must(pgxapi.Connect(background, d.dsn))
		b.Cleanup(func() { check(conn.Close(background)) })
		all = append(all, contender{name: "pgx-batch", run: func() digest { return withBatches(conn, w, size) }})
	}
	if w.name == "key" {
		idle := sql.OpenDB(idleDriver{})
		b.Cleanup(func() { check(idle.Close()) })
		// The floor is the hand-written query, and what database/sql itself takes for the lookups.
		all = append(all, contender{name: "floor", run: inTx(&bare, func(tx *sql.Tx, keys []int64) digest {
			lookups := must(idle.BeginTx(background, nil))
			loop(lookups, keys)
			check(lookups.Commit())
			return byHand(tx, keys)
		})})
	}
	return all
}

// oneByOne is the N+1 loop's body.
func oneByOne(tx *sql.Tx, levels []level, key int64, path digest) (sum digest) {
	if len(levels) == 0 {
		return path
	}
	var n node
	if levels[0].single {
		check(tx.QueryRowContext(background, levels[0].one, key).Scan(&n.next, &n.text))
		return oneByOne(tx, levels[1:], n.next, path.then(n.text))
	}
	var all []node
	scanAll(tx, levels[0].one, []any{key}, func() { all = append(all, n) }, &n.next, &n.text)
	for _, n := range all {
		sum += oneByOne(tx, levels[1:], n.next, path.then(n.text))
	}
	return sum
}

func scanAll(tx *sql.Tx, query string, args []any, each func(), dest ...any) {
	rows, err := tx.QueryContext(background, query, args...)
	check(err)
	defer rows.Close()
	for rows.Next() {
		check(rows.Scan(dest...))
		each()
	}
	check(rows.Err())
}

// byLevels loads each level for all of its keys at once.
func byLevels(levels []level, keys []int64, fetch func(level, []int64) map[int64][]node) (sum digest) {
	paths := make([]digest, len(keys))
	for _, l := range levels {
		found := fetch(l, keys)
		var (
			next   []int64
			longer []digest
		)
		for i, key := range keys {
			for _, n := range found[key] {
				next, longer = append(next, n.next), append(longer, paths[i].then(n.text))
			}
		}
		keys, paths = next, longer
	}
	for _, path := range paths {
		sum += path
	}
	return sum
}

func distinct(keys []int64) []int64 { return slices.Compact(slices.Sorted(slices.Values(keys))) }

func (d *database) fetch(tx *sql.Tx, l level, keys []int64) map[int64][]node {
	found := make(map[int64][]node, len(keys))
	for some := range slices.Chunk(distinct(keys), mostKeys) {
		var (
			key int64
			n   node
		)
		query, args := d.forKeys(l, some)
		scanAll(tx, query, args, func() { found[key] = append(found[key], n) }, &key, &n.next, &n.text)
	}
	return found
}

func joinAll(db *sql.DB, w workload, size int) (sum digest) {
	tx := must(db.BeginTx(background, nil))
	defer func() { check(tx.Commit()) }()
	texts, dest := make([]string, len(w.levels)), make([]any, len(w.levels))
	for i := range dest {
		dest[i] = &texts[i]
	}
	scanAll(tx, w.join, []any{size}, func() {
		var path digest
		for _, text := range texts {
			path = path.then(text)
		}
		sum += path
	}, dest...)
	return sum
}

func (d *database) withLoaders(tx *sql.Tx, levels []level, keys []int64) digest {
	var turn sync.Mutex // a transaction takes one statement at a time
	return byLevels(levels, keys, func(l level, keys []int64) map[int64][]node {
		loader := dataloadgen.NewMappedLoader(func(_ context.Context, keys []int64) (map[int64][]node, error) {
			turn.Lock()
			defer turn.Unlock()
			return d.fetch(tx, l, keys), nil
		}, dataloadgen.WithWait(100*time.Microsecond))
		found := make(map[int64][]node, len(keys))
		for i, nodes := range must(loader.LoadAll(background, keys)) {
			found[keys[i]] = nodes
		}
		return found
	})
}

func withBatches(conn *pgxapi.Conn, w workload, size int) digest {
	tx := must(conn.Begin(background))
	defer func() { check(tx.Commit(background)) }()
	keys := must(pgxapi.CollectRows(must(tx.Query(background, w.list, size)), pgxapi.RowTo[int64]))
	return byLevels(w.levels, keys, func(l level, keys []int64) map[int64][]node {
		var batch pgxapi.Batch
		found := make(map[int64][]node, len(keys))
		for _, key := range distinct(keys) {
			batch.Queue(l.one, key).Query(func(rows pgxapi.Rows) error {
				var n node
				_, err := pgxapi.ForEachRow(rows, []any{&n.next, &n.text}, func() error {
					found[key] = append(found[key], n)
					return nil
				})
				return err
			})
		}
		check(tx.SendBatch(background, &batch).Close())
		return found
	})
}

// idleDriver answers every query with one row, and does nothing else.
type idleDriver struct{ driver.Conn }

func (d idleDriver) Connect(context.Context) (driver.Conn, error) { return d, nil }
func (idleDriver) Driver() driver.Driver                          { return nil }
func (d idleDriver) Begin() (driver.Tx, error)                    { return d, nil }
func (idleDriver) Commit() error                                  { return nil }
func (idleDriver) Rollback() error                                { return nil }
func (idleDriver) Close() error                                   { return nil }

func (idleDriver) QueryContext(context.Context, string, []driver.NamedValue) (driver.Rows, error) {
	return new(idleRows), nil
}

type idleRows struct{ read bool }

var idleColumns = []string{"next", "text"}

func (*idleRows) Columns() []string { return idleColumns }
func (*idleRows) Close() error      { return nil }

func (r *idleRows) Next(dest []driver.Value) error {
	if r.read {
		return io.EOF
	}
	r.read, dest[0], dest[1] = true, int64(1), "text"
	return nil
}
