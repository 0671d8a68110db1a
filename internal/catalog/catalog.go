// Package catalog decides whether a read is pure. Its text cannot tell: a
// view can hide nextval, and a function can write. A Catalog remembers what
// the database said of each name, and says which names to ask about next.
package catalog

import (
	"slices"
	"time"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

const (
	// maxAge bounds how long another program's DDL can go unnoticed.
	maxAge = 30 * time.Second
	// These bound memory.
	maxNames      = 4096
	maxJudged     = 256
	maxJudgedText = 32 << 10
)

// A Verdict is what is known of a statement.
type Verdict uint8

// The verdicts.
const (
	Unknown Verdict = iota
	Pure
	Impure
)

// A Fact is one row of a dialect's catalog query.
type Fact struct {
	Name string
	Uses sqltext.Uses
	// Definition is the SQL that such a use runs. Empty means impure. With
	// no Uses, it is instead a schema and the table of that name in it, with a dot between.
	Definition string
}

// A Catalog serves one connection, since temporary views, attached databases
// and registered functions each belong to one. It is not safe for concurrent use.
type Catalog struct {
	dialect *dialect.Dialect
	entries map[string]entry
	unique  map[*model.Table]bool
	columns map[*model.Table][]Column
	ranges  map[string]int64
	version uint64
	expires time.Time
	lease   *Lease // may be nil

	unsettled bool // see ForgetTables

	// judged spares statements from being judged at every run.
	judged     map[*sqltext.Statement]judgement
	judgedText int // bytes
}

type judgement struct {
	verdict Verdict
	missing []string
}

type entry struct {
	impure sqltext.Uses
	runs   []sqltext.Name      // the names in its definitions
	reads  []sqltext.TableName // the tables that they qualify
	found  []string            // its tables, as a [Fact] spells them
	wide   bool                // it was sought in every schema
}

// New returns an empty catalog.
func New(d *dialect.Dialect) *Catalog { return &Catalog{dialect: d} }

// Refresh forgets everything if the schema's version has moved, or if what
// is known is too old or too much.
func (c *Catalog) Refresh(version uint64, now time.Time) {
	if version != c.version || now.After(c.expires) || len(c.entries)+len(c.ranges) > maxNames {
		*c = Catalog{dialect: c.dialect, version: version, expires: now.Add(maxAge)}
	}
}

// Backdate says that what was learned may be from the given time.
func (c *Catalog) Backdate(to time.Time) {
	if expires := to.Add(maxAge); expires.Before(c.expires) {
		c.expires, c.lease = expires, nil
	}
}

// Judge returns the verdict on s and, with Unknown, the names to ask about.
func (c *Catalog) Judge(s *sqltext.Statement) (verdict Verdict, missing []string) {
	if !s.Read {
		return Impure, nil
	}
	if j, ok := c.judged[s]; ok {
		return j.verdict, j.missing
	}
	if c.judged == nil || len(c.judged) == maxJudged || c.judgedText > maxJudgedText {
		c.judged, c.judgedText = make(map[*sqltext.Statement]judgement), 0
	}
	verdict, missing = c.judge(s)
	c.judged[s], c.judgedText = judgement{verdict, missing}, c.judgedText+len(s.Body)
	return verdict, missing
}

func (c *Catalog) judge(s *sqltext.Statement) (verdict Verdict, missing []string) {
	wide, names := c.Wide(s), c.reach(s)
	for _, name := range names {
		e, known := c.entries[name.Text]
		if e.impure&name.Uses != 0 || c.dialect.Impure(name) {
			return Impure, nil
		}
		if !known || wide && !e.wide {
			missing = append(missing, name.Text)
		}
	}
	if missing != nil {
		return Unknown, missing
	}
	if slices.ContainsFunc(names, c.readsHidden) {
		return Impure, nil
	}
	return Pure, nil
}

// readsHidden reports a view of a table that the account is not shown. That has no facts, whatever it is.
func (c *Catalog) readsHidden(n sqltext.Name) bool {
	return slices.ContainsFunc(c.entries[n.Text].reads, func(t sqltext.TableName) bool {
		return !slices.Contains(c.entries[t.Folded()].found, t.Schema+"."+t.Name)
	})
}

// Reaches reports whether s, or a definition that it leads to, has one of the names.
func (c *Catalog) Reaches(s *sqltext.Statement, names ...string) bool {
	return slices.ContainsFunc(c.reach(s), func(n sqltext.Name) bool { return slices.Contains(names, n.Text) })
}

// Wide reports whether the names of s have to be sought outside the session's own schema.
func (c *Catalog) Wide(s *sqltext.Statement) bool {
	return s.Qualified != nil || slices.ContainsFunc(c.reach(s), func(n sqltext.Name) bool { return c.entries[n.Text].reads != nil })
}

// Plain reports whether no name in a pure statement has a definition.
func (c *Catalog) Plain(s *sqltext.Statement) bool { return len(c.reach(s)) == len(s.Names) }

// reach returns the names in s and in the definitions that they lead to.
func (c *Catalog) reach(s *sqltext.Statement) []sqltext.Name {
	var entered []string
	names := slices.Clip(s.Names)
	for i := 0; i < len(names); i++ {
		text := names[i].Text
		if runs := c.entries[text].runs; runs != nil && !slices.Contains(entered, text) {
			entered = append(entered, text)
			names = append(names, runs...)
		}
	}
	return names
}

// Learn records the database's answer about names, from every schema if wide. One with no facts is pure.
func (c *Catalog) Learn(names []string, wide bool, facts []Fact) {
	if c.judged = nil; c.entries == nil {
		c.entries = make(map[string]entry)
	}
	for _, name := range names {
		c.entries[name] = entry{wide: wide}
	}
	for _, f := range facts {
		e := c.entries[f.Name]
		e.learn(c.dialect.Syntax, f)
		c.entries[f.Name] = e
	}
}

func (e *entry) learn(syntax sqltext.Syntax, f Fact) {
	if f.Uses == 0 {
		e.found = append(e.found, f.Definition)
		return
	}
	// The prefix lets an expression, or CREATE VIEW, pass for a query.
	if s := sqltext.Analyze(syntax, "SELECT "+f.Definition); f.Definition != "" && s.Read {
		e.runs, e.reads = append(e.runs, s.Names...), append(e.reads, s.Qualified...)
		if s.SaysNow { // in a definition, that is 'now'::text::date
			e.runs = append(e.runs, sqltext.Name{Text: "now", Uses: sqltext.Mentioned})
		}
	} else {
		e.impure |= f.Uses
	}
}

// Distrust records names that the database would not answer for as impure.
func (c *Catalog) Distrust(names []string) {
	facts := make([]Fact, len(names))
	for i, name := range names {
		facts[i] = Fact{Name: name, Uses: sqltext.Mentioned}
	}
	c.Learn(names, true, facts)
}
