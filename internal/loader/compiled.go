package loader

import (
	"context"
	"database/sql/driver"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// maxCompiled is how many statements a quiet transaction keeps prepared.
const maxCompiled = 8

// compiled has the lookups of loops that are too short for a block, where the
// driver would prepare and close one for each run. It does the same, but closes
// them when the transaction stops being quiet. Until then no schema can change.
type compiled struct {
	conn  driver.Conn
	texts []string
	stmts []driver.Stmt
}

// Sender returns what to send a query with, once it passes. own is the connection's.
func (s *Session) Sender(own driver.QueryerContext) driver.QueryerContext {
	if s.quiet.on && s.quiet.statement.repeated.Load() {
		return &s.quiet.compiled
	}
	return own
}

// standsAlone reports a read with no tail, which a driver might take for a second statement.
func standsAlone(text string, s *sqltext.Statement) bool {
	return s.Read && strings.TrimPrefix(strings.Trim(text[len(s.Body):], " \t\r\n"), ";") == ""
}

func (c *compiled) QueryContext(ctx context.Context, text string, args []driver.NamedValue) (driver.Rows, error) {
	i := slices.Index(c.texts, text)
	if i < 0 && len(c.texts) < maxCompiled {
		stmt, err := drivercall.Prepare(ctx, c.conn, text)
		if err != nil {
			return nil, err
		}
		i, c.texts, c.stmts = len(c.texts), append(c.texts, text), append(c.stmts, stmt)
	}
	if i < 0 || !takes(c.stmts[i], args) {
		return drivercall.Query(ctx, c.conn, text, args)
	}
	return drivercall.QueryStmt(ctx, c.stmts[i], args)
}

// takes reports arguments that a driver binds alike, prepared or not.
func takes(stmt driver.Stmt, args []driver.NamedValue) bool {
	n := stmt.NumInput()
	return (n < 0 || n == len(args)) && !slices.ContainsFunc(args, func(arg driver.NamedValue) bool { return arg.Name != "" })
}

// close must follow that of their rows.
func (c *compiled) close() {
	for _, stmt := range c.stmts {
		_ = stmt.Close() // it could only repeat the error of a run
	}
	clear(c.stmts)
	c.texts, c.stmts = c.texts[:0], c.stmts[:0]
}

// handOver returns what closes the statements, and forgets them.
func (c *compiled) handOver() func(bool) {
	old := *c
	*c = compiled{conn: c.conn}
	return func(bool) { old.close() }
}
