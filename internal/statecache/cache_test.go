package statecache

import (
	"database/sql/driver"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/cmpsql/cmpsql/internal/model"
)

var (
	gangster, job = new(model.Entity), new(model.Entity)
	named         = one(1, "Toni")
)

func one(column int, v driver.Value) Row {
	return Row{Columns: model.Columns{column}, Values: []driver.Value{v}}
}

func newCache(l Limits) (*Cache, *time.Time) {
	now := time.Unix(0, 0)
	return New(map[*model.Entity]Limits{gangster: l, job: l}, func() time.Time { return now }), &now
}

func oneRow(key string) (w Writes) {
	w.Add(gangster, key)
	return w
}

func TestColumnsAddUp(t *testing.T) {
	c, _ := newCache(Limits{MaxMemory: 1 << 20})
	c.View().Put(gangster, "a", named)
	c.View().Put(gangster, "a", one(2, nil))
	assert.Equal(t, Row{Columns: model.Columns{1, 2}, Values: []driver.Value{"Toni", nil}}, c.View().Get(gangster, "a"))
	assert.Zero(t, c.View().Get(job, "a"))
	assert.Zero(t, View{}.Get(gangster, "a"))
}

func TestTransactionsThatOverlapAWriteStayOut(t *testing.T) {
	c, _ := newCache(Limits{MaxMemory: 1 << 20})
	before := c.View()
	before.Put(gangster, "a", named)
	before.Put(gangster, "b", named)
	before.Put(job, "a", named)

	done := c.Writing(oneRow("a"))
	during := c.View()
	during.Put(gangster, "a", named)
	done()
	for _, v := range []View{before, during} {
		v.Put(gangster, "a", named) // it may have been read before the commit
		assert.Zero(t, v.Get(gangster, "b"))
		assert.Equal(t, named, v.Get(job, "a"))
	}
	assert.Zero(t, c.View().Get(gangster, "a"))
	assert.Equal(t, named, c.View().Get(gangster, "b"))

	c.Writing(Writes{Anything: true})()
	assert.Zero(t, c.View().Get(gangster, "b"))
	assert.Zero(t, c.View().Get(job, "a"))
}

func TestAgeCountsFromTheOldestTransaction(t *testing.T) {
	c, now := newCache(Limits{MaxMemory: 1 << 20, MaxAge: 30 * time.Second})
	early := c.View()
	*now = now.Add(20 * time.Second)
	c.View().Put(gangster, "a", named)
	early.Put(gangster, "a", one(2, nil))
	*now = now.Add(9 * time.Second)
	assert.Len(t, c.View().Get(gangster, "a").Values, 2)
	*now = now.Add(time.Second)
	assert.Zero(t, c.View().Get(gangster, "a"))
}

func TestLeastRecentlyUsedMakeWay(t *testing.T) {
	const bound = 10 << 10
	c, _ := newCache(Limits{MaxMemory: bound})
	v := c.View()
	for i := range 1000 {
		v.Put(gangster, fmt.Sprint(i), named)
		assert.Equal(t, named, v.Get(gangster, "0"))
	}
	v.Put(gangster, "huge", one(1, make([]byte, bound)))
	assert.Zero(t, v.Get(gangster, "huge"))
	assert.Zero(t, v.Get(gangster, "1"))
	assert.Equal(t, named, v.Get(gangster, "999"))
	assert.LessOrEqual(t, c.shelves[gangster].size, int64(bound))
}

func TestRowsAreKeptLongerAsADoubtRecedes(t *testing.T) {
	c, now := newCache(Limits{MaxMemory: 1 << 20})
	assert.False(t, c.View().MayLag(gangster))
	c.Doubt()
	assert.True(t, c.View().MayLag(gangster))
	*now = now.Add(time.Second)
	for _, kept := range []time.Duration{time.Second, 2 * time.Second, 4 * time.Second} {
		c.View().Put(gangster, "a", named)
		*now = now.Add(kept - 1)
		assert.Equal(t, named, c.View().Get(gangster, "a"))
		*now = now.Add(1)
		assert.Zero(t, c.View().Get(gangster, "a"))
	}
}
