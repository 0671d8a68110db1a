package integration

import (
	"database/sql"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/loadgroups"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor"
)

const libraryFolder = "testdata/descriptor"

// library makes the tables of the descriptors in libraryFolder.
func (d *database) library() {
	d.tb.Helper()
	d.exec(`
		CREATE TABLE author (id integer PRIMARY KEY, name varchar(20), born integer, mentor integer,
			borrowed_shelf text, borrowed_slot integer);
		CREATE TABLE book (id integer PRIMARY KEY, title text, "order" integer, lent boolean,
			wide integer, size_height integer, author integer);
		CREATE TABLE copy (slot integer, shelf varchar(9), book integer, PRIMARY KEY (shelf, slot));
		CREATE TABLE cover (id integer PRIMARY KEY, colour text, book_id integer);
		CREATE TABLE review (AuthorEJB integer, BookEJB integer, PRIMARY KEY (AuthorEJB, BookEJB));
		INSERT INTO author VALUES (1, 'Ada', 1900, NULL, 'a', 1), (2, 'O''Neil', 1930, 1, 'b', 1),
			(3, 'Zoë', 1960, 2, 'a', NULL), (4, NULL, 1990, 1, NULL, NULL);
		INSERT INTO book VALUES (10, 'banana', 3, TRUE, 5, 8, 1), (11, '50% off', 1, FALSE, 5, 9, 1),
			(12, '` + d.pick(`a\b`, `a\b`, `a\\b`) + `', 2, FALSE, NULL, 9, 2), (13, 'orphan', 4, TRUE, NULL, NULL, NULL);
		INSERT INTO copy VALUES (1, 'a', 10), (2, 'a', 10), (1, 'b', 12);
		INSERT INTO cover VALUES (20, 'red', 10), (21, 'blue', 12);
		INSERT INTO review VALUES (2, 10), (3, 10), (3, 11)`)
}

func libraryMapping(t *testing.T, d *database) *loadgroups.Mapping {
	t.Helper()
	m, err := descriptor.Load(os.DirFS(libraryFolder), descriptor.WithKey("CopyEJB", "shelf", "slot"),
		descriptor.WithDialect(d.queryDialect()))
	require.NoError(t, err)
	return m
}

// libraryRows returns a result with spaces between rows and colons between columns.
func libraryRows(t *testing.T, d *database, query string, args []any) string {
	t.Helper()
	rows, err := d.other.QueryContext(t.Context(), query, sqltext.Spread(query, args)...)
	require.NoError(t, err, query)
	defer rows.Close()
	columns, err := rows.Columns()
	require.NoError(t, err)
	var all []string
	for rows.Next() {
		texts, targets := make([]string, len(columns)), make([]any, len(columns))
		for i := range texts {
			targets[i] = &texts[i]
		}
		require.NoError(t, rows.Scan(targets...), query)
		all = append(all, strings.Join(texts, ":"))
	}
	require.NoError(t, rows.Err(), query)
	return strings.Join(all, " ")
}

func TestDescriptorFinders(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.library()
		m := libraryMapping(t, d)
		for _, c := range []struct {
			entity, finder string
			args           []any
			want           string
		}{
			{"AuthorEJB", "findAll", nil, "1 2 3 4"},
			{"AuthorEJB", "findByName", []any{"nobody"}, "3"},
			{"AuthorEJB", "findByBorn", []any{1930}, "2"},
			{"AuthorEJB", "findBySecond", []any{1960}, "3"},
			{"AuthorEJB", "findBornAfter", []any{3919.5}, "3 4"},
			{"AuthorEJB", "findOptional", []any{nil}, "1 2 3 4"},
			{"AuthorEJB", "findOptional", []any{1}, ""},
			{"AuthorEJB", "ejbSelectSum", []any{2, 3}, "4"},
			{"BookEJB", "findBetween", []any{1890, 1910}, "11 10"},
			{"CopyEJB", "findByPrimaryKey", []any{"a", 2}, "a:2"},
		} {
			query, err := m.SQL(c.entity, c.finder)
			require.NoError(t, err)
			assert.Equal(t, c.want, libraryRows(t, d, query, c.args), query)
		}
	})
}

type libraryQuery struct {
	text, want string
	args       []any
}

func libraryQueries() []libraryQuery {
	query := func(text, want string, args ...any) libraryQuery { return libraryQuery{text, want, args} }
	authors := func(where, want string, args ...any) libraryQuery {
		return query("SELECT OBJECT(a) FROM Author a WHERE "+where+" ORDER BY a.id", want, args...)
	}
	books := func(where, want string, args ...any) libraryQuery {
		return query("SELECT OBJECT(b) FROM Book b WHERE "+where+" ORDER BY b.id", want, args...)
	}
	return []libraryQuery{
		authors("a.name = 'O''Neil'", "2"),
		authors("a.born BETWEEN ?2 AND ?1", "2 3", 1960, 1930),
		authors("a.born NOT BETWEEN ? AND ?", "1 4", 1930, 1960),
		authors("a.id NOT IN (1, ?1) AND a.name IN ('Ada', 'Zoë')", "3", 2),
		authors("NOT (a.id = 1 OR a.id = 2) AND NOT a.name IS NULL", "3"),
		authors("a.id = 1 OR a.id = 2 AND a.born > 1930", "1"),
		authors("(a.born - 1900) / 30 * -2 = - -a.id - 7", "3"),
		authors("a.id / 2d = 1.5", "3"),
		authors("MOD(a.id + 1, 1 + 1) = 0 AND ABS(2 - a.id) = 1", "1 3"),
		authors("?1 IS NULL OR a.born = ?1", "2", 1930),
		authors("?1 IS NULL OR a.born = ?1", "1 2 3 4", sql.NullInt64{}),
		authors("(?1 IS NULL) OR (a.born = ?1)", "2", 1930),
		authors("NOT (?1 IS NULL OR ?2 IS NULL) AND a.born BETWEEN ?1 AND ?2", "2", 1910, 1950),
		books("SUBSTRING(b.title, 4) = 'ana'", "10"),
		books("b.lent = TRUE AND b.order > 3", "13"),
		books("b.title LIKE '%an%a'", "10"),
		books("b.title NOT LIKE '%!%%' ESCAPE '!'", "10 12 13"),
		books(`b.title LIKE 'a\_'`, "12"),
		books("b.title LIKE ?1", "12", `a\b`),
		books("UCASE(CONCAT(b.title, ?1)) = 'BANANAS' AND LCASE('AN') = SUBSTRING(b.title, ?2, 2)", "10", "s", 2),
		books("LOCATE('an', b.title) = 2 AND LOCATE('an', b.title, 3) = 4 AND LOCATE('b', b.title, 2) = 0", "10"),
		books("LENGTH(b.title) = 3", "12"),

		// Relationships.
		books("b.author.mentor.name = 'Ada'", "12"),
		books("b.author.name = 'Ada' OR b.title = 'orphan'", "10 11 13"),
		books("b.author.mentor IS NULL", "10 11"),
		books("b.author.mentor IS NULL OR b.id = 12", "10 11 12"),
		books("b.author = ?1", "12", 2),
		books("b.cover.colour = 'blue'", "12"),
		books("b.cover IS NULL", "11 13"),
		books("b.cover = ?1", "10", 20),
		books("b.reviewers IS EMPTY", "12 13"),
		books("b.author.reviewed IS NOT EMPTY", "12"),
		books("?1 MEMBER OF b.reviewers", "10 11", 3),
		books("?1 NOT MEMBER b.copies", "10 11 13", "b", 1),
		authors("a.books IS NOT EMPTY", "1 2"),
		authors("a.borrowed = ?1 AND a.id > ?2", "2", "b", 1, 0),
		authors("a.borrowed IS NULL", "3 4"),
		authors("a.borrowed IS NOT NULL AND ?1 <> a.borrowed", "2", "a", 1),
		query("SELECT OBJECT(c) FROM Copy c, Book b WHERE c MEMBER OF b.copies AND b.id = 10 ORDER BY c DESC", "a:2 a:1"),
		query("SELECT OBJECT(user) FROM Book year, IN(year.reviewers) AS user WHERE YEAR.id = 10 ORDER BY user.id", "2 3"),
		query("SELECT OBJECT(r) FROM Copy c, IN(c.book.reviewers) r WHERE c.slot = 2 AND r.mentor = c.book.author", "2"),
		query("SELECT a.borrowed FROM Author a ORDER BY a.id DESC", "b:1 a:1"),

		// Dependent values.
		books("b.size = ?1", "11", 5, 9),
		books("b.size.height = 9 AND b.size.width IS NULL", "12"),
		books("b.size IS NULL", "13"),
		books("b.size IS NOT NULL", "10 11 12"),
		query("SELECT b.size FROM Book b WHERE b.id = 10", "5:8"),

		// What is selected, and how much.
		query("SELECT DISTINCT OBJECT(b) FROM Book b ORDER BY b.order", "11 12 10 13"),
		query("SELECT DISTINCT OBJECT(a) FROM Author a, IN(a.books) b ORDER BY a.born DESC", "2:1930 1:1900"),
		query("SELECT DISTINCT b.author.name FROM Book b ORDER BY b.author.name", "Ada O'Neil"),
		query("SELECT COUNT(c) FROM Copy c", "3"),
		query("SELECT COUNT(DISTINCT c) FROM Copy c, Author a", "3"),
		query("SELECT COUNT(DISTINCT b.author) FROM Book b", "2"),
		query("SELECT COUNT(b.size) FROM Book b", "3"),
		query("SELECT COUNT(DISTINCT b.size) FROM Book b", "3"),
		query("SELECT SUM(DISTINCT b.size.height) FROM Book b", "17"),
		query("SELECT MAX(b.author.born) FROM Book b", "1930"),
		query("SELECT OBJECT(a) FROM Author a ORDER BY a.id OFFSET ?1 LIMIT ?2", "2 3", 1, 2),
		query("SELECT OBJECT(a) FROM Author a ORDER BY a.id OFFSET 3", "4"),
	}
}

func TestCompiledQueriesReadAhead(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.library()
		m := mapped{d, libraryMapping(t, d)}
		for _, q := range libraryQueries() {
			if !strings.Contains(q.text, "OBJECT(b) FROM Book") {
				continue
			}
			compiled, err := descriptor.Compile(m.mapping, q.text)
			require.NoError(t, err)
			m.requireSent(1+1, func(s *session) {
				for _, book := range s.read(s.tx.QueryContext(s.ctx, compiled, sqltext.Spread(compiled, q.args)...)) {
					s.query("SELECT title FROM book WHERE id = $1", book[0])
					s.query("SELECT lent FROM book WHERE id = $1", book[0])
				}
			})
		}
	})
}

func TestDescriptorQueries(t *testing.T) {
	on(t, allDrivers, func(t *testing.T, d *database) {
		d.library()
		m, queries := libraryMapping(t, d), libraryQueries()
		if d.driver != mattn { // which has sqrt only with a build tag
			queries = append(queries, libraryQuery{text: "SELECT OBJECT(a) FROM Author a WHERE SQRT(a.id) = 2", want: "4"})
		}
		for _, q := range queries {
			compiled, err := descriptor.Compile(m, q.text)
			require.NoError(t, err, q.text)
			assert.Equal(t, q.want, libraryRows(t, d, compiled, q.args), "%s\n%s", q.text, compiled)
		}
	})
}
