package cmpsql_test

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/DATA-DOG/go-sqlmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// The texts of the blocks in this file are documented, and users' tests expect them.

// A mockedTx is a transaction on sqlmock with a mapping.
type mockedTx struct {
	t    *testing.T
	tx   *sql.Tx
	mock sqlmock.Sqlmock
}

func beginMapped(t *testing.T, options ...cmpsql.Option) mockedTx {
	t.Helper()
	mapping, err := loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{
		{
			Name: "gangster", Key: []string{"id"}, Fields: []loadgroups.Field{{Name: "id"}, {Name: "name"}},
			Relationships: []loadgroups.Relationship{{Name: "jobs", To: "job", Many: true, InverseKey: []string{"gangster"}}},
		},
		{Name: "job", Key: []string{"id"}, Fields: []loadgroups.Field{{Name: "id"}, {Name: "title"}}},
		{Name: "cell", Key: []string{"wing", "door"}, Fields: []loadgroups.Field{{Name: "wing"}, {Name: "door"}, {Name: "size"}}},
	}})
	require.NoError(t, err)
	dsn := fmt.Sprint("mock_", mocks.Add(1))
	_, mock, err := sqlmock.NewWithDSN(dsn, sqlmock.QueryMatcherOption(sqlmock.QueryMatcherEqual))
	require.NoError(t, err)
	db, err := cmpsql.Open("sqlmock:"+dsn+"?cmp_max_age=1h", append(options, cmpsql.WithMapping(mapping))...)
	require.NoError(t, err)
	mock.ExpectBegin()
	tx, err := db.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, mock.ExpectationsWereMet()) })
	return mockedTx{t: t, tx: tx, mock: mock}
}

func rowsOf(columns []string, rows ...[]driver.Value) *sqlmock.Rows {
	return sqlmock.NewRows(columns).AddRows(rows...)
}

type row = []driver.Value

func (m mockedTx) list(ids ...driver.Value) {
	m.t.Helper()
	const query = "SELECT id FROM gangster ORDER BY id"
	rows := sqlmock.NewRows([]string{"id"})
	for _, id := range ids {
		rows.AddRow(id)
	}
	m.mock.ExpectQuery(query).WillReturnRows(rows)
	require.Len(m.t, m.strings(query), len(ids))
}

func (m mockedTx) strings(query string, args ...any) []string {
	m.t.Helper()
	values, err := column[string](m.t.Context(), m.tx, query, args...)
	require.NoError(m.t, err)
	return values
}

const mockedName = "SELECT name FROM gangster WHERE id = ?"

func TestMockedWindow(t *testing.T) {
	m := beginMapped(t)
	m.list(1, 2, 3)
	m.mock.ExpectQuery("SELECT id, name FROM gangster WHERE id IN (?, ?, ?)").WithArgs(1, 2, 3).
		WillReturnRows(rowsOf([]string{"id", "name"}, row{3, "Chow"}, row{1, "Toni"}))
	assert.Equal(t, []string{"Toni"}, m.strings(mockedName, 1))
	assert.Empty(t, m.strings(mockedName, 2))
	assert.Equal(t, []string{"Chow"}, m.strings(mockedName, 3))
}

func TestMockedCompositeKey(t *testing.T) {
	m := beginMapped(t)
	const list = "SELECT wing, door FROM cell"
	m.mock.ExpectQuery(list).WillReturnRows(rowsOf([]string{"wing", "door"}, row{1, 2}, row{2, 1}))
	m.mock.ExpectQuery("SELECT wing, door, size FROM cell WHERE (wing = $1 AND door = $2) OR (wing = $3 AND door = $4)").
		WithArgs(1, 2, 2, 1).WillReturnRows(rowsOf([]string{"wing", "door", "size"}, row{2, 1, "large"}, row{1, 2, "small"}))
	rows, err := m.tx.QueryContext(t.Context(), list)
	require.NoError(t, err)
	defer rows.Close()
	require.Equal(t, []bool{true, true, false}, []bool{rows.Next(), rows.Next(), rows.Next()})
	require.NoError(t, rows.Err())
	assert.Equal(t, []string{"small"}, m.strings("SELECT size FROM cell WHERE door = $1 AND wing = $2", 2, 1))
	assert.Equal(t, []string{"large"}, m.strings("SELECT size FROM cell WHERE door = $1 AND wing = $2", 1, 2))
}

func TestMockedNavigation(t *testing.T) {
	m := beginMapped(t)
	m.list(1, 2, 3)
	m.mock.ExpectQuery("SELECT id, gangster, title FROM job WHERE gangster IN (?, ?, ?) ORDER BY gangster, title DESC, id").
		WillReturnRows(rowsOf([]string{"id", "gangster", "title"}, row{8, 1, "heist"}, row{7, 1, "fraud"}, row{9, 3, "arson"}))
	for i, want := range [][]string{{"heist", "fraud"}, nil, {"arson"}} {
		assert.Equal(t, want, m.strings("SELECT title FROM job WHERE gangster = ? ORDER BY title DESC", i+1))
	}
}

func TestMockedOnFind(t *testing.T) {
	m := beginMapped(t, cmpsql.WithStrategy(cmpsql.StrategyOnFind))
	m.mock.ExpectQuery("SELECT id, name FROM gangster WHERE name > ? ORDER BY id").WithArgs("A").
		WillReturnRows(rowsOf([]string{"id", "name"}, row{1, "Toni"}, row{3, "Chow"}))
	assert.Equal(t, []string{"1", "3"}, m.strings("SELECT id FROM gangster WHERE name > ? ORDER BY id", "A"))
	assert.Equal(t, []string{"Chow"}, m.strings(mockedName, 3))

	// With no order, more columns could change the rows that a LIMIT leaves.
	m.mock.ExpectQuery("SELECT id FROM gangster LIMIT 1").WillReturnRows(rowsOf([]string{"id"}, row{1}))
	assert.Equal(t, []string{"1"}, m.strings("SELECT id FROM gangster LIMIT 1"))
}

func TestMockThatExpectsNoBlockGetsTheLookups(t *testing.T) {
	m := beginMapped(t)
	m.list(1, 2)
	for id, name := range []string{"Toni", "Chow"} {
		m.mock.ExpectQuery(mockedName).WithArgs(id + 1).WillReturnRows(rowsOf([]string{"name"}, row{name}))
	}
	assert.Equal(t, []string{"Toni"}, m.strings(mockedName, 1))
	assert.Equal(t, []string{"Chow"}, m.strings(mockedName, 2))
}

func TestUnknownDatabaseMayIgnoreCase(t *testing.T) {
	m := beginMapped(t)
	m.list("abc", "ABC")
	m.mock.ExpectQuery("SELECT id, name FROM gangster WHERE id IN (?, ?)").
		WillReturnRows(rowsOf([]string{"id", "name"}, row{"abc", "Toni"}))
	m.mock.ExpectQuery(mockedName).WithArgs("ABC").WillReturnRows(rowsOf([]string{"name"}, row{"Toni"}))
	assert.Equal(t, []string{"Toni"}, m.strings(mockedName, "abc"))
	assert.Equal(t, []string{"Toni"}, m.strings(mockedName, "ABC"))
}

func TestUnknownDatabaseMayWriteInAnyOtherQuery(t *testing.T) {
	for _, query := range []string{"SELECT rename(id) FROM gangster", "SELECT x FROM some_view", "SELECT id FROM job LOCK IN SHARE MODE"} {
		m := beginMapped(t)
		m.list(1, 2)
		m.mock.ExpectQuery("SELECT id, name FROM gangster WHERE id IN (?, ?)").
			WillReturnRows(rowsOf([]string{"id", "name"}, row{1, "Toni"}, row{2, "Chow"}))
		m.mock.ExpectQuery(query).WillReturnRows(rowsOf([]string{"x"}))
		failure := errors.New("it reached the database")
		m.mock.ExpectQuery(mockedName).WillReturnError(failure)
		m.strings(mockedName, 1)
		m.strings(query)
		assert.ErrorIs(t, m.tx.QueryRowContext(t.Context(), mockedName, 2).Err(), failure, query)
	}
}

func TestMappingFolderMistakes(t *testing.T) {
	_, err := sql.Open("cmp", "host=localhost cmp_mapping=secret")
	require.EqualError(t, err, "cmpsql: cmp_mapping names no folder that can be opened")

	folder := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(folder, "ejb-jar.xml"), []byte("<ejb-jar>\n<oops>\n</ejb-jar>"), 0o600))
	_, err = sql.Open("cmp", "host=localhost cmp_mapping='"+filepath.ToSlash(folder)+"'")
	require.ErrorContains(t, err, "ejb-jar.xml:3")
}
