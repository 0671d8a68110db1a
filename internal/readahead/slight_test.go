package readahead

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

var testThrift = Thrift{Ample: 4, Quick: time.Millisecond, Patience: 10}

// untilSlight returns how many transactions that do not repay it takes.
func untilSlight(s *Statement) (n int) {
	for ; !testThrift.Slight(s); n++ {
		testThrift.NoteTransaction(s, true, false)
	}
	return n
}

func TestBlocksAreRepaidOnAverage(t *testing.T) {
	assert.False(t, testThrift.Repaid(0, 0))
	assert.False(t, testThrift.Repaid(1, 2))
	assert.True(t, testThrift.Repaid(1, 3))
	assert.False(t, testThrift.Repaid(2, 5))
}

func TestOneTransactionThatRepaysStartsTheWaitAgain(t *testing.T) {
	s := NewStatement("lookup", "")
	assert.Equal(t, 10, untilSlight(s))
	assert.False(t, new(Thrift).Slight(s))
	testThrift.NoteTransaction(s, true, true)
	assert.Equal(t, 10, untilSlight(s))
}

func TestOnlySteadySlownessEndsSlightness(t *testing.T) {
	s := NewStatement("lookup", "")
	untilSlight(s)
	transact := func(lookups ...time.Duration) {
		var total time.Duration
		for _, took := range lookups {
			total = testThrift.NoteLookup(s, total, took)
		}
	}
	fifth := testThrift.Quick / 5
	for range 1000 {
		transact(fifth, fifth, fifth, fifth)
		transact(time.Second, fifth, fifth)
		transact(time.Second, time.Second)
	}
	assert.True(t, testThrift.Spared(s))
	for range maxCredit + 1 {
		transact(fifth, fifth, fifth, fifth, fifth)
	}
	testThrift.NoteTransaction(s, true, true)
	assert.Equal(t, retrial*10, untilSlight(s))
}

func TestStatementThatWasNeverServedIsNotSpared(t *testing.T) {
	s := NewStatement("load", "")
	for range testThrift.Patience {
		testThrift.NoteTransaction(s, false, false)
	}
	assert.True(t, testThrift.Slight(s))
	assert.False(t, testThrift.Spared(s))
	testThrift.NoteTransaction(s, true, false)
	assert.Equal(t, 9, untilSlight(s), "its blocks have yet to be judged")
}
