package differential

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// report writes a failing program for a person: the tables, the calls, and the difference.
func (w *world) report(p *program, h history, d *difference) string {
	var calls strings.Builder
	for i, u := range p.units {
		fmt.Fprintf(&calls, "%s\n", u.heading(w.engine))
		for j, s := range u.steps {
			mark := " "
			if u == d.unit && s == d.step {
				mark = ">"
			}
			fmt.Fprintf(&calls, "%s%4d  %s%s\n", mark, j+1, u.describe(s), h.units[i][j].summary(s))
		}
	}

	var b strings.Builder
	create, _ := w.extras()
	usesExtras := regexp.MustCompile(`plain|visit|bump`).MatchString(calls.String())
	for _, t := range w.all() {
		if p.spec != nil || strings.Contains(calls.String(), " "+t.name) || usesExtras && t.name == "t0" {
			fmt.Fprintf(&b, "%s;\n", strings.Join(t.script, ";\n"))
		}
	}
	if usesExtras {
		fmt.Fprintf(&b, "%s;\n", strings.Join(create, ";\n"))
	}
	fmt.Fprintf(&b, "\n%s\n\n%s\n%s\n", p.describe(), &calls, strings.TrimSuffix(string(d.rule)+": "+d.detail, ": "))
	fmt.Fprintf(&b, "wrapped:\n  %s\nbare:\n  %s\n", strings.Join(d.got, "\n  "), strings.Join(d.want, "\n  "))
	return b.String()
}

var emptyField = regexp.MustCompile(`"\w+":(null|""|0|false),?`)

func (s settings) describe() string {
	text := "cmp_max_age=" + s.maxAge.String() +
		when(s.pageSize > 0, fmt.Sprint(" cmp_page_size=", s.pageSize)) +
		when(s.listCacheMax > 0, fmt.Sprint(" cmp_list_cache_max=", s.listCacheMax)) +
		when(s.maxMemory > 0, fmt.Sprint(" cmp_max_memory=", s.maxMemory)) +
		when(s.snapshotOnly, " cmp_consistency=snapshot") + when(s.deadline, ", with a deadline") +
		when(s.thrifty, ", with slight statements")
	if s.spec != nil {
		for _, e := range s.spec.Entities {
			entity, _ := json.Marshal(e) // it has only strings and numbers
			text += "\nentity " + strings.NewReplacer(`"`, "", ",}", "}").Replace(emptyField.ReplaceAllString(string(entity), ""))
		}
	}
	return text
}

func (u *unit) heading(e engine) string {
	switch u.frame {
	case inScope:
		return "in a scope:"
	case inNothing:
		return "with no transaction:"
	}
	before, inside, _ := u.levelStatements(e)
	return fmt.Sprintf("transaction at %s%s%s:", u.level, when(before+inside != "", " ("+before+inside+")"), when(u.commit, ", committed"))
}

func (u *unit) describe(s *step) string {
	switch s.action {
	case doNext:
		return fmt.Sprint("next row of ", slices.Index(u.steps, s.opener)+1)
	case doClose:
		return fmt.Sprint("close ", slices.Index(u.steps, s.opener)+1)
	case doPause:
		return "wait for longer than cmp_max_age"
	case doApart:
		return "outside the scope: " + s.sql
	case doCommitted:
		return "in a transaction beside the scope: " + s.sql
	case doSecond:
		return "second session: " + s.sql
	}
	reuses := s.reuse && slices.ContainsFunc(s.args, func(arg any) bool { _, ok := arg.([]byte); return ok })
	return s.sql + when(len(s.args) > 0, "  ["+strings.Join(mapped(s.args, show), ", ")+"]") +
		when(s.prepared, " (prepared)") + when(s.raw, " (overwrites RawBytes)") + when(reuses, " (reuses its buffer)") +
		when(s.open, " (left open)") + when(s.take > 0 && !s.open, fmt.Sprintf(" (reads %d)", s.take))
}

func (o *outcome) summary(s *step) string {
	switch {
	case o.failed || s.action == doSecond:
		return "  => " + o.seen[len(o.seen)-1]
	case s.action != doQuery:
		return ""
	case o.sent:
		return fmt.Sprintf("  => %d sent", len(o.rows))
	case o.reached:
		return fmt.Sprintf("  => %d from a new block", len(o.rows))
	default:
		return fmt.Sprintf("  => %d from memory", len(o.rows))
	}
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}
