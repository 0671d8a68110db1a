package readahead

import (
	"hash/maphash"
	"math/bits"
)

// An index finds answers by key. It probes linearly, and is at most half full.
// A map takes three times the memory, and hashes a key again to store it.
type index struct {
	slots []*Answer // their number is 0 or a power of two
	count int
}

func newIndex(answers int) index {
	return index{slots: make([]*Answer, 2<<bits.Len(uint(max(answers, 1)-1)))}
}

func hashOf(key []byte) uint32 { return uint32(maphash.Bytes(hashSeed, key)) }

// find returns the answer for a lookup, or nil.
func (x *index) find(args *Args) *Answer {
	if x.count == 0 {
		return nil
	}
	for i := x.home(args.hash); ; i = x.after(i) {
		if a := x.slots[i]; a == nil || a.hash == args.hash && a.key == string(args.key) {
			return a
		}
	}
}

// rival returns the answer that has the same key as a, or nil.
func (x *index) rival(a *Answer) *Answer {
	if x.count == 0 {
		return nil
	}
	return x.slots[x.slotFor(a)]
}

// put adds an answer, in place of its rival.
func (x *index) put(a *Answer) {
	if 2*(x.count+1) > len(x.slots) {
		x.resize(x.count + 1)
	}
	slot := &x.slots[x.slotFor(a)]
	if *slot == nil {
		x.count++
	}
	*slot = a
}

// remove takes an answer out, unless another has taken its place.
func (x *index) remove(a *Answer) {
	if x.rival(a) != a {
		return
	}
	// Those after it move up, if they would not be found across the gap.
	gap, mask := x.slotFor(a), len(x.slots)-1
	for i := x.after(gap); x.slots[i] != nil; i = x.after(i) {
		if (i-x.home(x.slots[i].hash))&mask >= (i-gap)&mask {
			x.slots[gap], gap = x.slots[i], i
		}
	}
	x.slots[gap] = nil
	if x.count--; x.count == 0 {
		x.slots = nil
	}
}

func (x *index) resize(answers int) {
	old := x.slots
	x.slots = newIndex(answers).slots
	for _, a := range old {
		if a != nil {
			x.slots[x.slotFor(a)] = a
		}
	}
}

func (x *index) slotFor(a *Answer) int {
	i := x.home(a.hash)
	for b := x.slots[i]; b != nil && (b.hash != a.hash || b.key != a.key); b = x.slots[i] {
		i = x.after(i)
	}
	return i
}

func (x *index) home(hash uint32) int { return int(hash & uint32(len(x.slots)-1)) }

func (x *index) after(i int) int { return (i + 1) & (len(x.slots) - 1) }
