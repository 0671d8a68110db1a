package model

// Names are what a descriptor's queries may call things, beyond the names in the mapping.
type Names struct {
	// Schemas has the entity of each abstract schema name.
	Schemas map[string]string
	// Properties has, for a field of a value class, the dotted name of each column.
	Properties map[Member][]string
	// Dropped has the relationships that were left out, each with its target.
	Dropped map[Member]string
}

// A Member is a field or relationship of an entity.
type Member struct{ Entity, Name string }
