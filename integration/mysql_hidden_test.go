package integration

import (
	"database/sql"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// These are about what MySQL's catalog does not show.

// grantee returns the database as a new account has it, which may read the given views and tables.
func (d *database) grantee(objects ...string) *database {
	var self string
	check(d.other.QueryRowContext(background, "SELECT current_user()").Scan(&self))
	config, limited := must(mysql.ParseDSN(d.dsn)), *d
	config.User, config.Passwd = d.schema()[:24], d.schema()
	account := config.User + "@'" + self[strings.LastIndex(self, "@")+1:] + "'"
	d.exec("CREATE USER " + account + " IDENTIFIED BY '" + config.Passwd + "'")
	d.tb.Cleanup(func() { must(d.other.ExecContext(background, "DROP USER "+account)) })
	for _, object := range objects {
		d.exec("GRANT SELECT, SHOW VIEW ON " + object + " TO " + account)
	}
	limited.dsn = config.FormatDSN()
	return &limited
}

func TestMySQLViewOfWhatTheAccountIsNotShown(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		other := d.schema() + "_2"
		d.twin(other)
		d.exec("CREATE TABLE loose ENGINE = MyISAM AS SELECT * FROM gangster",
			"CREATE VIEW "+other+".clocked AS SELECT id, now() > 0 AS name FROM "+other+".solid",
			"CREATE FUNCTION "+other+".lower(n integer) RETURNS integer DETERMINISTIC RETURN n")
		views := map[string]string{
			"at_home":       "SELECT id, name FROM loose",
			"abroad":        "SELECT id, name FROM " + other + ".gangster", // the account is shown another of that name
			"nested":        "SELECT id, name FROM " + other + ".clocked",
			"joined":        "SELECT g.id, l.name FROM gangster g LEFT JOIN loose l ON l.id = g.id",
			"inside":        "SELECT id, (SELECT max(name) FROM loose) AS name FROM gangster",
			"calling":       "SELECT id, " + other + ".lower(id) AS name FROM gangster",
			"open_straight": "SELECT STRAIGHT_JOIN g.id, g.name FROM gangster g",
			"open_view":     "SELECT g.id, extract(YEAR FROM date('2020-01-01') + INTERVAL g.id DAY) AS name FROM gangster g",
			"open_outer":    "SELECT v.id, v.name FROM open_view v JOIN gangster g ON g.id = v.id",
		}
		granted := []string{"gangster"}
		for _, name := range slices.Backward(slices.Sorted(maps.Keys(views))) {
			d.exec("CREATE VIEW " + name + " AS " + views[name])
			granted = append(granted, name)
		}
		limited := d.grantee(granted...)
		for name := range views {
			limited.sub(t, name, func(_ *testing.T, d *database) {
				if p := loop(listIDs, "SELECT name FROM "+name+" WHERE id = $1"); strings.HasPrefix(name, "open") {
					d.requireBatched(p)
				} else {
					d.requireSentAndAnswered(p)
				}
			})
		}
	})
}

func TestMariaDBTemporarySequence(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		if !d.isMariaDB() {
			t.Skip("MySQL has no sequences")
		}
		d.gangsters(12)
		draw := func(s *session) {
			for _, row := range s.query(listIDs)[:8] {
				require.NotEmpty(t, s.query("SELECT NEXT VALUE FOR numbers FROM gangster WHERE id = $1", row...))
			}
			s.query("SELECT NEXT VALUE FOR numbers")
		}
		bare, c := d.bare(), d.wrapped()
		for _, db := range []*sql.DB{bare.db, c.db} {
			db.SetMaxOpenConns(1)
			must(db.ExecContext(background, "CREATE TEMPORARY SEQUENCE numbers"))
		}
		want, sent := bare.run(draw)
		assert.Equal(t, sent, c.expect(want, draw).Statements())
	})
}

// The server keeps the database and the sql_mode that a statement was prepared under.
func TestMySQLStatementPreparedUnderOtherSettings(t *testing.T) {
	on(t, mysqlDrivers, func(t *testing.T, d *database) {
		d.gangsters(12)
		other := d.schema() + "_2"
		d.twin(other)
		d.exec("ALTER TABLE "+other+".gangster ENGINE = InnoDB", "UPDATE "+other+".gangster SET name = 'abroad'")
		for name, test := range map[string]struct {
			before, after string
			batched       bool
		}{
			"USE":             {"USE " + other, "USE " + d.schema(), false},
			"sql_mode":        {"SET sql_mode = 'PIPES_AS_CONCAT'", "SET @a = 1, sql_mode = ''", false},
			"several":         {"USE " + other, "DO 0; USE " + d.schema(), false},
			"nothing between": {"USE " + d.schema(), "SET @a = 1", true},
		} {
			d.sub(t, name, func(t *testing.T, d *database) {
				run := func(c *client) (seen []string, blocks int) {
					c.db.SetMaxOpenConns(1)
					must(c.db.ExecContext(background, test.before))
					stmt := must(c.db.PrepareContext(background, "SELECT name, id || 0 AS n FROM gangster WHERE id = ?"))
					defer stmt.Close()
					must(c.db.ExecContext(background, test.after))
					seen, log := c.run(func(s *session) {
						in := s.tx.StmtContext(s.ctx, stmt)
						defer in.Close()
						for _, row := range s.query(listIDs) {
							s.read(in.QueryContext(s.ctx, row...))
						}
					})
					inScope, scopeLog := c.serve(func(r request) {
						for _, row := range r.query(listIDs) {
							r.read(stmt.QueryContext(r.ctx, row...))
						}
					})
					return append(seen, inScope...), len(log.Blocks()) + len(scopeLog.Blocks())
				}
				want, _ := run(d.bare())
				got, blocks := run(d.wrapped())
				assert.Equal(t, want, got)
				assert.Equal(t, test.batched, blocks > 0)
			})
		}
	})
}
