package integration

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// An entrance is a way to run the statement that gives a connection to a tenant.
type entrance func(ctx context.Context, conn *sql.Conn, enter string) error

func execOn(ctx context.Context, conn *sql.Conn, query string) error {
	_, err := conn.ExecContext(ctx, query)
	return err
}

var entrances = map[string]entrance{
	"exec": execOn,
	"query": func(ctx context.Context, conn *sql.Conn, enter string) error {
		rows, err := conn.QueryContext(ctx, enter)
		if err != nil {
			return err
		}
		defer rows.Close()
		rows.Next()
		return rows.Err()
	},
	"prepared": func(ctx context.Context, conn *sql.Conn, enter string) error {
		stmt, err := conn.PrepareContext(ctx, enter)
		if err != nil {
			return err
		}
		defer stmt.Close()
		_, err = stmt.ExecContext(ctx)
		return err
	},
	"transaction": func(ctx context.Context, conn *sql.Conn, enter string) error {
		tx, err := conn.BeginTx(ctx, nil)
		if err != nil {
			return err
		}
		_, err = tx.ExecContext(ctx, enter)
		return errors.Join(err, tx.Commit())
	},
	"function": func(ctx context.Context, conn *sql.Conn, enter string) error {
		return execOn(ctx, conn, "SELECT run('"+conceal(enter)+"')")
	},
	"function of a row": func(ctx context.Context, conn *sql.Conn, enter string) error {
		return execOn(ctx, conn, "SELECT run('"+conceal(enter)+"') FROM location WHERE id = 100")
	},
}

// conceal keeps the wrapper from reading a statement, as a function's body would.
func conceal(statement string) string {
	letters := []byte(strings.ReplaceAll(statement, "'", "''"))
	slices.Reverse(letters)
	return string(letters)
}

// twoTenants has two connections of one pool take turns in one scope, so that
// each asks for keys that the other has listed and has had read ahead.
func twoTenants(in entrance, enter [2]string) func(request) {
	return func(r request) {
		var conns [2]*sql.Conn
		for i := range conns {
			conns[i] = must(r.db.Conn(r.ctx))
			defer conns[i].Close()
			require.NoError(r.tb, in(r.tb.Context(), conns[i], enter[i]))
		}
		for i, g := range r.read(conns[0].QueryContext(r.ctx, listIDs)) {
			for _, lookup := range []string{basicByID, titlesByGangster, "SELECT email FROM gangster WHERE id = $1"} {
				r.read(conns[i/6%2].QueryContext(r.ctx, r.sql(lookup), g...))
			}
		}
	}
}

func (d *database) requireTenantsApart(t *testing.T, in entrance, enter [2]string) {
	body := twoTenants(in, enter)
	want, _ := d.bare().serve(body)
	alike, _ := d.bare().serve(twoTenants(in, [2]string{enter[0], enter[0]}))
	require.NotEqual(t, want, alike, "the tenants differ")
	d.eachWay(t, func(t *testing.T, _ *database, c *client) {
		got, log := c.serve(body)
		require.Equal(t, want, got)
		require.NotEmpty(t, log.Blocks())
	})
}

func TestTenantsShareAScope(t *testing.T) {
	forEachTenancy(t, func(t *testing.T, d *database, enter [2]string) {
		d.exec("CREATE FUNCTION run(q text) RETURNS void LANGUAGE plpgsql AS 'BEGIN EXECUTE reverse(q); END'")
		for name, in := range entrances {
			// The entrances are the same for each driver.
			if d.driver == pq || name == "exec" {
				d.sub(t, name, func(t *testing.T, d *database) { d.requireTenantsApart(t, in, enter) })
			}
		}
	})
}

func TestTenantDatabasesOnMySQL(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		second := newDatabase(t, d.driver)
		d.crime(24)
		second.crime(24)
		second.exec("UPDATE gangster SET name = 'other'", "UPDATE job SET title = 'other'")
		enter := [2]string{"USE " + d.text("SELECT database()"), "USE " + second.text("SELECT database()")}
		d.sub(t, "scope", func(t *testing.T, d *database) { d.requireTenantsApart(t, execOn, enter) })
		d.sub(t, "transaction", func(t *testing.T, d *database) {
			p := func(s *session) {
				s.exec(enter[0])
				gangsters := s.query(listIDs)
				for _, g := range gangsters[:6] {
					s.query(basicByID, g...)
				}
				s.exec(enter[1])
				pry(s, gangsters[6:])
			}
			want := d.oracle(p)
			d.eachWay(t, func(t *testing.T, _ *database, c *client) { require.NotEmpty(t, c.expect(want, p).Blocks()) })
		})
	})
}
