package readahead

import (
	"cmp"
	"database/sql/driver"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// Memory, in bytes, that an answer takes apart from its rows and key, and
// that each of its claims and listings takes.
const (
	answerSize  = 224
	claimSize   = 48
	listingSize = 16
)

// A Block is a window of keys to load with one statement. Key 0 is that of
// the lookup in hand. For a learned loop it holds answers: the caller adds
// the rows and ends with Finish, Fail or Abandon. For a mapped entity it
// holds facts; see [Cache.Window].
type Block struct {
	cache     *Cache
	statement *Statement
	started   time.Time
	tick      uint64
	size      int64 // memory charged
	readers   int   // answers that are open
	withdrawn bool
	report    Report
	usedRows  int

	// Learned:
	loop    *loop
	track   *track
	answers []Answer
	loading
	rows   *List          // what its answers list
	order  []*Answer      // the answer for each listing, as the list has them
	header *rowset.Header // the latest charged for

	// Mapped:
	pace  *pace // nil for a finder's
	asked []Key
	keys  [][]driver.Value
	facts []*Fact
	filling
}

// loading is the state of a learned block until it is finished.
type loading struct {
	index     index
	args      Args           // of any of its lookups
	times     []driver.Value // the cells behind the keys that are times
	values    slab[driver.Value]
	firstRows slab[rowset.Row]
}

// Keys returns the arguments that change with the key, from key 1 on.
func (b *Block) Keys() [][]driver.Value {
	if b.loop == nil {
		return b.keys
	}
	parts, times := b.track.window.pattern.keys, b.times
	all := make([]driver.Value, 0, len(parts)*len(b.answers))
	for i := range b.answers {
		for _, part := range parts {
			if v := valueIn(b.answers[i].key, part.arg); v.kind == kindTime {
				all, times = append(all, times[0]), times[1:]
			} else {
				all = append(all, v.argument(nil))
			}
		}
	}
	return slices.Collect(slices.Chunk(all, len(parts)))[1:]
}

// Ints returns the keys of a learned block, from key 0 on. It is nil unless each is one whole number.
func (b *Block) Ints() []int64 {
	parts := b.track.window.pattern.keys
	if len(parts) != 1 || parts[0].kind != kindInt {
		return nil
	}
	keys := make([]int64, len(b.answers))
	for i := range keys {
		v := valueIn(b.answers[i].key, parts[0].arg)
		if keys[i] = v.n; v.kind != kindInt {
			return nil
		}
	}
	return keys
}

// IndexOf returns the place of a key among [Block.Ints].
func (b *Block) IndexOf(key int64) (int64, bool) {
	b.args.values[b.track.window.pattern.keys[0].arg] = value{kind: kindInt, n: key}
	b.args.encode()
	if a := b.index.find(&b.args); a != nil {
		return int64(a.claims[0].ordinal), true
	}
	return 0, false
}

// MaxRows returns more rows than Add can accept.
func (b *Block) MaxRows() int64 { return b.cache.limits.MaxMemory/rowset.RowSize + 1 }

// Add copies a row into the answer for a key. It reports false if there is
// no such key, or no room; the block has then failed.
func (b *Block) Add(key int64, row rowset.Row) bool {
	if key < 0 || key >= int64(len(b.answers)) {
		return false
	}
	size := rowset.SizeOfRow(row.Values)
	if row.Header != b.header {
		b.header = row.Header
		size += row.Header.Size()
	}
	if !b.claim(size) {
		b.statement.answerSize.Store(2 * (b.size + size) / int64(len(b.answers)))
		return false
	}
	if n := min(len(b.answers), maxSlab); b.report.Rows == 0 {
		b.values.expect(min(n*len(row.Values), maxSlab))
		b.firstRows.expect(n)
	}
	values := b.values.take(len(row.Values))
	rowset.Copy(values, row.Values)
	b.report.Rows++
	a := &b.answers[key]
	a.Rows = b.firstRows.add(a.Rows, rowset.Row{Header: row.Header, Values: values})
	return true
}

// LacksRows reports a key for which no row has been added.
func (b *Block) LacksRows() bool {
	for i := range b.answers {
		if b.answers[i].Rows == nil {
			return true
		}
	}
	return false
}

func (b *Block) claim(size int64) bool {
	if !b.cache.claim(size) {
		return false
	}
	b.size += size
	return true
}

// Finish stores the answers and returns that for key 0, which the caller
// closes. empty describes a result with no rows, and listings the mapped keys
// in a row. If there is no room, the block has failed and Finish returns nil.
func (b *Block) Finish(empty *rowset.Header, listings ...model.Listing) *Answer {
	c, l, w := b.cache, b.loop, b.track.window
	rowsSize, overhead := b.size, empty.Size()+int64(cap(b.answers)-len(b.answers))*answerSize/2
	sent := b.track.list != nil && b.track.list.sent
	for i := range b.answers {
		a := &b.answers[i]
		if a.listed = 1; sent {
			a.listed = int32(len(a.claims[0].rows) + 1 - min(i, 1)) // key 0 has the row in hand too
		}
		if old := l.answers.rival(a); old != nil {
			a.inherit(old)
		}
		overhead += a.size()
	}
	if !b.claim(overhead) {
		b.Fail()
		return nil
	}
	own := b.index
	b.loading, b.tick = loading{}, c.nextTick()
	b.track.loaded = cmp.Or(b.track.loaded, b.tick)
	replaces := l.answers.count > 0
	if !replaces {
		l.answers = own
	}
	for i := range b.answers {
		a := &b.answers[i]
		a.block, a.empty, a.claims[0].ordinal = b, empty, w.fetched+i
		if replaces {
			if old := l.answers.rival(a); old != nil {
				old.spend()
			}
			l.answers.put(a)
		}
		a.setMarks(markFree, markLoaded)
	}
	took := c.now().Sub(b.started)
	b.report.Keys, b.report.Took = len(b.answers), took
	w.loaded(len(b.answers), took)
	b.statement.noteBlock(rowsSize, took, len(b.answers))
	c.blocks = append(c.blocks, b)

	// The reader keeps the block from making way for its own list.
	b.readers++
	b.list(listings)
	b.readers, b.order = b.readers-1, nil
	c.lend(l, &b.answers[0])
	return &b.answers[0]
}

// list makes one list of the rows that the block will serve, so that lookups
// nested in the loop pool their keys.
func (b *Block) list(listings []model.Listing) {
	list := b.cache.newList(b.statement)
	defer list.Close()
	b.rows = list
	list.Declare(listings)
	list.expected, list.byTurns = b.report.Rows, true
	next := 0 // answers come in the order of their first listings
	for _, a := range b.order {
		if next < len(b.answers) && a == &b.answers[next] {
			a.listRow, next = int32(list.rows), next+1
		}
		for _, row := range a.Rows {
			if !list.Append(row.Values) {
				break
			}
		}
	}
}

// Fail discards a block that the database refused or that had no room. The
// next window is smaller.
func (b *Block) Fail() {
	switch {
	case b.track != nil:
		b.track.window.failed(len(b.answers))
	case b.pace != nil:
		b.pace.limit = max(1, len(b.asked)/growth)
		b.statement.answerSize.Store(2 * b.size / int64(b.ordinal+1))
	}
	b.Abandon()
}

// Abandon discards a block and holds nothing against its pattern.
func (b *Block) Abandon() {
	b.withdrawn = true
	b.free()
}

// withdraw takes the block's answers out of the cache.
func (b *Block) withdraw() {
	r := b.Report()
	if b.statement.interrupted.Store(r.Unused > 0 && !b.cache.ended); r.Unused > 0 && b.cache.observer != nil {
		b.cache.observer.Discarded(r, !b.cache.ended)
	}
	for i := 0; i < len(b.answers) && !b.cache.ended; i++ {
		a := &b.answers[i]
		a.spend()
		b.loop.answers.remove(a)
	}
	if b.loop != nil && b.cache.ended {
		b.loop.answers = index{}
	}
	b.withdrawFacts()
	if b.withdrawn = true; b.readers == 0 {
		b.free()
	}
}

func (b *Block) free() {
	b.cache.Release(b.size)
	b.cache.unlog(b)
	b.size, b.answers, b.rows, b.facts, b.asked, b.filling = 0, nil, nil, nil, nil, filling{}
}
