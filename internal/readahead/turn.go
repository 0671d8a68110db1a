package readahead

// Below snapshot isolation an answer has a turn for each listing of its key.
// Claims only guess which listing a lookup comes from: two may stand for the
// same cell, or for a row that the program has not been given. So turns are
// counted apart from them, here.

const (
	spanSize  = 16
	countSize = 32
)

// A span is the rows of a list from one up to another.
type span struct{ from, to int32 }

// A census counts a column's values, by likeness, in the rows that the program has been given.
type census struct {
	counts map[uint64]int32
	// The next row to count is the one so far into a span.
	span int
	into int32
}

// hasTurn reports whether an answer has been served less often than its key has been listed.
func (c *Cache) hasTurn(a *Answer, args *Args) bool {
	if a.served >= a.listed {
		a.listed = max(a.listed, c.timesListed(a.block, args.values))
	}
	return a.served < a.listed
}

// timesListed counts the listings of the rarest part of a key that b was loaded for.
func (c *Cache) timesListed(b *Block, args []value) (least int32) {
	for i, part := range b.track.window.pattern.keys {
		var times int32
		for _, list := range c.lists {
			times += list.timesListed(b.statement.knownPatterns(), part.arg, args[part.arg])
		}
		if i == 0 || times < least {
			least = times
		}
	}
	return least
}

// timesListed counts v in the columns that the patterns take an argument from.
func (l *List) timesListed(patterns []*pattern, arg int, v value) (times int32) {
	var counted uint64
	for _, p := range patterns {
		for _, k := range p.keys {
			if p.source == l.source.id && k.arg == arg && k.column < len(l.columns) && counted&(1<<k.column) == 0 {
				counted |= 1 << k.column
				times += l.count(k.column)[v.likeness()]
			}
		}
	}
	return times
}

// count brings a column's census up to date, as far as there is room.
func (l *List) count(column int) map[uint64]int32 {
	col, given := &l.columns[column], l.given
	if !l.byTurns {
		given = []span{{0, int32(l.rows)}}
	}
	if col.census == nil {
		col.census = &census{counts: make(map[uint64]int32)}
	}
	n := col.census
	for ; n.span < len(given); n.span, n.into = n.span+1, 0 {
		for s := given[n.span]; s.from+n.into < s.to; n.into++ {
			v, ok := valueOf(l.cell(int(s.from+n.into), column))
			if !ok {
				continue
			}
			likeness := v.likeness()
			if n.counts[likeness] == 0 {
				if !l.cache.claimFreeForList(l, countSize) {
					return n.counts
				}
				col.size += countSize
			}
			n.counts[likeness]++
		}
		if n.span == len(given)-1 {
			break // it may grow
		}
	}
	return n.counts
}

// give notes that the program has been served some of the rows of a block's list.
func (l *List) give(from int32, rows int) {
	s := span{from, min(from+int32(rows), int32(l.rows))}
	switch last := len(l.given) - 1; {
	case s.from >= s.to:
	case last >= 0 && l.given[last].to == s.from:
		l.given[last].to = s.to
	case l.cache.claimFreeForList(l, spanSize):
		l.given = append(l.given, s)
	}
}
