package dialect

import (
	"database/sql/driver"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// WholeKeys are the keys for [Dialect.Among].
type WholeKeys struct {
	// Arg is as in [sqltext.ParseFilter].
	Arg    int
	Values []int64
	// Widen has PostgreSQL return them as bigint, whatever their column is. A prepared
	// statement fails once a column of its result has another type, and the lookup's may lack the key.
	Widen bool
}

// Among returns the block for a filter by whole numbers. Unlike other keys,
// those are equal in Go just when they are to the database, provided that
// [Dialect.KeyRange] holds for their column. That follows the lookup's own.
//
//	SELECT name, id FROM gangster WHERE id = ANY($1)
//
// args are the lookup's, for any one key.
func (d *Dialect) Among(s *sqltext.Statement, f *sqltext.Filter, args []driver.Value, whole WholeKeys, maxRows int64) (string, []driver.Value) {
	var (
		keyArg, keys = whole.Arg, whole.Values

		condition string
		all       []driver.Value
		ownArgs   = slices.Clone(args[:s.NumArgs])
	)
	if f.LimitArg >= 0 {
		ownArgs = ownArgs[:f.LimitArg]
	}
	if d.Syntax == sqltext.Postgres {
		if all = ownArgs; keyArg >= s.NumArgs {
			keyArg, all = len(all), append(all, nil)
		}
		all[keyArg], condition = postgresArray(keys), " = ANY($"+strconv.Itoa(keyArg+1)+")"
	} else {
		all, condition = make([]driver.Value, 0, len(keys)+len(s.Params)), " IN (?"+strings.Repeat(",?", len(keys)-1)+")"
	}

	// part returns some of the text. Unless placeholders have numbers, it adds their arguments.
	part := func(from, to int) string {
		if d.Syntax == sqltext.Postgres {
			return s.Body[from:to]
		}
		return s.RewritePart(from, to, func(arg int) string {
			all = append(all, ownArgs[arg])
			return "?"
		})
	}
	mark := ""
	if d.Syntax == sqltext.MySQL {
		mark = " " + mysqlMark
	}
	added := ", " + f.Column
	if whole.Widen {
		added += "::pg_catalog.int8"
	}
	if added += " AS " + d.own("key"); d.ShowsSort(f) {
		added += ", " + f.SortColumn + " AS " + d.own("sort")
	}
	query := s.Body[:s.ListStart] + mark + s.Body[s.ListStart:s.ListEnd] + added + " " +
		part(s.ListEnd, f.Start) + f.Column + condition
	for i := 0; d.Syntax != sqltext.Postgres && i < len(keys); i++ {
		all = append(all, keys[i])
	}
	// SQLite finds rows only as they are read, unless it has to sort them.
	if query += part(f.End, f.LimitStart); d.Syntax != sqltext.SQLite || f.Sorted {
		query += " LIMIT " + strconv.FormatInt(maxRows, 10)
	}
	return query, all
}

// ShowsSort reports that [Dialect.Among] adds the filter's SortColumn too. Where
// an order that was not asked for is kept, that shows whether any rows tie.
func (d *Dialect) ShowsSort(f *sqltext.Filter) bool { return d.Shuffles != nil && f.SortColumn != "" }

// postgresArray is an argument, which takes its type from the column as a single key would.
func postgresArray(keys []int64) string {
	var (
		text   strings.Builder
		digits [21]byte
	)
	text.Grow(8 * len(keys))
	digits[0] = '{'
	for _, key := range keys {
		text.Write(strconv.AppendInt(digits[:1], key, 10))
		digits[0] = ','
	}
	text.WriteByte('}')
	return text.String()
}

// MaxAmong is the most keys for [Dialect.Among].
const MaxAmong = 30_000

// KeyRange returns how large a key may be that is compared with a column of
// the given type, or 0 if the two may not compare as whole numbers do.
func (d *Dialect) KeyRange(t rowset.ColumnType) int64 {
	switch {
	case d.Syntax == sqltext.Postgres:
		return postgresIntegers[t.DatabaseType]
	case d.Syntax == sqltext.MySQL && mysqlFamily(t) != "INT":
		return 0
	default:
		return math.MaxInt64 // SQLite's values show their own types
	}
}
