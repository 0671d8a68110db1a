package cmpsql_test

import (
	"context"
	"database/sql"
	"fmt"
	"log"
	"time"

	"github.com/DATA-DOG/go-sqlmock"
	"github.com/lib/pq"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// gangsterNames is an N+1 loop that knows nothing of cmpsql.
func gangsterNames(ctx context.Context, db *sql.DB) ([]string, error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return nil, err
	}
	defer func() { _ = tx.Rollback() }()

	rows, err := tx.QueryContext(ctx, "SELECT id FROM gangster ORDER BY id")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var names []string
	for rows.Next() {
		var (
			id   int
			name string
		)
		if err := rows.Scan(&id); err != nil {
			return nil, err
		}
		if err := tx.QueryRowContext(ctx, "SELECT name FROM gangster WHERE id = $1", id).Scan(&name); err != nil {
			return nil, err
		}
		names = append(names, name)
	}
	if err := rows.Err(); err != nil {
		return nil, err
	}
	return names, tx.Commit()
}

// Only the driver's name changes. The loop's queries reach PostgreSQL as a few blocks.
func Example() {
	db, err := sql.Open("cmp", "postgres://app@localhost/shop?sslmode=disable")
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	fmt.Println(gangsterNames(context.Background(), db))
}

// Nothing is learned on sqlmock, so a test keeps its expectations.
func Example_sqlmock() {
	bare, mock, err := sqlmock.NewWithDSN("example")
	if err != nil {
		log.Fatal(err)
	}
	mock.ExpectBegin()
	mock.ExpectQuery("SELECT id").WillReturnRows(sqlmock.NewRows([]string{"id"}).AddRow(3).AddRow(6))
	mock.ExpectQuery("SELECT name").WithArgs(3).WillReturnRows(sqlmock.NewRows([]string{"name"}).AddRow("Chow"))
	mock.ExpectQuery("SELECT name").WithArgs(6).WillReturnRows(sqlmock.NewRows([]string{"name"}).AddRow("Toni"))
	mock.ExpectCommit()

	db, err := sql.Open("cmp", "sqlmock:example")
	if err != nil {
		log.Fatal(err)
	}
	defer bare.Close()
	defer db.Close()
	fmt.Println(gangsterNames(context.Background(), db))
	fmt.Println(mock.ExpectationsWereMet())
	// Output:
	// [Chow Toni] <nil>
	// <nil>
}

// A mapped entity is read ahead on sqlmock too, with SQL that a test can expect.
func ExampleWithMapping_sqlmock() {
	mapping, err := loadgroups.New(loadgroups.Spec{Entities: []loadgroups.Entity{{
		Name:      "gangster",
		Key:       []string{"id"},
		Fields:    []loadgroups.Field{{Name: "id"}, {Name: "name"}, {Name: "badness"}, {Name: "photo"}},
		Groups:    map[string][]string{"basic": {"name", "badness"}},
		ReadAhead: loadgroups.ReadAhead{Strategy: loadgroups.OnLoad, PageSize: 4, Group: "basic"},
	}}})
	if err != nil {
		log.Fatal(err)
	}
	bare, mock, err := sqlmock.NewWithDSN("mapped", sqlmock.QueryMatcherOption(sqlmock.QueryMatcherEqual))
	if err != nil {
		log.Fatal(err)
	}
	db, err := cmpsql.Open("sqlmock:mapped", cmpsql.WithMapping(mapping))
	if err != nil {
		log.Fatal(err)
	}
	defer bare.Close()
	defer db.Close()

	mock.ExpectBegin()
	mock.ExpectQuery("SELECT id FROM gangster ORDER BY id").
		WillReturnRows(sqlmock.NewRows([]string{"id"}).AddRow(3).AddRow(6))
	mock.ExpectQuery("SELECT id, name, badness FROM gangster WHERE id IN ($1, $2)").WithArgs(3, 6).
		WillReturnRows(sqlmock.NewRows([]string{"id", "name", "badness"}).AddRow(3, "Chow", 9).AddRow(6, "Toni", 2))
	mock.ExpectCommit()

	fmt.Println(worstGangster(context.Background(), db))
	fmt.Println(mock.ExpectationsWereMet())
	// Output:
	// Chow <nil>
	// <nil>
}

// worstGangster lists the ids, and then asks two things of each.
func worstGangster(ctx context.Context, db *sql.DB) (name string, err error) {
	tx, err := db.BeginTx(ctx, nil)
	if err != nil {
		return "", err
	}
	defer func() { _ = tx.Rollback() }()

	ids, err := column[int](ctx, tx, "SELECT id FROM gangster ORDER BY id")
	if err != nil {
		return "", err
	}
	worst := -1
	for _, id := range ids {
		var badness int
		if err := tx.QueryRowContext(ctx, "SELECT badness FROM gangster WHERE id = $1", id).Scan(&badness); err != nil {
			return "", err
		}
		if badness > worst {
			worst = badness
			if err := tx.QueryRowContext(ctx, "SELECT name FROM gangster WHERE id = $1", id).Scan(&name); err != nil {
				return "", err
			}
		}
	}
	return name, tx.Commit()
}

// column returns the values of a query that has one column.
func column[T any](ctx context.Context, tx *sql.Tx, query string, args ...any) ([]T, error) {
	rows, err := tx.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var values []T
	for rows.Next() {
		var v T
		if err := rows.Scan(&v); err != nil {
			return nil, err
		}
		values = append(values, v)
	}
	return values, rows.Err()
}

// A mistake in a parameter fails sql.Open, before anything connects.
func Example_parameters() {
	_, err := sql.Open("cmp", "host=localhost dbname=shop cmp_page_size=200 cmp_max_age=soon")
	fmt.Println(err)
	// Output: cmpsql: cmp_max_age (WithMaxAge) must be a duration of 0 or more, such as 500ms
}

func ExampleWrap() {
	connector, err := pq.NewConnector("postgres://app@localhost/shop?sslmode=disable")
	if err != nil {
		log.Fatal(err)
	}
	db := sql.OpenDB(cmpsql.Wrap(connector,
		cmpsql.WithPageSize(200),
		cmpsql.WithMaxAge(250*time.Millisecond),
	))
	defer db.Close()
	fmt.Printf("%T\n", cmpsql.UnwrapDriver(db.Driver()))
	// Output: *pq.Driver
}
