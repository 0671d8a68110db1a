package jointree

import (
	"database/sql/driver"
	"errors"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/rowset"
)

// The ways in which reading fails.
var (
	ErrNoRoom    = errors.New("cmpsql: the rows do not fit in memory")
	ErrChanged   = errors.New("cmpsql: a table is not as it was described")
	ErrNotUnique = errors.New("cmpsql: a mapped key is null or not unique")
)

// A Source is the result of a tree's statement.
type Source struct {
	Rows driver.Rows
	// At has, for each node, the place of each of its Columns in a row.
	At [][]int
	// Described, if set, has each node's columns as a lookup would find them.
	Described []*rowset.Header
	// TypesVaryByRow reports that column types depend on the current row.
	TypesVaryByRow bool
	// Forms returns the forms in which a value, read from a column of one
	// type, finds in a column of another just the rows that joining them did.
	Forms func(v driver.Value, from, to rowset.ColumnType) rowset.Forms
	// Alike, if set, reports whether the statement joins columns of two types as the program would.
	Alike func(a, b rowset.ColumnType) bool
}

// A Reader turns the rows of a tree's statement into a block's facts.
type Reader struct {
	source  Source
	block   *readahead.Block
	cursors []*cursor // by node
	row     []driver.Value
	branch  int
	err     error
	forms   []rowset.Forms // for reuse
}

// A cursor is the reader's place in one node's rows.
type cursor struct {
	*Node
	columns *rowset.View
	list    *readahead.List
	// Its rows answer lookups in its index, by their own key, and joined to the parent's.
	byIndex, byKey, byPath *readahead.Layout

	key            readahead.Key   // that its rows are being found by
	fact, pathFact *readahead.Fact // being filled; nil if there is no need
	current        rowset.Row      // its latest row, in the branch that stores it
	currentKey     []driver.Value  // in any branch

	// Its index's columns, its table's key, and the parent's columns that it is joined from:
	found, own, from part
}

// A part is some of a node's columns.
type part struct {
	at     []int // in a row
	types  []rowset.ColumnType
	values []driver.Value // for reuse
}

func (r *Reader) partOf(c *cursor, columns model.Columns) part {
	p := part{at: make([]int, len(columns)), types: make([]rowset.ColumnType, len(columns)), values: make([]driver.Value, len(columns))}
	for i, column := range columns {
		place := slices.Index(c.Columns, column)
		p.at[i], p.types[i] = r.source.At[c.Number][place], c.columns.First.Types[place]
	}
	return p
}

// in returns the part's values in a row. They last until the next call.
func (p *part) in(row []driver.Value) []driver.Value {
	for i, place := range p.at {
		p.values[i] = row[place]
	}
	return p.values
}

// NewReader returns a reader that fills block. name is the same each time
// that the program's statement leads to this tree.
func NewReader(t *Tree, source Source, block *readahead.Block, name string) *Reader {
	r := &Reader{source: source, block: block}
	for _, n := range t.Nodes {
		c := &cursor{Node: n, columns: rowset.NewView(source.Rows, source.At[n.Number], source.TypesVaryByRow)}
		if source.Described != nil {
			*c.columns.First = *source.Described[n.Number]
		}
		table := n.Index.Table
		if c.found, c.own = r.partOf(c, n.Index.Columns), r.partOf(c, table.Key); n.Parent != nil {
			c.from = r.partOf(r.parent(c), n.From)
		}
		c.byIndex = &readahead.Layout{Index: n.Index, Columns: n.Columns, Order: n.Sorted()}
		if table.Entity != nil && n.Many() {
			c.byKey = &readahead.Layout{Index: table.ByKey, Columns: n.Columns}
		}
		if n.path != nil {
			c.byPath = &readahead.Layout{
				Index: n.path, Columns: slices.Concat(n.Parent.Columns, n.path.OfTarget(n.Columns)), Order: n.Parent.Sorted(),
			}
		}
		c.list = block.NewList(name, n.Number, n.listings())
		r.cursors = append(r.cursors, c)
	}
	return r
}

// Begin starts the rows of a key, in a branch. Each key has every branch, in order.
func (r *Reader) Begin(key readahead.Key, branch int) {
	r.branch, r.cursors[0].currentKey = branch, r.cursors[0].currentKey[:0]
	if branch == 0 {
		r.open(r.cursors[0], key)
	}
}

// Row takes the row that the source is on. first says that it is the first since Begin.
func (r *Reader) Row(row []driver.Value, first bool) error {
	if r.row = row; !first && !slices.ContainsFunc(r.cursors, func(c *cursor) bool { return c.Many() }) {
		return ErrNotUnique
	}
	r.step(r.cursors[0], first)
	return r.err
}

// Doubt says that the rows since Begin may not be all that the key has.
func (r *Reader) Doubt() { r.doubt(r.cursors[0]) }

// End follows the last row, or a failure.
func (r *Reader) End() {
	for _, c := range r.cursors {
		c.list.Close()
		c.byIndex.Empty = c.columns.Last()
		if c.byKey != nil {
			c.byKey.Empty = c.byIndex.Empty
		}
		if c.byPath != nil {
			c.byPath.Empty = rowset.JoinHeaders(r.parent(c).byIndex.Empty, c.byIndex.Empty)
		}
	}
}

// KeyIn returns the key that a row has in the root's index.
func (r *Reader) KeyIn(row []driver.Value) readahead.Key {
	root := r.cursors[0]
	r.row = row
	return r.keyOf(&root.found, &root.found)
}

// Name returns the name that the database gave one of the root's columns.
func (r *Reader) Name(column int) string {
	root := r.cursors[0]
	return root.columns.First.Names[slices.Index(root.Columns, column)]
}

func (r *Reader) parent(c *cursor) *cursor { return r.cursors[c.Parent.Number] }

// keyOf returns the key that one part of the row is for another.
func (r *Reader) keyOf(from, to *part) readahead.Key {
	values := from.in(r.row)
	r.forms = r.forms[:0]
	for i, v := range values {
		r.forms = append(r.forms, r.source.Forms(v, from.types[i], to.types[i]))
	}
	return readahead.KeyOf(values, r.forms)
}

// open starts the facts of a key in the node's index.
func (r *Reader) open(c *cursor, key readahead.Key) {
	c.key, c.fact = key, r.block.Open(c.byIndex, key)
	for _, child := range c.children {
		if child.path != nil && child.path.Role.First() == c.Index {
			r.cursors[child.Number].pathFact = r.block.Open(r.cursors[child.Number].byPath, key)
		}
	}
}

func (r *Reader) doubt(c *cursor) {
	c.fact.Void()
	for _, child := range c.children {
		if child.path != nil && child.path.Role.First() == c.Index {
			r.cursors[child.Number].pathFact.Void()
		}
	}
}

// step takes a node's part of the row. fresh says that the parent's part is a new row.
func (r *Reader) step(c *cursor, fresh bool) {
	if r.branch < c.First || r.branch > c.Last {
		return
	}
	found := c.found.in(r.row)
	stores, present := r.branch == c.First, found[0] != nil
	if stores && c.Parent != nil {
		r.checkJoin(c, found, fresh)
	}
	if !present {
		return
	}
	if c.Many() && c.leaf() {
		fresh = true
	} else {
		key := c.own.in(r.row)
		moved := !fresh && !rowset.Identical(key, c.currentKey)
		if slices.Contains(key, nil) || moved && !c.Many() {
			r.err = ErrNotUnique
		}
		if fresh = fresh || moved; fresh {
			c.currentKey = append(c.currentKey[:0], key...)
			rowset.Copy(c.currentKey, key)
		}
	}
	if fresh && stores {
		r.store(c)
	}
	for _, child := range c.children {
		r.step(r.cursors[child.Number], fresh)
	}
}

// checkJoin keeps a join from standing in for a lookup unless the two must
// agree: columns compare with each other by other rules than with an argument.
func (r *Reader) checkJoin(c *cursor, found []driver.Value, fresh bool) {
	from := c.from.in(r.row)
	if fresh {
		r.open(c, r.keyOf(&c.from, &c.found))
		if r.source.Alike != nil && !slices.EqualFunc(c.from.types, c.found.types, r.source.Alike) {
			c.pathFact.Void()
		}
	}
	switch {
	case found[0] == nil && !slices.Contains(from, nil):
		c.pathFact.Void() // a dangling reference
	case found[0] != nil && !rowset.Identical(from, found):
		r.doubt(c)
		c.pathFact.Void()
	}
}

// store adds the node's new row to each fact that it belongs to.
func (r *Reader) store(c *cursor) {
	row, ok := r.block.Keep(c.columns, r.row, c.byIndex, c.key)
	if c.current = row; !ok || !c.fact.Add(row) {
		r.err = ErrNoRoom
		return
	}
	for i, v := range row.Values {
		if v == nil && r.source.Described != nil && !row.Header.Types[i].Nullable {
			r.err = ErrChanged
		}
	}
	c.list.Append(row.Values)
	if c.byKey != nil {
		key := r.keyOf(&c.own, &c.own)
		ok = r.block.Open(c.byKey, key).Add(row)
		for _, child := range c.children {
			if child.path != nil {
				r.cursors[child.Number].pathFact = r.block.Open(r.cursors[child.Number].byPath, key)
			}
		}
	}
	if !ok || !c.pathFact.AddJoined(r.parentRow(c), row) {
		r.err = ErrNoRoom
	}
}

func (r *Reader) parentRow(c *cursor) rowset.Row {
	if c.Parent == nil {
		return rowset.Row{}
	}
	return r.parent(c).current
}
