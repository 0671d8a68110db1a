package integration

import (
	"database/sql"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cmpsql/cmpsql"
)

// BenchmarkTax measures what the wrapper costs where it has nothing to gain.
func BenchmarkTax(b *testing.B) {
	eachLink(b, func(b *testing.B, l link) {
		if l.relay != nil {
			return // delay would only hide it
		}
		for _, t := range l.taxes() {
			b.Run(t.name, func(b *testing.B) {
				bare, wrapped := must(sql.Open(l.driver, l.dsn)), must(cmpsql.Open(l.driver+":"+l.dsn))
				defer func() { check(errors.Join(bare.Close(), wrapped.Close())) }()
				if strings.HasSuffix(t.name, besideScope) {
					defer openScope(wrapped)()
				}
				printResults(b.Name(), l.race(b, 3*time.Second, []contender{
					{name: "bare", run: func() digest { return t.run(bare) }},
					{name: "warm", run: func() digest { return t.run(wrapped) }},
				}))
			})
		}
	})
}

// besideScope ends the name of a tax that is measured while a scope is open elsewhere.
const besideScope = "beside-scope"

func openScope(db *sql.DB) (end func()) {
	ctx, end := cmpsql.WithScope(background)
	check(must(db.BeginTx(ctx, nil)).Commit()) // a scope counts once it has been used
	return end
}

// A tax is work that cannot be read ahead for.
type tax struct {
	name string
	run  func(*sql.DB) digest
}

// taxStatements is how many a turn runs outside a transaction, so the allocations of one are a hundredth of the figure.
const taxStatements = 100

// taxTexts is how many different queries take turns, as in a service.
const taxTexts = 20

func (l link) taxes() []tax {
	lookup := l.sql(authorLevel.one)
	// It finds no row, so no wait for the disk hides the cost.
	write := l.sql("UPDATE teams SET name = 'none' WHERE id = $1")
	queries := func(texts ...string) func(*sql.DB) digest {
		return func(db *sql.DB) (sum digest) {
			var n node
			for id := range taxStatements {
				check(db.QueryRowContext(background, texts[id%len(texts)], 1000+id).Scan(&n.next, &n.text))
				sum = sum.then(n.text)
			}
			return sum
		}
	}
	spelt := func(text string) func(*sql.DB) digest {
		texts := make([]string, taxStatements)
		for i := range texts {
			texts[i] = strings.NewReplacer("$1", strconv.Itoa(1+i*7919%100_000), "$2", strconv.Itoa(501+i*61%1000)).Replace(text)
		}
		return func(db *sql.DB) (sum digest) {
			var n node
			for _, text := range texts {
				check(db.QueryRowContext(background, text).Scan(&n.next, &n.text))
				sum = sum.then(n.text)
			}
			return sum
		}
	}
	var varied []string
	for i := range taxTexts {
		alias := "z" + strings.Repeat(string(rune('a'+i)), 1+i*i%23) // most share their length with another
		varied = append(varied, strings.Replace(lookup, "authors", "authors "+alias, 1))
	}
	var traced, unknown []string
	for i := range taxStatements {
		traced = append(traced, fmt.Sprintf("%s /*traceparent='00-%016x-01'*/", lookup, uint64(i+1)*0x9e3779b97f4a7c15))
		// So many have one length that a connection knows none of them.
		unknown = append(unknown, strings.Replace(lookup, "authors", fmt.Sprintf("authors z%c%c", 'a'+i/10, 'a'+i%10), 1))
	}
	return []tax{
		{"queries", queries(lookup)},
		{"varied", queries(varied...)},
		{"literals", spelt(authorLevel.one)},
		{"two-literals", spelt(authorLevel.one + " AND team_id <> $2")},
		{"traced", queries(traced...)},
		{"unknown", queries(unknown...)},
		{besideScope, queries(varied...)},
		{"traced-" + besideScope, queries(traced...)},
		{"unknown-" + besideScope, queries(unknown...)},
		{"writes", func(db *sql.DB) (sum digest) {
			for id := range taxStatements {
				sum += digest(must(must(db.ExecContext(background, write, -id)).RowsAffected()))
			}
			return sum
		}},
		{"transaction", func(db *sql.DB) digest {
			tx := must(db.BeginTx(background, nil))
			defer func() { check(tx.Commit()) }()
			var n node
			check(tx.QueryRowContext(background, lookup, 1000).Scan(&n.next, &n.text))
			return digest(must(must(tx.ExecContext(background, write, -n.next)).RowsAffected())).then(n.text)
		}},
		{"scan", func(db *sql.DB) (sum digest) {
			tx := must(db.BeginTx(background, nil))
			defer func() { check(tx.Commit()) }()
			var n node
			scanAll(tx, "SELECT id, name FROM authors", nil, func() { sum += digest(n.next).then(n.text) }, &n.next, &n.text)
			return sum
		}},
	}
}
