package differential

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// An outcome is what came of a step.
type outcome struct {
	seen   []string // all that the program could observe
	rows   []row
	nexts  int  // calls of Next
	whole  bool // the result was read to its end
	failed bool
	// refused is the wrapper's error for a statement under open rows that do not fit in memory.
	refused bool

	sent           bool     // the statement itself reached the database
	reached        bool     // it or a block did
	compiled       bool     // the wrapper prepared it, for a short loop
	loaded         []string // the cells of its blocks, if there is a mapping
	started, ended time.Time
}

type row struct {
	values []any
	line   string
	at     int // the step that read it
}

func (o *outcome) noteError(err error) {
	if err == nil {
		return
	}
	// Whether pgx adds this layer depends on what its statement cache holds.
	if prepare, ok := errors.AsType[*pgconn.PrepareError](err); ok {
		err = prepare.Unwrap()
	}
	// Which of two changed rows PostgreSQL meets first depends on where it has stored them.
	message := strings.Replace(err.Error(), "concurrent delete", "concurrent update", 1)
	o.failed, o.seen = true, append(o.seen, fmt.Sprintf("error %T: %s", err, message))
}

// A reader writes down a result.
type reader struct {
	*outcome
	step    *step
	source  *sql.Rows
	width   int
	types   string // before the first row
	untyped bool   // do not ask for them again
}

func newReader(rows *sql.Rows, s *step, o *outcome) *reader {
	r := &reader{outcome: o, step: s, source: rows}
	// modernc describes the first row, which could be any if no order is asked for.
	r.types = r.describe(!s.unordered)
	o.seen = append(o.seen, "columns "+r.types)
	return r
}

// describe writes the column types. byRow includes what may depend on the current row.
func (r *reader) describe(byRow bool) string {
	types, err := r.source.ColumnTypes()
	r.noteError(err)
	r.width = len(types)
	var b strings.Builder
	for _, c := range types {
		fmt.Fprintf(&b, "[%q %s", c.Name(), c.DatabaseTypeName())
		if byRow && !r.step.outerJoin {
			fmt.Fprint(&b, " ", c.ScanType())
		}
		if length, ok := c.Length(); ok && byRow {
			fmt.Fprint(&b, " length=", length)
		}
		if precision, scale, ok := c.DecimalSize(); ok {
			fmt.Fprint(&b, " size=", precision, ",", scale)
		}
		if nullable, ok := c.Nullable(); ok && !r.step.outerJoin {
			fmt.Fprint(&b, " null=", nullable)
		}
		b.WriteByte(']')
	}
	return b.String()
}

// read calls Next up to n times, or with 0 until the rows end.
func (r *reader) read(n, at int) {
	for i := 0; !r.whole && (n == 0 || i < n); i++ {
		r.nexts++
		if r.whole = !r.source.Next(); r.whole {
			return
		}
		var types string
		if !r.untyped {
			types = r.describe(true)
		}
		values := r.scan()
		line := "row " + strings.Join(mapped(values, show), ", ")
		if types != "" && types != r.types {
			line += " as " + types
		}
		r.rows = append(r.rows, row{values: values, line: line, at: at})
	}
}

func (r *reader) scan() []any {
	values, raw, dest := make([]any, r.width), make([]sql.RawBytes, r.width), make([]any, r.width)
	for i := range dest {
		if dest[i] = &values[i]; r.step.raw {
			dest[i] = &raw[i]
		}
	}
	r.noteError(r.source.Scan(dest...))
	for i, b := range raw {
		// database/sql scans "" as nil unless an earlier row has given it a buffer.
		if len(b) > 0 || b != nil && !r.step.unordered {
			values[i] = bytes.Clone(b)
		}
	}
	for _, b := range raw {
		scribble(b)
	}
	return values
}

func (r *reader) close() {
	if r.step.unordered {
		slices.SortFunc(r.rows, func(a, b row) int { return strings.Compare(a.line, b.line) })
	}
	// With no order, any rows may come before an error.
	err := r.source.Err()
	if err == nil || !r.step.unordered {
		r.seen = append(r.seen, mapped(r.rows, func(row row) string { return row.line })...)
	}
	r.noteError(err)
	r.noteError(r.source.Close())
}

func scribble(b []byte) {
	for i := range b {
		b[i] = '#'
	}
}

// show writes a value with its Go type.
func show(v any) string {
	switch v := v.(type) {
	case nil:
		return "nil"
	case string:
		return fmt.Sprintf("%q", v)
	case []byte:
		if v == nil {
			return "[]byte(nil)"
		}
		return fmt.Sprintf("[]byte(%q)", v)
	case *int64:
		return fmt.Sprintf("new(int64(%d))", *v)
	case time.Time, sql.NullString, sql.NullInt64:
		return fmt.Sprintf("%#v", v)
	default:
		return fmt.Sprintf("%T(%[1]v)", v)
	}
}
