package readahead

import (
	"hash/maphash"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// maxPatterns bounds how many lists one lookup is known to follow.
const maxPatterns = 16

// A Statement is what a connector has learned about one text: shapes and
// counters, never values. It is safe for concurrent use.
type Statement struct {
	// Label is its text, masked.
	Label string

	id       uint64        // names it in other statements' patterns, without keeping it alive
	followed atomic.Uint64 // a bit for each column of its result that a lookup follows
	listed   atomic.Int64  // rows, in lists that were not short
	// interrupted reports that its latest block lost rows before the transaction ended.
	interrupted atomic.Bool
	sought      atomic.Bool // a loop has looked for keys in vain, beside a list of its that was cut short
	slight      slightness

	// Estimates, in bytes and nanoseconds. A lost update does no harm.
	answerSize atomic.Int64
	directTime atomic.Int64
	keyTime    atomic.Int64 // for each key of a block
	// length is the rows in its latest result, up to longestGuess.
	length atomic.Int32

	mu       sync.Mutex                 // for changing patterns
	patterns atomic.Pointer[[]*pattern] // latest learned first; replaced, never changed
}

// NewStatement returns a statement of which nothing is known.
func NewStatement(text, label string) *Statement {
	return &Statement{Label: label, id: maphash.String(hashSeed, text)}
}

// A pattern says that a lookup's arguments follow columns of a list.
type pattern struct {
	source uint64      // id of the statement that gives the list
	keys   []keyColumn // the other arguments are constant for a loop
	nulls  atomic.Bool // the program looks up NULL keys too
	habit  habit
}

type keyColumn struct {
	arg, column int
	kind        kind // what the program scans the column into
}

func (s *Statement) knownPatterns() []*pattern {
	if all := s.patterns.Load(); all != nil {
		return *all
	}
	return nil
}

// ignored reports whether its lists are not worth copying in full.
func (s *Statement) ignored() bool {
	return s.listed.Load() >= maxIgnored && s.followed.Load() == 0 && !s.sought.Load()
}

// stopped reports whether a pattern of the given shape is known not to pay.
func (s *Statement) stopped(source *Statement, keys []keyColumn) bool {
	return slices.ContainsFunc(s.knownPatterns(), func(p *pattern) bool { return p.is(source, keys) && p.habit.waiting() })
}

// learn returns the pattern with the given shape, new or known, and puts it first.
func (s *Statement) learn(source *Statement, keys []keyColumn) *pattern {
	for _, k := range keys {
		source.followed.Or(1 << k.column)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	patterns := []*pattern{{source: source.id, keys: keys}}
	for _, p := range s.knownPatterns() {
		if p.is(source, keys) {
			patterns[0] = p
		} else if len(patterns) < maxPatterns {
			patterns = append(patterns, p)
		}
	}
	s.patterns.Store(&patterns)
	return patterns[0]
}

// noteResult records the cost of a result that the database sent.
func (s *Statement) noteResult(rows int, size int64, took time.Duration) {
	s.length.Store(int32(min(rows, longestGuess)))
	// Believe a large answer at once, and a small one by degrees.
	s.answerSize.Store(max(size, s.answerSize.Load()/2))
	if old := s.directTime.Load(); old > 0 {
		took = (3*time.Duration(old) + took) / 4
	}
	s.directTime.Store(int64(took))
	// Or one slow block would rule out all others under a deadline.
	s.keyTime.Add(-s.keyTime.Load() / 16)
}

// noteBlock records the cost of a block.
func (s *Statement) noteBlock(size int64, took time.Duration, keys int) {
	s.answerSize.Store(size / int64(keys))
	s.keyTime.Store(int64(took) / int64(keys))
}

// timePerKey estimates what each key adds to a block.
func (s *Statement) timePerKey() time.Duration {
	if t := s.keyTime.Load(); t > 0 {
		return time.Duration(t)
	}
	return time.Duration(max(1, s.directTime.Load()))
}

func (p *pattern) is(source *Statement, keys []keyColumn) bool {
	return p.source == source.id && slices.Equal(p.keys, keys)
}

func (p *pattern) keyArgs() []int {
	args := make([]int, len(p.keys))
	for i, k := range p.keys {
		args[i] = k.arg
	}
	return args
}

// matches reports whether a row of list holds the keys among args.
func (p *pattern) matches(list *List, row int, args []value) bool {
	for _, k := range p.keys {
		if !args[k.arg].comesFrom(list.cell(row, k.column)) {
			return false
		}
	}
	return true
}

// finds reports whether an answer is one that the pattern follows, and has the keys among args.
func (p *pattern) finds(a *Answer, args []value) bool {
	return p.source == a.block.statement.id && slices.ContainsFunc(a.Rows, func(row rowset.Row) bool {
		return !slices.ContainsFunc(p.keys, func(k keyColumn) bool {
			return k.column >= len(row.Values) || !args[k.arg].comesFrom(row.Values[k.column])
		})
	})
}

// takes reports whether the keys among args have the pattern's types.
func (p *pattern) takes(args []value) bool {
	return !slices.ContainsFunc(p.keys, func(k keyColumn) bool {
		return args[k.arg].kind != k.kind && args[k.arg].kind != kindNull
	})
}

// constants encodes the arguments that are not keys.
func (p *pattern) constants(args []value) string {
	var key []byte
	for i, v := range args {
		if !slices.ContainsFunc(p.keys, func(k keyColumn) bool { return k.arg == i }) {
			key = v.appendKey(key)
		}
	}
	return string(key)
}
