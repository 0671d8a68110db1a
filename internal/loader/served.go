package loader

import (
	"context"
	"database/sql/driver"
	"io"
	"reflect"

	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// typedRows is every optional interface of rows that describes columns.
// Claiming them all is exact, as rowset has database/sql's defaults.
type typedRows interface {
	driver.RowsColumnTypeScanType
	driver.RowsColumnTypeDatabaseTypeName
	driver.RowsColumnTypeLength
	driver.RowsColumnTypeNullable
	driver.RowsColumnTypePrecisionScale
}

var _ typedRows = (*served)(nil)

// columnTypes implements the methods of typedRows for the rows that embed it.
type columnTypes struct {
	header *rowset.Header // nil while live has the answers
	live   driver.Rows
	loan   *loan // set if other goroutines may read live
}

func (c *columnTypes) typeOf(i int) rowset.ColumnType {
	c.loan.lock()
	defer c.loan.unlock()
	if c.header == nil {
		return rowset.TypeOf(c.live, i)
	}
	return c.header.Types[i]
}

func (c *columnTypes) ColumnTypeScanType(i int) reflect.Type { return c.typeOf(i).ScanType }

func (c *columnTypes) ColumnTypeDatabaseTypeName(i int) string { return c.typeOf(i).DatabaseType }

func (c *columnTypes) ColumnTypeLength(i int) (int64, bool) {
	t := c.typeOf(i)
	return t.Length, t.HasLength
}

func (c *columnTypes) ColumnTypeNullable(i int) (bool, bool) {
	t := c.typeOf(i)
	return t.Nullable, t.HasNullable
}

func (c *columnTypes) ColumnTypePrecisionScale(i int) (int64, int64, bool) {
	t := c.typeOf(i)
	return t.Precision, t.Scale, t.HasPrecisionScale
}

// served is a result that comes from the preload cache.
type served struct {
	columnTypes
	answer  *readahead.Answer // nil once closed
	names   []string
	session *Session
	read    int // rows read so far
	hook    rowHook
}

func (t *transaction) serve(ctx context.Context, q *call, answer *readahead.Answer, hook rowHook) driver.Rows {
	t.noteUnsent(q)
	s := t.newServed(answer, hook)
	if s.header.DriverScans {
		return t.scanServed(ctx, q.statement, s)
	}
	return s
}

func (s *Session) newServed(answer *readahead.Answer, hook rowHook) *served {
	rows := reuse(&s.spare.served)
	rows.header, rows.answer, rows.hook, rows.session = answer.Header(), answer, hook, s
	return rows
}

// Columns returns a copy, since database/sql lets the program change it.
func (s *served) Columns() []string {
	if s.names == nil {
		s.names = s.session.spare.copyOf(s.header.Names)
	}
	return s.names
}

func (s *served) Next(dest []driver.Value) error {
	row, err := s.advance()
	rowset.Copy(dest, row)
	return err
}

func (s *served) advance() ([]driver.Value, error) {
	if s.answer == nil || s.read == len(s.answer.Rows) {
		return nil, io.EOF
	}
	row := s.answer.Rows[s.read]
	s.read++
	if s.header = row.Header; s.hook != nil {
		return row.Values, s.hook(s.header.Names, row.Values)
	}
	return row.Values, nil
}

func (s *served) Close() error {
	if s.answer != nil {
		s.answer.Close()
		s.session.spare.served, *s = s, served{}
	}
	return nil
}
