package integration

import (
	"context"
	"database/sql"
	"fmt"
	"testing"

	"github.com/google/uuid"
	"github.com/jmoiron/sqlx"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/mysqldialect"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	"github.com/uptrace/bun/schema"
	gormmysql "gorm.io/driver/mysql"
	gormpostgres "gorm.io/driver/postgres"
	gormsqlite "gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"
)

type writer struct {
	ID    int64 `bun:",pk"`
	Name  string
	Books []book `bun:"-" db:"-"`
}

type book struct {
	ID       int64 `bun:",pk"`
	WriterID int64 `db:"writer_id"`
	Title    string
}

// requireCollapses runs a library's loop bare and wrapped. It has so many lookups in each turn.
func (d *database) requireCollapses(lookups int, loop func(db *sql.DB) []string) {
	d.tb.Helper()
	bare, wrapped := d.bare(), d.wrapped()
	want := loop(bare.db)
	require.Greater(d.tb, len(bare.spy.Take()), 200*lookups)
	for _, most := range []int{2 + 6*lookups, 2 + lookups} { // GORM and bun ask some databases for their version
		assert.Equal(d.tb, want, loop(wrapped.db))
		assert.LessOrEqual(d.tb, len(wrapped.spy.Take().Statements()), most)
	}
}

func TestLibraries(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.exec("CREATE TABLE writers (id integer PRIMARY KEY, name text)",
			"CREATE TABLE books (id integer PRIMARY KEY, writer_id integer, title text)", "CREATE INDEX by_writer ON books (writer_id)")
		d.fill("writers", 200, "i, 'writer ' || i")
		d.fill("books", 380, "i, (i + 1) / 2, 'book ' || i")
		d.sub(t, "GORM", func(t *testing.T, d *database) {
			d.requireCollapses(4, func(db *sql.DB) []string { return withGORM(t, d, db) })
		})
		d.sub(t, "sqlx", func(t *testing.T, d *database) {
			d.requireCollapses(2, func(db *sql.DB) []string { return withSqlx(t, d, db) })
		})
		d.sub(t, "bun", func(t *testing.T, d *database) {
			d.requireCollapses(3, func(db *sql.DB) []string { return withBun(t, d, db) })
		})
		d.sub(t, "sqlc", func(t *testing.T, d *database) {
			d.requireCollapses(1, func(db *sql.DB) []string { return likeSqlc(t, d, db) })
		})
	})
}

func (d *database) openGORM(pool *sql.DB) *gorm.DB {
	dialector := gormsqlite.New(gormsqlite.Config{Conn: pool})
	if d.isPostgres() {
		dialector = gormpostgres.New(gormpostgres.Config{Conn: pool})
	} else if d.isMySQL() {
		dialector = gormmysql.New(gormmysql.Config{Conn: pool})
	}
	return must(gorm.Open(dialector, &gorm.Config{Logger: logger.Discard}))
}

func withGORM(t *testing.T, d *database, pool *sql.DB) (seen []string) {
	require.NoError(t, d.openGORM(pool).Transaction(func(tx *gorm.DB) error {
		var writers []writer
		require.NoError(t, tx.Order("id").Find(&writers).Error)
		for _, w := range writers {
			var (
				first             book
				found, associated []book
				count             int64
			)
			notFound := tx.First(&first, "writer_id = ?", w.ID).Error
			require.NoError(t, tx.Where(&book{WriterID: w.ID}).Order("title DESC").Find(&found).Error)
			require.NoError(t, tx.Model(&book{}).Where("writer_id = ?", w.ID).Count(&count).Error)
			require.NoError(t, tx.Model(&w).Order("id").Association("Books").Find(&associated))
			seen = append(seen, fmt.Sprint(first, notFound, found, count, associated))
		}
		return nil
	}))
	return seen
}

func withSqlx(t *testing.T, d *database, pool *sql.DB) (seen []string) {
	tx := must(sqlx.NewDb(pool, d.pick("postgres", "sqlite3", "mysql")).BeginTxx(t.Context(), nil))
	var books []book
	require.NoError(t, tx.Select(&books, "SELECT * FROM books ORDER BY id"))
	for _, b := range books {
		var (
			w      writer
			titles []string
		)
		require.NoError(t, tx.Get(&w, tx.Rebind("SELECT * FROM writers WHERE id = ?"), b.WriterID))
		query, args, err := tx.BindNamed("SELECT title FROM books WHERE writer_id = :writer_id AND id <> :id", b)
		require.NoError(t, err)
		require.NoError(t, tx.Select(&titles, query, args...))
		seen = append(seen, fmt.Sprint(w, titles))
	}
	require.NoError(t, tx.Commit())
	return seen
}

func withBun(t *testing.T, d *database, pool *sql.DB) (seen []string) {
	var dialect schema.Dialect = sqlitedialect.New()
	if d.isPostgres() {
		dialect = pgdialect.New()
	} else if d.isMySQL() {
		dialect = mysqldialect.New()
	}
	require.NoError(t, bun.NewDB(pool, dialect).RunInTx(t.Context(), nil, func(ctx context.Context, tx bun.Tx) error {
		var writers []writer
		require.NoError(t, tx.NewSelect().Model(&writers).Order("id").Scan(ctx))
		for _, w := range writers {
			var books []book
			again := writer{ID: w.ID}
			require.NoError(t, tx.NewSelect().Model(&again).WherePK().Scan(ctx))
			require.NoError(t, tx.NewSelect().Model(&books).Where("writer_id IN (?)", bun.List([]int64{w.ID})).Order("id").Scan(ctx))
			seen = append(seen, fmt.Sprint(again, books, must(tx.NewSelect().Model((*writer)(nil)).Where("name = ?", w.Name).Count(ctx))))
		}
		return nil
	}))
	return seen
}

// likeSqlc has what sqlc generates: a comment on each statement, and statements prepared on the pool.
func likeSqlc(t *testing.T, d *database, db *sql.DB) (seen []string) {
	getWriter := must(db.PrepareContext(t.Context(), d.sql("-- name: GetWriter :one\nSELECT id, name FROM writers\nWHERE id = $1 LIMIT 1\n")))
	defer getWriter.Close()
	tx := must(db.BeginTx(t.Context(), nil))
	for _, id := range must(readInts(t.Context(), tx, "-- name: ListBookWriters :many\nSELECT writer_id FROM books ORDER BY id\n")) {
		var w writer
		//nolint:sqlclosecheck // the transaction closes it
		require.NoError(t, tx.StmtContext(t.Context(), getWriter).QueryRowContext(t.Context(), id).Scan(&w.ID, &w.Name))
		seen = append(seen, fmt.Sprint(w))
	}
	require.NoError(t, tx.Commit())
	return seen
}

func TestUUIDKeys(t *testing.T) {
	on(t, allDrivers, func(_ *testing.T, d *database) {
		d.keyed(200, d.pick("uuid", "text", "char(36)"), d.pick("md5(i::text)::uuid", "printf('abcdef00-0000-0000-0000-%012d', i)", "uuid()"))
		d.requireBatched(scannedAs[uuid.UUID])
	})
}
