package loader

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"strings"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// MySQL does not show a transaction's isolation level, and at some levels a
// block would lock rows or read uncommitted ones. So the level is worked out
// from how the transaction began, and nothing is read ahead when in doubt.

// sessionLevel is what is known of the session's settings.
type sessionLevel struct {
	asked bool
	level sql.IsolationLevel // LevelDefault if blocks are ruled out
	// implicit reports that autocommit is off, so that any statement begins a transaction.
	implicit bool
	// nextUnknown reports that the next transaction may have a level of its own.
	nextUnknown bool
}

var levels = map[string]sql.IsolationLevel{
	"READ-UNCOMMITTED": sql.LevelReadUncommitted,
	"READ-COMMITTED":   sql.LevelReadCommitted,
	"REPEATABLE-READ":  sql.LevelRepeatableRead,
	"SERIALIZABLE":     sql.LevelSerializable,
}

// noteSettings follows a statement that is not known to be a pure read. It
// reports whether the level may have changed.
func (s *Session) noteSettings(query string, effects sqltext.Effects) bool {
	syntax := s.shared.dialect.Syntax
	if !effects.Has(sqltext.ChangesSchema) && !sqltext.MaySet(syntax, query) {
		return sqltext.MayCommit(syntax, query)
	}
	if s.noteParsing(query, effects); s.shared.dialect.LevelQuery == "" {
		return false
	}
	s.settings = sessionLevel{nextUnknown: s.settings.nextUnknown || sqltext.SetsNextIsolation(syntax, query)}
	return sqltext.MayCommit(syntax, query) || sqltext.MentionsIsolation(query)
}

// realLevel returns the transaction's level, or LevelDefault if it is not known.
func (t *transaction) realLevel(ctx context.Context) sql.IsolationLevel {
	if !t.settings.asked && !t.levelUnknown {
		var name string
		t.settings.asked = t.askDatabase(ctx, t.shared.dialect.LevelQuery, nil, func(h *hiddenRows) error {
			return h.each(func(row []driver.Value) bool {
				name = text(row[0])
				t.shared.noteUnsigned(row[1])
				return false
			})
		}) == nil
		name, t.settings.implicit = strings.CutSuffix(name, " implicit")
		t.settings.level = levels[name]
	}
	switch {
	case t.levelUnknown || t.settings.level == sql.LevelDefault, t.alone && (t.settings.implicit || t.settings.nextUnknown):
		return sql.LevelDefault
	case t.level != sql.LevelDefault:
		return t.level
	default:
		return t.settings.level
	}
}

// levelAllows reports whether reading ahead would take no lock, and see only committed rows.
func (t *transaction) levelAllows(ctx context.Context) bool {
	if t.shared.dialect.LevelQuery == "" {
		return true
	}
	level := t.realLevel(ctx)
	return level == sql.LevelReadCommitted || level == sql.LevelRepeatableRead
}

// askSnapshot tells the cache the session's real isolation level, which
// TxOptions may not show. It cannot change once the transaction has read.
func (t *transaction) askSnapshot(ctx context.Context) {
	d := t.shared.dialect
	if d.LevelQuery != "" {
		t.cache.SetSnapshot(t.realLevel(ctx) == sql.LevelRepeatableRead)
		return
	}
	var found string
	t.cache.SetSnapshot(!d.Portable && t.askDatabase(ctx, d.SnapshotQuery, nil, firstText(&found)) == nil && found != "")
}
