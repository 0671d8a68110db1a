// Package jointree plans the statement that loads mapped rows, and reads its
// result. Whatever is loaded, the statement has one form: a table of keys, or
// a finder, left-joined to a tree of mapped tables.
//
//	keys ── gangster ─┬─ location             to one: adds columns
//	                  ├─ job                  to many: branch 0
//	                  └─ enemy ── gangster    to many: branch 1
//
// Each key is repeated for each branch, and a to-many join matches only in
// its own. Sibling collections thus add up instead of multiplying.
package jointree

import (
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A Tree is the tables of one statement.
type Tree struct {
	// Nodes has the root first, and each node before its children.
	Nodes []*Node
	// Branches is at least 1.
	Branches int
	// Order has, for each collection, the columns that sort it.
	Order []Sort
}

// A Node is one table of a tree.
type Node struct {
	// Number is its place in the tree's Nodes.
	Number int
	Parent *Node
	// Index is how its rows are found: by the parent's From, or at the root by a key.
	Index *model.Index
	From  model.Columns
	// Columns are those to select.
	Columns model.Columns
	// It has rows in the branches from First to Last.
	First, Last int

	children []*Node
	path     *model.Index    // set if it is the target of its parent's foreign key
	lists    model.ReadAhead // for the list that its role's targets form
	order    []model.Term    // that its collection was asked in, by the numbers of the lookup's index
}

// A Sort is one column of a statement's ORDER BY.
type Sort struct {
	Node *Node
	model.Term
}

// Many reports whether a key can find several of the node's rows.
func (n *Node) Many() bool { return !n.Index.Single() }

// ForEntity plans loading an entity's columns by its key, with joins.
func ForEntity(e *model.Entity, columns model.Columns, joins []model.Join) *Tree {
	return newTree(newNode(e.Table.ByKey, columns, joins))
}

// ForRole plans answering a navigation for the given columns, in the given
// order. With on-find, it brings the targets' group and joins too.
func ForRole(x *model.Index, columns model.Columns, order []model.Term, targets model.ReadAhead) *Tree {
	for _, term := range order {
		columns = columns.With(term.Column)
	}
	own, target := x.Split(columns)
	var joins []model.Join
	if x.Role.Out == nil {
		own, target = nil, own
	}
	if targets.Strategy == model.OnFind {
		target, joins = targets.Group.Columns.With(target...), targets.Joins
	}

	var root *Node
	if x.Role.Out == nil {
		root = newNode(x, target, joins)
	} else if root = newNode(x.Role.First(), own, nil); x.Joined != nil || targets.Strategy == model.OnFind {
		root.follow(x.Role, target, joins)
	}
	if root.lists = targets; root.Many() {
		root.order = order
	}
	return newTree(root)
}

func newNode(x *model.Index, columns model.Columns, joins []model.Join) *Node {
	n := &Node{Index: x, Columns: x.Identity().With(columns...)}
	for _, j := range joins {
		role := j.Role
		if role.In == nil {
			n.follow(role, j.Group.Columns, j.Joins).lists.Group = j.Group
			continue
		}
		var child *Node
		if role.Out == nil {
			child = newNode(role.In.Index, j.Group.Columns, j.Joins)
		} else {
			child = newNode(role.In.Index, nil, nil)
			child.follow(role, j.Group.Columns, j.Joins)
		}
		child.lists = role.ReadAhead
		child.lists.Group = j.Group
		n.adopt(child, x.Table.Key)
	}
	return n
}

// follow joins the target of a foreign key that n holds.
func (n *Node) follow(role *model.Role, columns model.Columns, joins []model.Join) *Node {
	child := newNode(role.Target.Table.ByKey, columns, joins)
	child.path = role.Path
	n.adopt(child, role.Out.Columns)
	return child
}

// listings returns the keys in the node's rows. Those that its rows were
// found by are in a list already.
func (n *Node) listings() []model.Listing {
	listings := n.Index.Listings(n.Columns, n.lists)
	for i, l := range listings {
		for _, child := range n.children {
			if child.path != nil && child.lists.Group != nil && l.Entity == child.Index.Owner && n.Columns[l.At[0]] == child.From[0] {
				listings[i].ReadAhead.Group = child.lists.Group
			}
		}
	}
	return listings
}

func (n *Node) adopt(child *Node, from model.Columns) {
	child.Parent, child.From = n, from
	n.Columns, n.children = n.Columns.With(from...), append(n.children, child)
}

func newTree(root *Node) *Tree {
	t := new(Tree)
	t.add(root)
	t.Branches = max(t.Branches, 1)
	root.First, root.Last = 0, t.Branches-1
	for _, n := range t.Nodes[1:] {
		if n.Last < n.First { // no collection is at or below it
			n.Last = n.Parent.First
		}
		if !n.Many() { // it is read together with its parent
			n.First = n.Parent.First
		}
	}
	for _, n := range t.Nodes {
		if !n.Many() {
			continue
		}
		for _, term := range n.Sorted() {
			s := Sort{Node: n, Term: term}
			if width := len(n.Index.Table.Columns); term.Column >= width {
				s.Node, s.Column = n.children[0], term.Column-width
			}
			t.Order = append(t.Order, s)
		}
	}
	return t
}

// add numbers a node and those below it. Each collection with none below it is a branch.
func (t *Tree) add(n *Node) {
	n.Number, n.First, t.Nodes = len(t.Nodes), t.Branches, append(t.Nodes, n)
	for _, child := range n.children {
		t.add(child)
	}
	if n.Many() && t.Branches == n.First {
		t.Branches++
	}
	n.Last = t.Branches - 1
}

// Sorted returns the order of a collection: as asked, and then by its key.
func (n *Node) Sorted() []model.Term {
	order := slices.Clip(n.order)
	for _, column := range n.Index.Table.Key.Without(n.Index.Columns...) {
		if !slices.ContainsFunc(order, func(t model.Term) bool { return t.Column == column }) {
			order = append(order, model.Term{Column: column})
		}
	}
	return order
}

// leaf reports whether no collection below the node repeats its rows.
func (n *Node) leaf() bool {
	return !slices.ContainsFunc(n.children, func(child *Node) bool { return child.Many() || !child.leaf() })
}

// Unique returns the tables whose keys must be unique for the result to be
// read rightly. With no collection there are none, as any repeat would show.
func (t *Tree) Unique() (tables []*model.Table) {
	if !slices.ContainsFunc(t.Nodes, (*Node).Many) {
		return nil
	}
	for _, n := range t.Nodes {
		if table := n.Index.Table; (table.Entity != nil || !n.leaf()) && !slices.Contains(tables, table) {
			tables = append(tables, table)
		}
	}
	return tables
}
