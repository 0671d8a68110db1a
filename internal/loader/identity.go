package loader

import (
	"context"
	"strconv"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// A scope passes answers between connections, which may differ in their role,
// search path or temporary tables.

// An identity is equal for sessions that would give the same answers.
type identity string

// sessionIdentity is what a session knows of its own.
type sessionIdentity struct {
	own identity // what no other session has
	// personal reports a statement whose effect on the session cannot be asked about.
	personal bool
	// shown is what the database said of the session, or "" if any statement since may have changed it.
	shown identity
	// snapshot stands for the one that SQLite's open rows keep it in, while the session is pinned.
	snapshot identity
}

func (s *Shared) newIdentity() identity {
	return identity("#" + strconv.FormatUint(s.identities.Add(1), 10))
}

// noteIdentity follows a statement that is not known to be a pure read.
func (s *Session) noteIdentity(query string) {
	if s.shown = ""; sqltext.MayPersonalize(s.shared.dialect.Syntax, query) {
		s.personalize()
	}
}

func (s *Session) personalize() { s.own, s.personal = s.shared.newIdentity(), true }

// closedResult follows the closing of rows that the driver gave.
func (s *Session) closedResult() {
	if s.results--; s.results == 0 {
		s.pinned = false
	}
}

func (t *transaction) identity(ctx context.Context) identity {
	if t.results > 0 && !t.shared.dialect.OneResultAtATime {
		if !t.pinned {
			t.snapshot, t.pinned = t.shared.newIdentity(), true
		}
		return t.snapshot
	}
	query := t.shared.dialect.IdentityQuery
	if t.shown == "" && !t.personal {
		var settings string
		if query != "" && t.askDatabase(ctx, query, nil, firstText(&settings)) != nil {
			return t.own
		}
		t.shown = identity("=" + settings)
	}
	if t.personal {
		return t.own
	}
	return t.shown
}

// claimScope drops the scope's answers unless this session may have them. Its lists are still good hints.
func (t *transaction) claimScope(ctx context.Context) {
	c := t.scope
	if t.cache.Holding() && c.owner != t.own && c.owner != t.identity(ctx) {
		t.cache.Drop()
	}
	if t.cache.Holding() {
		return
	}
	if c.owner = ""; t.tables.session != t.Session {
		t.tables = tableFacts{}
	}
}

// fitsBlock reports whether a pure read may be loaded in a block. In a scope,
// each statement has its own clock. One that reads settings, as row security
// may, ties the answers to this connection, as not all settings can be listed.
func (t *transaction) fitsBlock(ctx context.Context, st *statement) bool {
	d := t.shared.dialect
	switch {
	case !t.parsesAlike(st):
		return false
	case t.scope == nil:
		return true
	case t.catalog.Reaches(st.Statement, d.Clock...):
		return false
	case t.catalog.Reaches(st.Statement, "current_setting"):
		t.scope.owner = t.own
	case t.scope.owner == "":
		t.scope.owner = t.identity(ctx)
	}
	return true
}
