package loader

import (
	"strconv"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A server fixes part of what a statement means when it prepares it, and pgx keeps
// every text prepared. So a lookup and its block may be parsed at different times.

// A Reading stands for the database and settings under which MySQL reads a session's texts.
type Reading uint64

// parsing is what has happened to a session that bears on that.
type parsing struct {
	reading Reading
	// On PostgreSQL:
	reformatted bool // a format has been set, if only for one transaction
	shadowings  int  // how often a temporary table may have taken another's name
}

// Reading returns the present one.
func (s *Session) Reading() Reading { return s.reading }

// noteParsing follows a statement that may change the schema or a setting.
func (s *Session) noteParsing(query string, effects sqltext.Effects) {
	d := s.shared.dialect
	if d.ChangesReading != nil && d.ChangesReading(query) {
		s.reading++
	}
	if d.SetsFormats == nil {
		return
	}
	s.reformatted = s.reformatted || d.SetsFormats(query)
	if effects.Has(sqltext.ChangesSchema) && sqltext.MayPersonalize(d.Syntax, query) {
		s.shadowings++
	}
}

// parsesAlike reports whether a statement's strings have the same values whenever it is parsed.
func (s *Session) parsesAlike(st *statement) bool {
	return !st.SaysNow && (!st.Formatted || !s.reformatted)
}

// parsedAnew returns a block with a text that has not been prepared since a table was shadowed.
func (s *Session) parsedAnew(block string) string {
	if s.shadowings == 0 {
		return block
	}
	return block + " /* " + strconv.Itoa(s.shadowings) + " */"
}
