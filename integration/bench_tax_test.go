package integration

import (
	"database/sql"
	"errors"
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
		lookup := l.sql(authorLevel.one)
		for name, run := range map[string]func(db *sql.DB) digest{
			// 100 queries, so the allocations of one are a hundredth of the figure.
			"outside": func(db *sql.DB) (sum digest) {
				var n node
				for id := range 100 {
					check(db.QueryRowContext(background, lookup, 1000+id).Scan(&n.next, &n.text))
					sum = sum.then(n.text)
				}
				return sum
			},
			"scan": func(db *sql.DB) (sum digest) {
				tx := must(db.BeginTx(background, nil))
				defer func() { check(tx.Commit()) }()
				var n node
				scanAll(tx, "SELECT id, name FROM authors", nil, func() { sum += digest(n.next).then(n.text) }, &n.next, &n.text)
				return sum
			},
		} {
			b.Run(name, func(b *testing.B) {
				bare, wrapped := must(sql.Open(l.driver, l.dsn)), must(cmpsql.Open(l.driver+":"+l.dsn))
				defer func() { check(errors.Join(bare.Close(), wrapped.Close())) }()
				printResults(b.Name(), l.race(b, 5*time.Second, []contender{
					{name: "bare", run: func() digest { return run(bare) }},
					{name: "warm", run: func() digest { return run(wrapped) }},
				}))
			})
		}
	})
}
