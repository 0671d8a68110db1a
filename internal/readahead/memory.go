package readahead

import "slices"

// memory is a cache's account, in bytes.
type memory struct {
	used    int64 // by everything
	listed  int64 // the part that lists use
	crowded bool  // a list has had to make way for another
}

// blockShare is the memory that one block aims to stay within, and that
// lists leave free.
func (c *Cache) blockShare() int64 { return c.limits.MaxMemory / 4 }

// Used returns the memory in use, in bytes.
func (c *Cache) Used() int64 { return c.used }

// Reserve claims memory for rows that the program has yet to read. Answers
// and lists make way. It reports false if that is not enough.
func (c *Cache) Reserve(size int64) bool {
	for !c.claim(size) {
		switch {
		case len(c.lists) == 0:
			return false
		case !c.lists[0].dropColumn():
			c.evictList(c.lists[0])
		}
	}
	return true
}

// Release returns memory to the cache.
func (c *Cache) Release(size int64) { c.used -= size }

// claim takes memory. If need be it evicts the lists that blocks of facts
// have left behind, and then the oldest answers.
func (c *Cache) claim(size int64) bool {
	for !c.claimFree(size) {
		if i := slices.IndexFunc(c.lists, (*List).abandoned); i >= 0 {
			c.evictList(c.lists[i])
			continue
		}
		i := slices.IndexFunc(c.blocks, func(b *Block) bool { return b.readers == 0 })
		if i < 0 {
			return false
		}
		oldest := c.blocks[i]
		c.blocks = slices.Delete(c.blocks, i, i+1)
		oldest.withdraw()
		c.noteEviction()
	}
	return true
}

func (l *List) abandoned() bool { return l.block != nil && l.block.withdrawn && !l.followed() }

// claimFree takes memory only if it is free.
func (c *Cache) claimFree(size int64) bool {
	if size > c.limits.MaxMemory-c.used {
		return false
	}
	c.used += size
	return true
}

// claimForList takes memory for l, evicting lists that no loop follows.
func (c *Cache) claimForList(l *List, size int64) bool {
	// One list leaves room for others, or its lookups' own results would evict it.
	share := c.limits.MaxMemory - c.blockShare()
	if l.size+size > share-share/8 {
		return false
	}
	for c.listed+size > share || !c.claim(size) {
		i := slices.IndexFunc(c.lists, func(other *List) bool { return other != l && !other.followed() })
		if i < 0 {
			return false
		}
		c.crowded = c.crowded || !c.short(c.lists[i])
		c.evictList(c.lists[i])
	}
	c.listed += size
	l.size += size
	return true
}

// claimFreeForList takes memory for l only if it is free.
func (c *Cache) claimFreeForList(l *List, size int64) bool {
	if c.listed+size > c.limits.MaxMemory-c.blockShare() || !c.claimFree(size) {
		return false
	}
	c.listed += size
	l.size += size
	return true
}

func (c *Cache) releaseFromList(l *List, size int64) {
	c.listed -= size
	l.size -= size
	c.Release(size)
}

func (c *Cache) evictList(l *List) {
	// A list that ends empty is the newest, so look from that end.
	for i, other := range slices.Backward(c.lists) {
		if other == l {
			c.lists = slices.Delete(c.lists, i, i+1)
			break
		}
	}
	for _, t := range slices.Clone(l.tracks) {
		c.closeTrack(t)
	}
	l.forgetListings()
	c.releaseFromList(l, l.size)
	l.room, l.columns, l.given, l.rows, l.full = room{}, nil, nil, 0, true
}

func (c *Cache) evictBlocks(evict func(*Block) bool) {
	c.blocks = slices.DeleteFunc(c.blocks, func(b *Block) bool {
		if !evict(b) {
			return false
		}
		b.withdraw()
		return true
	})
	c.noteEviction()
}

func (c *Cache) noteEviction() {
	if !c.Holding() {
		c.forgetSupplies()
		c.forgetTallies()
	}
}
