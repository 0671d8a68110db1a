package model

import "slices"

// A Listing says that columns of a result hold an entity's keys.
type Listing struct {
	Entity *Entity
	// At are the columns' places in the result, in the order of the key.
	At        []int
	ReadAhead ReadAhead
	// Foreign reports keys that only refer to the entity. Its own lists come first.
	Foreign bool
}

// Listings returns the keys among the table's columns in a result. columns
// has the number of each column of the result, or -1 if it is not the
// table's. own is the settings for the table's own key. The echo, columns that
// the query was asked by, lists nothing new.
func (t *Table) Listings(columns, echo Columns, own ReadAhead) []Listing {
	var listings []Listing
	add := func(key Columns, l Listing) {
		if !columns.Has(key...) || echo.Has(key...) {
			return
		}
		for _, column := range key {
			l.At = append(l.At, slices.Index(columns, column))
		}
		listings = append(listings, l)
	}
	for _, ref := range t.References {
		add(ref.Columns, Listing{Entity: ref.Target, ReadAhead: ref.Role.ReadAhead, Foreign: t.Entity != nil})
	}
	if t.Entity == nil {
		return listings
	}
	add(t.Key, Listing{Entity: t.Entity, ReadAhead: own})
	for _, r := range t.Entity.Roles {
		if r.In != nil && r.In.Index == r.Target.Table.ByKey { // the two share a key
			add(t.Key, Listing{Entity: r.Target, ReadAhead: r.ReadAhead, Foreign: true})
		}
	}
	return listings
}

// Listings is [Table.Listings] for the answer to a lookup in the index.
// targets is the settings for the entity that its role leads to.
func (x *Index) Listings(columns Columns, targets ReadAhead) []Listing {
	listings := x.Table.Listings(columns, x.Columns, targets)
	if x.Joined != nil {
		ofTarget := make(Columns, len(columns))
		for i, column := range columns {
			ofTarget[i] = max(column-len(x.Table.Columns), -1)
		}
		if columns.Has(x.OfTarget(x.Joined.Target.Table.Key)...) {
			// The foreign key would list each target a second time.
			listings = slices.DeleteFunc(listings, func(l Listing) bool { return columns[l.At[0]] == x.Joined.Columns[0] })
		}
		listings = append(listings, x.Joined.Target.Table.Listings(ofTarget, nil, targets)...)
	}
	for i, l := range listings {
		if x.Role != nil && l.Entity == x.Role.Target && !l.Foreign {
			listings[i].ReadAhead = targets
		}
	}
	return listings
}
