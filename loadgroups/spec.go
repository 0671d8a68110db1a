package loadgroups

// A Spec declares a mapping.
type Spec struct {
	// ReadAhead is the default for every entity. It takes no Joins.
	ReadAhead ReadAhead
	// ListCacheMax is the default for every entity.
	ListCacheMax int
	// Entities are the mapped tables.
	Entities []Entity
}

// An Entity is a table whose rows have a key.
type Entity struct {
	// Name is how the rest of the mapping refers to it.
	Name string
	// Table defaults to Name, with underscores for dots.
	Table string
	// Key names the fields that identify a row.
	Key []string
	// Fields are its columns, those of the key included. Foreign keys need
	// not be among them.
	Fields []Field
	// Relationships are those that can be navigated from it.
	Relationships []Relationship

	// Groups are the load groups, by name. Each lists fields, and
	// relationships whose foreign key is in this table. They may overlap. The
	// key is always loaded.
	Groups map[string][]string
	// EagerGroup is loaded at the first access to a row that is in no list.
	// It defaults to [All].
	EagerGroup string
	// LazyGroups load together: asking for a field that is not loaded brings
	// each of them that holds it. A field in none loads alone.
	LazyGroups []string

	// ReadAhead applies to its finders, and to relationships that lead to it.
	ReadAhead ReadAhead
	// ListCacheMax is how many lists of its keys a transaction loads windows
	// from, the most recently used. 0 takes the default; see also [NoLists].
	ListCacheMax int
	// Finders are the queries that have a name or settings of their own. Any
	// other query that lists its keys is a finder too.
	Finders []Finder
}

// Load groups that every entity has.
const (
	// All is every field and foreign key.
	All = "*"
	// KeyOnly is nothing but the key.
	KeyOnly = "-"
)

// NoLists is a ListCacheMax that turns windows off. [OnFind] still works.
const NoLists = -1

// A Field is one column, or several that are loaded as one.
type Field struct {
	// Name is how keys and groups refer to it.
	Name string
	// Column defaults to Name.
	Column string
	// Columns takes the place of Column for a field that has several.
	Columns []string
}

// A Relationship leads from an entity, its owner, to another or the same.
// Its columns say which kind it is:
//
//	{Name: "hangout", To: "Location", ForeignKey: []string{"hangout_id"}}
//	{Name: "jobs", To: "Job", Many: true, InverseKey: []string{"gangster_id"}}
//	{Name: "enemies", To: "Gangster", Many: true, Table: "enemy",
//		InverseKey: []string{"gangster_id"}, ForeignKey: []string{"enemy_id"}}
//
// To name or tune the way back, declare it on the other entity, with
// ForeignKey and InverseKey exchanged.
type Relationship struct {
	// Name is how groups and joins refer to it.
	Name string
	// To names the target entity.
	To string
	// Many says that an owner can have several targets.
	Many bool
	// ForeignKey is the columns that hold the target's key, in that key's
	// order. They are in the owner's table, or in Table. If a relationship to
	// one target has no columns at all, it defaults to Name, or to Name_field
	// for each field of a composite key.
	ForeignKey []string
	// InverseKey is the columns that hold the owner's key, in that key's
	// order. They are in the target's table, or in Table.
	InverseKey []string
	// Table is the relation table, if there is one.
	Table string
	// ReadAhead has a PageSize that counts owners, and a Group and Joins that
	// are the target's. With [OnFind], navigating loads them too.
	ReadAhead ReadAhead
}

// A Finder is a query that lists an entity's keys.
type Finder struct {
	// Name is how [Mapping.SQL] refers to it.
	Name string
	// SQL is the query. A program's query matches it whatever its case,
	// spacing, comments, quotes, table aliases and placeholder style.
	SQL string
	// Lists names the entity whose keys it returns, if that is not the one
	// that declares it.
	Lists string
	// ReadAhead overrides that of the entity that it lists.
	ReadAhead ReadAhead
}
