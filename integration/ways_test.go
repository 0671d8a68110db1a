package integration

import (
	"testing"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// A way is one of those in which a wrapper can come to read the tables of crime ahead.
type way struct {
	name    string
	options []cmpsql.Option
}

func (d *database) ways() []way {
	declared := func(r loadgroups.ReadAhead) []cmpsql.Option {
		return []cmpsql.Option{cmpsql.WithMapping(d.crimeMapped(r).mapping)}
	}
	return []way{
		{"learned", nil},
		{"on-load", declared(loadgroups.ReadAhead{})},
		{"joined", declared(loadgroups.ReadAhead{Joins: []loadgroups.Join{{Relationship: "jobs"}}})},
	}
}

// eachWay runs a subtest for each way, with a wrapper that has seen nothing.
func (d *database) eachWay(t *testing.T, test func(*testing.T, *database, *client)) {
	t.Helper()
	for _, w := range d.ways() {
		d.sub(t, w.name, func(t *testing.T, d *database) { test(t, d, d.wrapped(w.options...)) })
	}
}

const titlesByGangster = "SELECT title FROM job WHERE gangster = $1 ORDER BY id"

// dossiers is a loop that each way reads ahead.
var dossiers = each(listIDs, basicByID, titlesByGangster)
