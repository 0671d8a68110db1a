package readahead

import (
	"database/sql/driver"
	"slices"
)

// Under snapshot isolation an answer is right until the transaction does
// something other than read. Below it, an answer is served
//
//   - once for each listing of its key,
//   - for no longer than MaxAge, and
//   - only if it is no older than the result that supplied its key.
//
// The program does not say where a key came from, so any newer result that
// held the same value counts.

const (
	maxSentValues = 1 << 14
	sentValueSize = 48
	servedLogSize = 128
)

// supplies is what the program was given while answers were held.
type supplies struct {
	// sent has the tick at which each value last came from the database, by likeness.
	sent map[uint64]uint64
	// floor is the tick at which sent overflowed. Older answers are stale.
	floor uint64
	// served is a ring of the latest answers served.
	served      []servedAnswer
	servedCount int
	// chain counts the claims used. Between two, answers lead from one to the next.
	chain uint32
	// tallied is the memory that the entities' tallies take.
	tallied int64
}

type servedAnswer struct {
	answer *Answer // nil once its block is freed
	tick   uint64  // of its block
}

// noteSent takes a row that is no newer than the given tick.
func (c *Cache) noteSent(row []driver.Value, tick uint64) {
	if !c.Holding() || c.isolation == isolationSnapshot || c.blocks[len(c.blocks)-1].tick < c.floor || tick < c.blocks[0].tick {
		return
	}
	if c.sent == nil {
		c.sent = make(map[uint64]uint64)
	}
	for _, cell := range row {
		v, ok := valueOf(listable(cell))
		if !ok || v.kind == kindNull {
			continue
		}
		likeness := v.likeness()
		if c.sent[likeness] == 0 && (len(c.sent) == maxSentValues || !c.claimFree(sentValueSize)) {
			c.forgetSupplies()
			c.floor = c.nextTick()
			return
		}
		c.sent[likeness] = max(c.sent[likeness], tick)
	}
}

func (c *Cache) forgetSupplies() {
	c.Release(sentValueSize * int64(len(c.sent)))
	c.sent = nil
}

func (c *Cache) forgetTallies() {
	c.Release(c.tallied)
	c.tallied = 0
	for _, s := range c.entities {
		s.tallies = nil
	}
}

func (c *Cache) noteServed(a *Answer) {
	entry := servedAnswer{answer: a, tick: a.block.tick}
	if c.served == nil {
		c.served = make([]servedAnswer, 0, min(len(a.block.answers), servedLogSize))
	}
	if len(c.served) < servedLogSize {
		c.served = append(c.served, entry)
	} else {
		c.served[c.servedCount%servedLogSize] = entry
	}
	c.servedCount++
}

// unlog keeps the log from holding on to a freed block.
func (c *Cache) unlog(b *Block) {
	for i := range c.served {
		if c.served[i].tick == b.tick {
			c.served[i].answer = nil
		}
	}
}

// due reports whether an answer may be served, and which claim that uses up.
// There is none if another answer has just listed the key once more than its block did.
func (c *Cache) due(l *loop, a *Answer, args *Args) (*claim, bool) {
	next := a.nextClaim()
	if c.isolation == isolationSnapshot {
		return next, true
	}
	if !c.hasTurn(a, args) {
		a.spend() // or it would pass for stale, and take the others with it
		return nil, false
	}
	inTurn := len(next.rows) > 0 && next.distance() <= 1
	supplier, p := c.supplier(l, a, args)
	if supplier != nil && supplier.tick > a.block.tick {
		return nil, false
	}
	// A lookup that feeds itself comes back to its list only when a chain ends.
	if supplier == nil || inTurn && supplier.loop != l {
		due := len(next.rows) > 0 && !c.stale(l, a, args, !inTurn)
		a.early = a.early || due && supplier == nil && next.track.list != nil && !next.track.list.sent
		return next, due
	}
	if c.stale(l, a, args, true) {
		return nil, false
	}
	if from := a.claimFrom(supplier.statement); from != nil {
		return from, true
	}
	if list := supplier.rows; !list.unmarked {
		if at := c.locateIn(l, p, list, args.values); at.list != nil && !at.again {
			t, _ := c.follow(l, p, list, args.values)
			return &claim{track: t, rows: []int{at.row}}, true
		}
	}
	// Rows that name each other would list each other for ever.
	due := !a.early && a.chain != c.chain+1
	a.chain = c.chain + 1
	return nil, due
}

// supplier returns the newest block whose answer, served since the loop's
// latest lookup or for it, has the key in a column that the loop follows.
func (c *Cache) supplier(l *loop, held *Answer, args *Args) (newest *Block, by *pattern) {
	if c.servedCount-l.servedMark >= servedLogSize {
		return nil, nil
	}
	patterns := l.statement.knownPatterns()
	for i := max(l.servedMark-1, 0); i < c.servedCount; i++ {
		a := c.served[i%servedLogSize].answer
		if a == nil || a.block.loop == nil || a.block.loop == l && a.key == held.key {
			continue // an answer that repeats its own key lists nothing
		}
		if newest != nil && a.block.tick <= newest.tick {
			continue
		}
		if j := slices.IndexFunc(patterns, func(p *pattern) bool { return p.finds(a, args.values) }); j >= 0 {
			newest, by = a.block, patterns[j]
		}
	}
	return newest, by
}

// stale reports whether an answer is too old to serve. outOfTurn says that
// its key is not the next in a list that the loop follows.
func (c *Cache) stale(l *loop, a *Answer, args *Args, outOfTurn bool) bool {
	b := a.block
	if b.tick < c.floor || args.At.Sub(b.started) > c.limits.MaxAge {
		return true
	}
	// Sibling lookups' answers are full of small integers that equal later
	// keys by chance. The next key in the loop's own list came from that list.
	outOfTurn = outOfTurn && b != c.blocks[len(c.blocks)-1]
	for _, k := range b.track.window.pattern.keys {
		key := args.values[k.arg]
		if key.kind == kindNull {
			continue
		}
		if c.sent != nil && c.sent[key.likeness()] > b.tick || outOfTurn && c.servedSince(max(l.servedMark-1, 0), b.tick, key) {
			return true
		}
	}
	return false
}

// servedSince reports whether an answer from a block after the given tick
// may have supplied key since the log stood at mark.
func (c *Cache) servedSince(mark int, tick uint64, key value) bool {
	if c.servedCount-mark > servedLogSize {
		return true
	}
	for i := mark; i < c.servedCount; i++ {
		entry := c.served[i%servedLogSize]
		if entry.tick <= tick {
			continue
		}
		if entry.answer == nil {
			return true
		}
		for _, row := range entry.answer.Rows {
			if slices.ContainsFunc(row.Values, key.comesFrom) {
				return true
			}
		}
	}
	return false
}
