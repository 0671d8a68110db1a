package integration

import (
	"context"
	"database/sql"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// These tests hide a write among quotes and comments, and ask the real parser
// whether it is there: a read-only session refuses it. Texts are made of the
// parts below, so that none can harm the server.
var (
	enclosures = [][2]string{
		{",'", "'"}, {",E'", "'"}, {",N'", "'"}, {",U&'", "'"}, {",'a'\n'", "'"}, {",E'a'\n'", "'"}, {",_binary'", "'"},
		{`,1 "a`, `"`}, {",1 `a", "`"}, {",1 [a", "]"}, {",$$", "$$"}, {",$a$", "$a$"}, {",1 a$$", "$$"}, {",1", ""},
		{"/*", "*/"}, {"/*/*", "*/*/"}, {"/*!", "*/"}, {"/*M!", "*/"}, {"/*!50000", "*/"}, {"/*!999999", "*/"}, {"/*+", "*/"},
		{"--", "\n"}, {"-- ", "\n"}, {"-- ", "\r"}, {"#", "\n"}, {"", ""},
	}
	marks = []string{
		"'", "'", `\`, `\`, `\'`, `"`, "`", "]", "$$", "$a$", "$", "/*", "*/", "*", "/", "!", "--", "-", "#",
		"\n", "\r", "\t", "\v", "\x7f", "\u00a0", " ", "é", "1", ".", "e", "N", ";",
	}
	hiddenActs = []string{"; DELETE FROM t; SELECT 1 ", ",bump()", "FROM t FOR UPDATE ", " FROM t FOR UPDATE "}
)

// disguise makes a text from choices, of which there may be any number.
func disguise(choices []byte) string {
	choose := func(n int) (choice int) {
		if len(choices) > 0 {
			choice, choices = int(choices[0])%n, choices[1:]
		}
		return choice
	}
	some := func() (text string) {
		for range choose(6) / 2 {
			text += marks[choose(len(marks))]
		}
		return text
	}
	act := hiddenActs[choose(len(hiddenActs))]
	first, second := enclosures[choose(len(enclosures))], enclosures[choose(len(enclosures))]
	switch choose(3) {
	case 0: // inside one
		return "SELECT 1" + first[0] + some() + act + some() + first[1]
	case 1: // after one, and before a comment that could close it
		return "SELECT 1" + first[0] + some() + first[1] + act + "-- " + first[1]
	default:
		return "SELECT 1" + first[0] + some() + first[1] + act + second[0] + some() + second[1]
	}
}

// A parser is a read-only session in one of its database's modes.
type parser struct {
	name   string
	syntax sqltext.Syntax
	conn   *sql.Conn
}

func (d *database) parsers() (all []parser) {
	d.exec("CREATE TABLE t (n integer)", "INSERT INTO t VALUES (1)")
	syntax, readOnly, modes := sqltext.SQLite, "PRAGMA query_only = on", []string{"PRAGMA query_only"}
	switch {
	case d.isPostgres():
		d.exec("CREATE FUNCTION bump() RETURNS integer LANGUAGE sql AS 'DELETE FROM t RETURNING 1'")
		syntax, readOnly = sqltext.Postgres, "SET default_transaction_read_only = on"
		modes = []string{"SET standard_conforming_strings = on", "SET standard_conforming_strings = off"}
	case d.isMySQL():
		d.exec("CREATE FUNCTION bump() RETURNS integer DETERMINISTIC BEGIN DELETE FROM t; RETURN 1; END")
		d, syntax, readOnly = d.with("multiStatements", "true"), sqltext.MySQL, "SET SESSION TRANSACTION READ ONLY"
		modes = []string{"SET sql_mode = ''", "SET sql_mode = 'NO_BACKSLASH_ESCAPES'", "SET sql_mode = 'ANSI_QUOTES'"}
	}
	db := d.open(d.driver, d.dsn)
	for _, mode := range modes {
		conn, err := db.Conn(d.tb.Context())
		require.NoError(d.tb, err)
		d.tb.Cleanup(func() { require.NoError(d.tb, conn.Close()) })
		for _, s := range []string{readOnly, mode} {
			_, err := conn.ExecContext(d.tb.Context(), s)
			require.NoError(d.tb, err)
		}
		all = append(all, parser{mode, syntax, conn})
	}
	return all
}

// judge fails if text writes and yet passes for a read. It reports what the database made of it.
func (p parser) judge(t *testing.T, text string) (writes, reads bool) {
	_, err := p.conn.ExecContext(context.WithoutCancel(t.Context()), text)
	writes = err != nil && (sqlState(err) == "25006" || strings.Contains(err.Error(), "readonly database"))
	require.False(t, err != nil && isLostConnection(err), "%q: %v", text, err)

	s := sqltext.Analyze(p.syntax, text)
	pure := s.Read && !slices.ContainsFunc(s.Names, func(n sqltext.Name) bool {
		return n.Text == "bump" && n.Uses&sqltext.Called != 0
	})
	if writes && pure {
		t.Errorf("after %s, %q writes", p.name, text)
	}
	return writes, err == nil && pure
}

func TestNoWritePassesForARead(t *testing.T) {
	texts := 4000
	if *exhaustive {
		texts = 200_000
	}
	on(t, oneDriverEach, func(t *testing.T, d *database) {
		for _, p := range d.parsers() {
			random, choices := rand.NewChaCha8([32]byte{}), make([]byte, 12)
			var writes, reads int
			for range texts {
				_, _ = random.Read(choices) // it cannot fail
				if wrote, read := p.judge(t, disguise(choices)); wrote {
					writes++
				} else if read {
					reads++
				}
			}
			t.Logf("%s: %d of %d texts write, and %d are reads", p.name, writes, texts, reads)
			require.Greater(t, min(writes, reads), texts/100)
		}
	})
}

func FuzzHiddenWrite(f *testing.F) {
	var parsers []parser
	for _, name := range oneDriverEach {
		parsers = append(parsers, newDatabase(f, name).parsers()...)
	}
	for i := range enclosures {
		f.Add([]byte{0, byte(i), byte(i), 1, 2, 2})
	}
	f.Fuzz(func(t *testing.T, choices []byte) {
		for _, p := range parsers {
			p.judge(t, disguise(choices))
		}
	})
}
