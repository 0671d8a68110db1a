package differential

import (
	"math/rand/v2"
	"slices"
)

// dice makes every choice, so that a seed decides them all.
type dice struct{ *rand.Rand }

// A stream keeps apart the choices that are made from equal seeds.
type stream uint64

const (
	forSchema stream = iota
	forProgram
)

func newDice(seed uint64, s stream) dice { return dice{rand.New(rand.NewPCG(seed, uint64(s)))} }

func (r dice) oneIn(n int) bool { return r.IntN(n) == 0 }

// between includes both ends.
func (r dice) between(low, high int) int { return low + r.IntN(high-low+1) }

func oneOf[T any](r dice, all ...T) T { return all[r.IntN(len(all))] }

func shuffled[T any](r dice, all []T) []T {
	all = slices.Clone(all)
	r.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	return all
}

// someOf returns at least one and at most limit, in any order.
func someOf[T any](r dice, all []T, limit int) []T {
	return shuffled(r, all)[:r.between(1, min(limit, len(all)))]
}

func mapped[From, To any](all []From, f func(From) To) []To {
	result := make([]To, len(all))
	for i, v := range all {
		result[i] = f(v)
	}
	return result
}
