package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
)

// mapping prints each entity, and returns how many finders have SQL.
func (p *printer) mapping(m *model.Mapping) (finders int) {
	for _, e := range m.Entities {
		p.printf("%s: table %s, key %s\n", e.Name, e.Table, columnList(e.Table, e.Table.Key))
		p.printf("  eager %s\n", group(e, e.Eager))
		for _, g := range e.Lazy {
			p.printf("  lazy %s\n", group(e, g))
		}
		for _, r := range e.Roles {
			if r.Name != "" {
				p.relationship(r)
			}
		}
		for _, f := range e.Finders {
			if p.finder(f); f.Err == nil {
				finders++
			}
		}
		p.printf("\n")
	}
	return finders
}

func (p *printer) relationship(r *model.Role) {
	var keys []string
	for _, ref := range []*model.Reference{r.In, r.Out} {
		if ref != nil {
			keys = append(keys, ref.Table.String()+" "+columnList(ref.Table, ref.Columns))
		}
	}
	p.printf("  relationship %s: %s, by %s\n", r.Name, target(r), strings.Join(keys, " and "))
	p.readAhead(r.Target, r.ReadAhead)
}

func (p *printer) finder(f *model.Finder) {
	p.printf("  finder %s\n", f.Name)
	switch {
	case f.Err != nil:
		p.printf("    has no SQL; see the problems\n")
	case !f.Values:
		p.printf("    %s\n", f.SQL)
		p.readAhead(f.Lists, f.ReadAhead)
	default:
		p.printf("    %s\n    returns values, and preloads nothing\n", f.SQL)
	}
}

func (p *printer) readAhead(e *model.Entity, r model.ReadAhead) {
	if r.Strategy == model.None {
		p.printf("    none: each %s loads alone\n", e.Name)
		return
	}
	window := "default page size"
	if e.MaxLists == 0 {
		window = "no windows (list-cache-max is 0)"
	} else if r.PageSize > 0 {
		window = fmt.Sprint("page size ", r.PageSize)
	}
	p.printf("    %s, %s, %s %s\n", cmp.Or(r.Strategy, "default strategy"), window, e.Name, group(e, r.Group))
	if r.Strategy == model.OnFind {
		p.joins("    ", r.Joins)
	}
}

func (p *printer) joins(indent string, joins []model.Join) {
	for i, j := range joins {
		branch, below := "├─ ", "│  "
		if i == len(joins)-1 {
			branch, below = "└─ ", "   "
		}
		p.printf("%s%sleft join %s: %s, %s\n", indent, branch, j.Role.Name, target(j.Role), group(j.Role.Target, j.Group))
		p.joins(indent+below, j.Joins)
	}
}

func target(r *model.Role) string {
	if r.Many {
		return "many " + r.Target.Name
	}
	return "one " + r.Target.Name
}

func group(e *model.Entity, g *model.Group) string {
	columns := g.Columns.Without(e.Table.Key...)
	if len(columns) == 0 {
		return "group " + g.Name + " (only the key)"
	}
	return "group " + g.Name + " " + columnList(e.Table, columns)
}

func columnList(t *model.Table, columns model.Columns) string {
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = t.Columns[column].String()
	}
	return "(" + strings.Join(names, ", ") + ")"
}
