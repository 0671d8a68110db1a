package unit

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/drivercall"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// byPrimaryKey names the finder that [Unit.ByKey] runs, if it has read-ahead of its own.
const byPrimaryKey = "findByPrimaryKey"

var errKeyType = errors.New("the driver gives its key in a Go type that cannot be one")

// Find runs a query, and returns the instance for each key that it lists.
func (u *Unit) Find(ctx context.Context, e *model.Entity, query string, args []any) ([]*Instance, error) {
	if u.dialect.Syntax == sqltext.MySQL {
		args = sqltext.Spread(query, args)
	}
	converted, err := u.db.Convert(args)
	if err != nil {
		return nil, err
	}
	return u.find(ctx, e, Statement{SQL: query, Args: converted})
}

func (u *Unit) find(ctx context.Context, e *model.Entity, s Statement) ([]*Instance, error) {
	names, rows, err := u.db.Query(ctx, s)
	if err != nil {
		return nil, err
	}
	at, err := keyIn(names, e.Table)
	if err != nil {
		return nil, err
	}
	found := make([]*Instance, 0, len(rows))
	for _, row := range rows {
		key := make([]driver.Value, len(at))
		for i, place := range at {
			key[i] = row[place]
		}
		if in := u.instance(e, key); in != nil {
			in.absent = false
			found = append(found, in)
		} else if !slices.Contains(key, nil) {
			return nil, errKeyType
		}
	}
	return found, nil
}

// keyIn returns the places of a table's key in a result. It goes by name,
// unless there are other names and nothing but the key.
func keyIn(names []string, t *model.Table) ([]int, error) {
	at := make([]int, len(t.Key))
	for i, column := range t.Key {
		at[i] = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, t.Columns[column].Text) })
	}
	switch lacking := slices.Index(at, -1); {
	case lacking < 0:
		return at, nil
	case len(names) != len(at):
		return nil, fmt.Errorf("the query has no column %s, which is in the key", t.Columns[t.Key[lacking]])
	}
	for i := range at {
		at[i] = i
	}
	return at, nil
}

// ByKey returns the instance for a key, having made sure that there is such a row.
func (u *Unit) ByKey(ctx context.Context, e *model.Entity, key []driver.Value) (*Instance, error) {
	key, err := u.acceptUnsigned(key)
	if err != nil {
		return nil, err
	}
	in := u.instanceFor(e, key, true)
	if in == nil {
		return nil, errNotFound
	}
	s := Statement{SQL: u.lookups.in(u.dialect, e.Table.ByKey, e.Table.Key).text, Args: drivercall.Numbered(key), Own: true}
	if f := e.Finder(byPrimaryKey); f != nil && f.Err == nil && f.Lists == e && (f.Tuned || len(f.ReadAhead.Joins) > 0) {
		s.SQL, s.Own = f.SQL, false
	}
	if !u.options[e].RowLocking {
		u.recall(in)
	}
	if in.exists {
		if in.provisional && !in.loaded.Empty() {
			in.key, in.provisional = appendValues(nil, e.Table.Key, in.loaded.Value), false
		}
		return in, nil
	}
	found, err := u.find(ctx, e, s)
	switch {
	case err != nil:
		return nil, err
	case len(found) == 0:
		return nil, errNotFound
	case len(found) > 1:
		return nil, errNotUnique
	}
	in = u.respell(u.current(in), found[0].key)
	in.exists = true
	return in, nil
}
