package integration

import (
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCheckCommand(t *testing.T) {
	d := newDatabase(t, pq)
	d.library()
	program := filepath.Join(t.TempDir(), "cmpsql")
	built, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", program,
		"github.com/cmpsql/cmpsql/cmd/cmpsql").CombinedOutput()
	require.NoError(t, err, string(built))
	check := func(t *testing.T, dsn string, code int, wanted ...string) string {
		t.Helper()
		command := exec.CommandContext(t.Context(), program, "check", libraryFolder, dsn)
		output, _ := command.CombinedOutput()
		assert.Equal(t, code, command.ProcessState.ExitCode(), string(output))
		for _, want := range wanted {
			assert.Contains(t, string(output), want)
		}
		return string(output)
	}

	t.Run("a database that matches", func(t *testing.T) {
		output := check(t, d.dsn, 0, "cmpsql-keys.txt:\n  CopyEJB = shelf, slot\n",
			"SELECT shelf, slot FROM copy WHERE shelf = $1 AND slot = $2", "accepts every finder")
		assert.NotContains(t, output, "unique index")
	})
	t.Run("keys that are not unique", func(t *testing.T) {
		d.exec("ALTER TABLE copy DROP CONSTRAINT copy_pkey", "ALTER TABLE cover DROP CONSTRAINT cover_pkey",
			"CREATE UNIQUE INDEX ON cover (id) WHERE id > 0", "CREATE UNIQUE INDEX ON cover (id, colour)",
			"ALTER TABLE book DROP CONSTRAINT book_pkey", "CREATE UNIQUE INDEX ON book (id) INCLUDE (title)")
		output := check(t, d.dsn, 0, `entity "CopyEJB": the table copy has no primary key made of its fields`,
			`entity "CoverEJB": the table cover has no unique index on (id)`)
		assert.NotContains(t, output, "book has no unique index")
	})
	t.Run("a database that differs", func(t *testing.T) {
		d.exec("DROP TABLE review", `ALTER TABLE author RENAME born TO "Born"`)
		check(t, d.dsn, 1, "relation table: the database has no table review",
			`entity "AuthorEJB": the table author has no column born; write "Born", in quotes`,
			`entity "BookEJB", finder "findBetween": `)
	})
	t.Run("a database that refuses", func(t *testing.T) {
		dsn := d.with("statement_timeout", "soon").with("password", "s3cret").dsn
		assert.NotContains(t, check(t, dsn, 1, "cannot read the database"), "s3cret")
	})
}
