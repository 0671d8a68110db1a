//go:build go1.27

package integration

import (
	"database/sql"
	"testing"

	"github.com/jackc/pgx/v5/pgtype"
	"github.com/stretchr/testify/require"
)

const richLookup = "SELECT ids, span, doc, ranks, code FROM rich WHERE id = $1"

func (d *database) rich() {
	d.exec("CREATE TYPE rank AS ENUM ('boss', 'capo')",
		"CREATE TABLE rich (id integer PRIMARY KEY, ids bigint[], span int4range, doc jsonb, ranks rank[], code char(4)[])")
	d.fill("rich", 40, `i, CASE WHEN i % 4 > 0 THEN ARRAY[i, -i] END, int4range(i, i + 5),
		jsonb_build_object('n', i), '{capo,boss}', '{ab}'`)
}

// scanRich scans into what only pgx can fill.
func scanRich(s *session, row interface{ Scan(dest ...any) error }) {
	var (
		ids          []int64
		span         pgtype.Range[int32]
		doc          map[string]int
		ranks, codes []string
	)
	require.NoError(s.tb, row.Scan(&ids, &span, &doc, &ranks, &codes))
	s.note("%#v %v %v %q %q", ids, span, doc, ranks, codes)
}

func TestFaultColumnScannerHidden(t *testing.T) {
	on(t, []string{pgx}, func(t *testing.T, d *database) {
		d.rich()
		const list = "SELECT id FROM rich ORDER BY id"
		native := func(s *session) {
			for _, row := range s.query(list) {
				scanRich(s, s.tx.QueryRowContext(s.ctx, richLookup, row[0]))
			}
		}
		d.sub(t, "outside a transaction", func(_ *testing.T, d *database) {
			d.sameOnBoth(func(s *session, db *sql.DB) { scanRich(s, db.QueryRowContext(s.ctx, richLookup, 1)) })
		})
		d.sub(t, "the lookup goes to the database", func(_ *testing.T, d *database) { d.requireUntouched(native) })
		d.sub(t, "a row that is already in memory", func(t *testing.T, d *database) {
			c := d.wrapped()
			require.NotEmpty(t, c.expect(d.oracle(loop(list, richLookup)), loop(list, richLookup)).Blocks())
			log := c.expect(d.oracle(native), native)
			require.Len(t, log.Blocks(), 1)
			require.Equal(t, 39, count(log, richLookup))
		})
		d.sub(t, "anonymous records", func(_ *testing.T, d *database) {
			d.requireUntouched(loop(list, "SELECT ARRAY[ROW(id, 'a')] FROM rich WHERE id = $1"))
		})
		d.sub(t, "open rows that were read early", func(t *testing.T, d *database) {
			p := func(interrupt bool) program {
				return func(s *session) {
					rows, err := s.tx.QueryContext(s.ctx, "SELECT ids, span, doc, ranks, code FROM rich ORDER BY id")
					require.NoError(t, err)
					defer rows.Close()
					for rows.Next() {
						if interrupt {
							_, err := s.tx.ExecContext(s.ctx, "SELECT 1")
							require.NoError(t, err)
						}
						scanRich(s, rows)
					}
					require.NoError(t, rows.Err())
				}
			}
			d.wrapped().expect(d.oracle(p(false)), p(true))
		})
	})
}
