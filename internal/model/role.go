package model

// A Role is a relationship in one direction. Which of In and Out are set
// says where its foreign keys are:
//
//	Out only   in the owner's table
//	In only    in the target's table
//	both       in a relation table
type Role struct {
	// Name is empty for a way back that nobody declared.
	Name          string
	Owner, Target *Entity
	Many          bool
	// In holds the owner's key, and Out the target's.
	In, Out *Reference
	// Path is the index of the two tables that Out joins, if it is set.
	Path *Index
	// ReadAhead has the target's settings where the role has none.
	ReadAhead ReadAhead
	// Owners is the role's own page size, or 0 for that of the owners' list.
	Owners int
}

// First returns the index in which the role looks up an owner's key.
func (r *Role) First() *Index {
	if r.In == nil {
		return r.Owner.Table.ByKey
	}
	return r.In.Index
}

// A Reference is a foreign key.
type Reference struct {
	Table *Table
	// Columns are in the order of the target's key.
	Columns Columns
	Target  *Entity
	// Index finds the table's rows by the columns.
	Index *Index
	// Role is one that follows it to the target.
	Role *Role
}

// An Index is a way to ask for rows by one entity's key.
type Index struct {
	Table   *Table
	Columns Columns
	// Owner is the entity whose key the columns hold.
	Owner *Entity
	// Role is the relationship that asking navigates. It is nil for a table's own key.
	Role *Role
	// Joined, if set, is a foreign key of Table. The index's rows then have
	// the columns of its target after the table's own.
	Joined *Reference
}

// Single reports whether a key has at most one row.
func (x *Index) Single() bool {
	return x == x.Table.ByKey || x.Joined != nil && x.Role.First() == x.Table.ByKey
}

// Identity returns the columns that are loaded with any others.
func (x *Index) Identity() Columns {
	identity := x.Table.Key.With(x.Columns...)
	if x.Joined != nil {
		identity = identity.With(x.Joined.Columns...).With(x.OfTarget(x.Joined.Target.Table.Key)...)
	}
	return identity
}

// OfTarget returns the numbers that columns of the joined table have in the index.
func (x *Index) OfTarget(columns Columns) Columns {
	shifted := make(Columns, len(columns))
	for i, column := range columns {
		shifted[i] = len(x.Table.Columns) + column
	}
	return shifted
}

// Split parts columns of the index into those of its table and those of the joined one.
func (x *Index) Split(columns Columns) (own, target Columns) {
	for _, column := range columns {
		if n := len(x.Table.Columns); column < n {
			own = append(own, column)
		} else {
			target = append(target, column-n)
		}
	}
	return own, target
}

// A Term is one column of an ORDER BY.
type Term struct {
	Column     int
	Descending bool
}
