package model

import "strings"

// A Mistake is one thing wrong with a declaration.
type Mistake struct {
	// Path leads to it, as in: entity "Gangster", group "basic", field "nick".
	Path  []Step
	Cause string
}

// A Step is one level of a declaration. Some have no name.
type Step struct {
	Kind Kind
	Name string
}

// A Kind is a kind of declaration, as messages call it.
type Kind string

// The kinds.
const (
	KindDefaults     Kind = "defaults"
	KindEntity       Kind = "entity"
	KindTable        Kind = "table"
	KindKey          Kind = "key"
	KindField        Kind = "field"
	KindGroup        Kind = "group"
	KindEagerGroup   Kind = "eager group"
	KindLazyGroup    Kind = "lazy group"
	KindListCacheMax Kind = "list cache max"
	KindRelationship Kind = "relationship"
	KindFinder       Kind = "finder"
	KindReadAhead    Kind = "read-ahead"
	KindStrategy     Kind = "strategy"
	KindPageSize     Kind = "page size"
	KindJoin         Kind = "left join"
)

func (m *Mistake) Error() string {
	steps := make([]string, len(m.Path))
	for i, s := range m.Path {
		if steps[i] = string(s.Kind); s.Name != "" {
			steps[i] += ` "` + s.Name + `"`
		}
	}
	return strings.Join(steps, ", ") + ": " + m.Cause
}

// Mistakes is all that is wrong with a declaration.
type Mistakes []*Mistake

func (ms Mistakes) Error() string {
	lines := make([]string, len(ms))
	for i, m := range ms {
		lines[i] = "loadgroups: " + m.Error()
	}
	return strings.Join(lines, "\n")
}
