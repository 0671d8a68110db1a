package dialect

import (
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// These are the statements of the entity helpers. Their arguments are the
// values of the columns that they set, and then of those that they match.

// A rowWriter spells one statement on one table.
type rowWriter struct {
	*Dialect
	on   *model.Table
	args int
}

func (w *rowWriter) name(id sqltext.Ident) string {
	if w.Portable {
		return id.String()
	}
	return w.quote(id)
}

func (w *rowWriter) tableName() string { return w.on.Spell(w.name) }

func (w *rowWriter) placeholder() string {
	if w.args++; w.Syntax == sqltext.Postgres {
		return "$" + strconv.Itoa(w.args)
	}
	return "?"
}

// list returns column names. SQLite takes a quoted name that is no column's
// for a string, unless it is qualified.
func (w *rowWriter) list(columns model.Columns, qualified bool) []string {
	names := make([]string, len(columns))
	for i, column := range columns {
		if names[i] = w.name(w.on.Columns[column]); qualified && w.Syntax == sqltext.SQLite && !w.Portable {
			names[i] = w.name(w.on.Name) + "." + names[i]
		}
	}
	return names
}

func (w *rowWriter) equal(names []string, separator string) string {
	for i := range names {
		names[i] += " = " + w.placeholder()
	}
	return strings.Join(names, separator)
}

func (w *rowWriter) where(columns model.Columns) string {
	return " WHERE " + w.equal(w.list(columns, true), " AND ")
}

// Select returns the lookup of some columns in an index that joins nothing.
func (d *Dialect) Select(x *model.Index, columns model.Columns) string {
	w := &rowWriter{Dialect: d, on: x.Table}
	list := strings.Join(w.list(columns, true), ", ")
	query := "SELECT " + list + " FROM " + w.tableName() + w.where(x.Columns)
	if !x.Single() {
		query += " ORDER BY " + list
	}
	return query
}

// Lock returns a statement to run first, if any, and a lookup by key that
// keeps others from writing the row until the transaction ends.
func (d *Dialect) Lock(t *model.Table, columns model.Columns) (first, query string) {
	query = d.Select(t.ByKey, columns)
	if !d.LocksWholeDatabase {
		return "", query + " FOR UPDATE"
	}
	w := &rowWriter{Dialect: d, on: t}
	return "DELETE FROM " + w.tableName() + " WHERE 0", query
}

// Update returns the statement that sets columns of one row.
func (d *Dialect) Update(t *model.Table, columns model.Columns) string {
	w := &rowWriter{Dialect: d, on: t}
	return "UPDATE " + w.tableName() + " SET " + w.equal(w.list(columns, false), ", ") + w.where(t.Key)
}

// Insert returns the statement that adds a row, and gives back some of its columns.
func (d *Dialect) Insert(t *model.Table, columns, returning model.Columns) string {
	w := &rowWriter{Dialect: d, on: t}
	query := "INSERT INTO " + w.tableName() + " DEFAULT VALUES"
	if len(columns) > 0 || d.Syntax == sqltext.MySQL {
		values := make([]string, len(columns))
		for i := range values {
			values[i] = w.placeholder()
		}
		query = "INSERT INTO " + w.tableName() + " (" + strings.Join(w.list(columns, false), ", ") +
			") VALUES (" + strings.Join(values, ", ") + ")"
	}
	switch clause := " RETURNING " + strings.Join(w.list(returning, true), ", "); {
	case len(returning) == 0:
		return query
	case d.Syntax == sqltext.MySQL:
		return query + " /*M!" + clause + " */"
	default:
		return query + clause
	}
}

// Inserted is for MySQL, whose INSERT gives nothing back. It returns the
// query for the key of the row just added. That takes the values of the key's
// columns that were given. For any other, which must be the AUTO_INCREMENT, it
// takes the schema or "", the table and the column.
func (d *Dialect) Inserted(t *model.Table, given model.Columns) string {
	w := &rowWriter{Dialect: d, on: t}
	var conditions []string
	if len(given) > 0 {
		conditions = append(conditions, w.equal(w.list(given, true), " AND "))
	}
	for _, name := range w.list(t.Key.Without(given...), true) {
		conditions = append(conditions, name+` = last_insert_id() AND EXISTS (SELECT 1 FROM information_schema.columns
			WHERE table_schema = coalesce(nullif(?, ''), database()) AND table_name = ? AND column_name = ?
			AND extra LIKE '%auto_increment%')`)
	}
	return "SELECT " + strings.Join(w.list(t.Key, true), ", ") + " FROM " + w.tableName() + " WHERE " + strings.Join(conditions, " AND ")
}

// Delete returns the statement that removes the rows that match some columns.
func (d *Dialect) Delete(t *model.Table, matching model.Columns) string {
	w := &rowWriter{Dialect: d, on: t}
	return "DELETE FROM " + w.tableName() + w.where(matching)
}
