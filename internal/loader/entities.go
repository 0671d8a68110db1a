package loader

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"slices"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/unit"
)

var _ unit.Database = (*database)(nil)

// entities returns the transaction's unit, or nil if there is no mapping.
func (t *transaction) entities() *unit.Unit {
	switch units := t.shared.units; {
	case t.unit != nil, units == nil:
	case t.alone:
		t.unit = units.Alone(&database{transaction: t})
	default:
		t.unit = units.Begin(&database{transaction: t})
	}
	return t.unit
}

// database runs a unit's statements the way that the program's go, so that
// they use the same lists and preloaded rows.
type database struct {
	*transaction
	row readahead.Ask // for reuse
}

func (d *database) Query(ctx context.Context, s unit.Statement) (names []string, all [][]driver.Value, err error) {
	var h hiddenRows
	h.rows, err = d.query(ctx, s, Unprepared, func() (driver.Rows, error) {
		sent, err := d.openHidden(ctx, s.SQL, s.Args)
		if err != nil {
			return nil, err
		}
		h.stmt = sent.stmt
		return sent.rows, nil
	})
	if err != nil {
		return nil, nil, err
	}
	names = h.rows.Columns()
	h.values = make([]driver.Value, len(names))
	err = h.each(func(row []driver.Value) bool {
		own := make([]driver.Value, len(row))
		rowset.Copy(own, row)
		d.keysAsText(h.rows, own, s.Fields)
		all = append(all, own)
		return true
	})
	return names, all, firstError(err, h.close())
}

// keysAsText makes strings of texts that the driver gives as bytes and that may be a key.
// With binary_parameters or interpolateParams, it would send bytes back as binary.
func (d *database) keysAsText(rows driver.Rows, row []driver.Value, fields []int) {
	isText := d.shared.dialect.IsText
	for i, v := range row {
		if b, ok := v.([]byte); ok && isText != nil && !slices.Contains(fields, i) && isText(rowset.TypeOf(rows, i)) {
			row[i] = string(b)
		}
	}
}

func (d *database) Exec(ctx context.Context, s unit.Statement) (int64, error) {
	result, err := d.exec(ctx, s, func() (driver.Result, error) { return drivercall.ExecAnyhow(ctx, d.conn, s.SQL, s.Args) })
	if err != nil {
		return 0, err
	}
	return result.RowsAffected()
}

func (d *database) Convert(args []any) ([]driver.NamedValue, error) {
	return drivercall.Convert(d.conn, args)
}

func (d *database) Preloaded(to model.Columns, e *model.Entity, key []driver.Value) model.Columns {
	if d.row.SetRow(e, key) {
		return d.cache.Loaded(to, &d.row)
	}
	return to
}

func (d *database) ListGroup(e *model.Entity, key []driver.Value) *model.Group {
	if d.row.SetRow(e, key) {
		return d.cache.Locate(&d.row).ReadAhead.Group
	}
	return nil
}

func (d *database) Open(ctx context.Context) bool { return d.goesOn(ctx) }

func (d *database) ReadsCommitted(ctx context.Context) bool {
	if d.shared.dialect.ElseUncommitted {
		return d.cache.Snapshot(func() { d.askSnapshot(ctx) })
	}
	if d.shared.dialect.LevelQuery != "" {
		return d.realLevel(ctx) > sql.LevelReadUncommitted
	}
	return d.level != sql.LevelReadUncommitted
}
