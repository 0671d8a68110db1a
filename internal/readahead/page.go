package readahead

import (
	"cmp"
	"database/sql/driver"
	"math"
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// maxUnused is how many blocks in a row may bring nothing that is used.
const maxUnused = 4

// A pace keeps a declared window from being loaded over and over for
// nothing, as in a loop that writes. Until blocks have gone unused twice in a
// row it allows a whole page. It lasts for one transaction.
type pace struct {
	listing *listing // that its latest window came from
	latest  *Block

	limit   int // most keys in a block, or 0 for a page
	strikes int // times in a row that most keys went unused
	idle    int // times in a row that nothing was used
	lone    int // windows in a row, on one list, that had nothing to add to the key in hand

	// Since it last settled:
	misses, blocks, fetched, hits int
	reach                         int // how far into the fetched keys the program went
	base                          int // keys fetched before the latest block
}

func (p *pace) hit(ordinal int) {
	if p != nil {
		p.hits++
		p.reach = max(p.reach, p.base+ordinal+1)
	}
}

func (p *pace) loaded(b *Block) {
	p.latest, p.base, p.reach = b, p.fetched, p.fetched+1
	p.fetched += len(b.asked)
	p.blocks++
}

// allow counts a miss, and returns how many keys may be loaded for it.
func (p *pace) allow() int {
	if p.blocks >= maxUnused && p.hits == 0 {
		p.settle()
	}
	if p.lone >= maxUnused {
		return 0
	}
	if p.misses++; p.idle >= 2 && p.misses <= 1<<p.idle {
		return 0
	}
	if p.blocks > 0 && p.limit > 0 && p.reach == p.fetched {
		p.limit = min(p.limit, math.MaxInt32/growth) * growth
	}
	return cmp.Or(p.limit, math.MaxInt32)
}

// settle follows the loss of what was loaded.
func (p *pace) settle() {
	if p.blocks > 0 {
		if p.idle = min(p.idle+1, maxStrikes); p.hits > 0 {
			p.idle = 0
		}
		if p.strikes++; p.reach*growth >= p.fetched {
			p.strikes = 0
		} else if p.strikes >= 2 {
			p.limit = 2*p.reach - 1
		}
	}
	*p = pace{listing: p.listing, limit: p.limit, strikes: p.strikes, idle: p.idle, lone: p.lone}
}

// A Page is a request for the window of a mapped lookup.
type Page struct {
	Statement *Statement
	Ask       *Ask
	Place     Place
	// Size is how many rows of the list the window has. [Cache.Allow] does not need it.
	Size int
	// Deadline is as in [Request].
	Deadline time.Time
}

// Allow returns how many of a window's keys may be loaded. With 0 the lookup
// goes to the database as it is.
func (c *Cache) Allow(p Page) int {
	if !c.MayPreload(p.Ask.Snapshot) {
		return 0
	}
	pace := c.paceOf(p.Ask.Index)
	if e := c.entryOf(p.Ask); e != nil && !c.usable(p.Ask.values, e, e.facts[len(e.facts)-1]) {
		pace.settle()
	}
	size := pace.allow()
	if p.Place.listing == nil {
		return min(size, 1)
	}
	return min(size, max(1, c.affordable(p.Statement, len(p.Ask.key.text), p.Deadline)))
}

// Stalled reports that windows do not suit the loop, which may go backwards.
// Learning may do better.
func (c *Cache) Stalled(a *Ask) bool { return c.paceOf(a.Index).lone >= maxUnused }

// MayPreload reports whether the isolation level lets anything be served.
// snapshot is as in [Questions].
func (c *Cache) MayPreload(snapshot func()) bool {
	return c.limits.MaxAge > 0 || c.Snapshot(snapshot)
}

func (c *Cache) paceOf(x *model.Index) *pace {
	p := c.paces[x]
	if p == nil {
		if p = new(pace); c.paces == nil {
			c.paces = make(map[*model.Index]*pace)
		}
		c.paces[x] = p
	}
	return p
}

// Window returns a block for the key in hand and those after it in its list,
// less the ones that are preloaded. The caller opens its facts, and ends with
// Store, Fail or Abandon.
func (c *Cache) Window(p Page) *Block {
	a, l := p.Ask, p.Place.listing
	b := c.NewBlock(p.Statement)
	likely := 1 // keys
	if l != nil {
		b.report.Source, likely = l.list.source, max(1, min(p.Size, l.list.rows-p.Place.row))
	}
	b.pace, b.asked, b.keys = c.paceOf(a.Index), append(make([]Key, 0, likely), a.key), make([][]driver.Value, 0, likely-1)
	taken := make(map[string]bool, likely)
	taken[a.key.text] = true
	// What a newer block has done to this key, it is about to do to the next.
	var supplied uint64
	if e := c.entryOf(a); e != nil {
		supplied = e.supplied
	}
	mate := *a
	mate.values = slices.Clone(a.values)
	// Reading on may evict the list, which then has no rows.
	for row := p.Place.row + 1; l != nil && row < p.Place.row+p.Size && l.list.has(row); row++ {
		args, ok := mate.read(a, l.key(row))
		if !ok || taken[mate.key.text] {
			continue
		}
		taken[mate.key.text] = true
		if e := c.entryOf(&mate); e == nil || mate.cover(nil, e.facts, c.isolation == isolationSnapshot || a.Kept,
			func(f *Fact) bool { return f.block.tick >= supplied && c.usable(mate.values, e, f) }) == nil {
			b.asked, b.keys = append(b.asked, mate.key), append(b.keys, args)
		}
	}
	if b.pace.lone++; len(b.asked) > 1 || l == nil || p.Size == 1 {
		b.pace.lone = 0
	}
	b.started = c.now()
	return b
}

// read sets the key to what the program would make of cells, going by a
// lookup that it has made, and returns the arguments for it.
func (a *Ask) read(like *Ask, cells []driver.Value) ([]driver.Value, bool) {
	for i, cell := range cells {
		v, ok := scanned(cell, like.values[i].kind)
		if !ok {
			return nil, false
		}
		a.values[i], cells[i] = v, v.argument(cell)
	}
	a.key = keyOfArgs(a.values)
	return cells, a.key != Key{}
}

// NewBlock returns a block of facts with no window, as a finder loads.
func (c *Cache) NewBlock(s *Statement) *Block {
	return &Block{cache: c, statement: s, started: c.now(), filling: filling{headers: make(map[[2]*rowset.Header]*rowset.Header)}}
}

// Asked returns the keys of a window, that of the lookup in hand first.
func (b *Block) Asked() []Key { return b.asked }
