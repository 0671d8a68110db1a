//go:build go1.27

package loader

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"reflect"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

var (
	_ driver.RowsColumnScanner = (*scanningServed)(nil)
	_ driver.RowsColumnScanner = (*scanningStream)(nil)
)

// A storedRow scans values from memory as the driver would have from the wire.
type storedRow struct {
	ctx       context.Context // the query's, which lasts as long as its rows
	tx        *transaction
	statement *statement
	values    []driver.Value
	casts     map[string]string // by database type name
}

func (r *storedRow) scan(scanCtx driver.ScanContext, header *rowset.Header, i int, dest any) error {
	if !needsDriver(dest) {
		return sql.ConvertAssign(scanCtx, dest, rowset.Own(r.values[i]))
	}
	r.statement.mustSend.Store(true)
	return r.scanThroughDriver(scanCtx, header.Types[i].DatabaseType, r.values[i], dest)
}

// scanThroughDriver has the database send a stored value again, so that the
// driver can scan it. Running the lookup again could give another row.
func (r *storedRow) scanThroughDriver(scanCtx driver.ScanContext, databaseType string, v driver.Value, dest any) error {
	t := r.tx
	if t.shared.dialect.TypeQuery == "" {
		return sql.ConvertAssign(scanCtx, dest, rowset.Own(v))
	}
	if err := t.freeConnection(); err != nil {
		return err
	}
	var err error
	cast := r.casts[databaseType]
	if cast == "" {
		err = t.queryHidden(r.ctx, t.shared.dialect.TypeQuery, []driver.Value{databaseType}, firstText(&cast))
		if r.casts == nil {
			r.casts = make(map[string]string)
		}
		r.casts[databaseType] = cast
	}
	var scanErr error
	if err == nil {
		err = t.queryHidden(r.ctx, "SELECT $1::"+cast, []driver.Value{v}, func(h *hiddenRows) error {
			return h.each(func([]driver.Value) bool {
				scanErr = h.rows.(driver.RowsColumnScanner).ScanColumn(scanCtx, 0, dest)
				return false
			})
		})
	}
	if lost := t.takeLost(); lost != nil {
		return lost
	}
	if err != nil {
		return fmt.Errorf("cmpsql: cannot scan a %s value from memory into %T: %w", databaseType, dest, err)
	}
	return scanErr
}

// needsDriver reports whether dest is more than database/sql can fill: an
// array or range, say, which pgx scans from the bytes on the wire.
func needsDriver(dest any) bool {
	switch dest.(type) {
	case nil, *int64, *int, *string, *[]byte, *any, *bool, *float64, *time.Time, sql.Scanner:
		return false
	}
	t := reflect.TypeOf(dest)
	// A named pointer type can point to itself.
	for t.Kind() == reflect.Pointer && t.Name() == "" {
		if t.Implements(reflect.TypeFor[sql.Scanner]()) {
			return false
		}
		_, array := t.MethodByName("SetDimensions")
		_, bytes := t.MethodByName("ScanBytes")
		if array || bytes {
			return true
		}
		t = t.Elem()
	}
	switch kind := t.Kind(); kind {
	case reflect.Slice:
		return t.Elem().Kind() != reflect.Uint8
	case reflect.Struct:
		return !t.ConvertibleTo(reflect.TypeFor[time.Time]())
	case reflect.String, reflect.Interface, reflect.Float32, reflect.Float64:
		return false
	default:
		return kind < reflect.Bool || kind > reflect.Uint64
	}
}

type scanningServed struct {
	*served
	row storedRow
}

func (t *transaction) scanServed(ctx context.Context, st *statement, s *served) driver.Rows {
	return &scanningServed{served: s, row: storedRow{ctx: ctx, tx: t, statement: st}}
}

func (s *scanningServed) NextRow() (err error) {
	s.row.values, err = s.advance()
	return err
}

func (s *scanningServed) ScanColumn(scanCtx driver.ScanContext, i int, dest any) error {
	return s.row.scan(scanCtx, s.header, i, dest)
}

type scanningStream struct {
	*stream
	row storedRow
	// at is the stream's count of fetched rows while the driver is on the
	// program's row. It is 0 if the row came from a spill.
	at int
}

func scanStream(ctx context.Context, s *stream) driver.Rows {
	return &scanningStream{stream: s, row: storedRow{ctx: ctx, statement: s.statement}}
}

func (s *scanningStream) NextRow() error {
	s.loan.lock()
	defer s.loan.unlock()
	if width := len(s.names()); len(s.row.values) != width {
		s.row.values = make([]driver.Value, width)
	}
	if s.at = 0; s.spilling() {
		return s.announce(s.row.values, s.nextSpilled(s.row.values))
	}
	scanner := s.live.(driver.RowsColumnScanner)
	err := scanner.NextRow()
	if err == nil && rowset.Capture(scanner, s.row.values) != nil {
		// The program meets this error when it scans the column. Until then the row has no keys.
		clear(s.row.values)
		s.statement.mustSend.Store(true)
	}
	err = s.takeRow(s.row.values, err)
	s.at = s.fetched
	return s.announce(s.row.values, err)
}

func (s *scanningStream) ScanColumn(scanCtx driver.ScanContext, i int, dest any) error {
	s.loan.lock()
	defer s.loan.unlock()
	if s.live == nil || s.at != s.fetched {
		s.row.tx = s.tx
		return s.row.scan(scanCtx, s.header, i, dest)
	}
	if needsDriver(dest) {
		s.statement.mustSend.Store(true)
	}
	return s.live.(driver.RowsColumnScanner).ScanColumn(scanCtx, i, dest)
}

type scanningWatched struct {
	*watched
	scanner driver.RowsColumnScanner
}

func scanWatched(w *watched) driver.Rows {
	return scanningWatched{watched: w, scanner: w.live.(driver.RowsColumnScanner)}
}

func (w scanningWatched) NextRow() error { return w.scanner.NextRow() }

func (w scanningWatched) ScanColumn(scanCtx driver.ScanContext, i int, dest any) error {
	return w.scanner.ScanColumn(scanCtx, i, dest)
}
