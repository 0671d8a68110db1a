package descriptor

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/xmltree"
)

// An element is nil where a file lacks it, and then has no children or text.
type element = xmltree.Element

// child returns the child of which e may have one.
func (r *report) child(e *element, name string) *element {
	all := e.All(name)
	if len(all) == 0 {
		return nil
	}
	if len(all) > 1 {
		r.wrong(all[1].Position, "<%s> has a <%s> already, on line %d", e.Name, name, all[0].Line)
	}
	return all[0]
}

var property = regexp.MustCompile(`\$\{[^{}:]*(?::([^{}]*))?\}`)

// expand returns text as JBoss would see it if no system property were set.
func expand(text string) (expanded string, err error) {
	if strings.ContainsRune(text, xmltree.Unreadable) {
		err = errors.New("has characters that are not in the file's encoding; save the file as UTF-8 and declare that")
	}
	return strings.TrimSpace(property.ReplaceAllStringFunc(text, func(reference string) string {
		_, fallback, ok := strings.Cut(strings.TrimSuffix(reference, "}"), ":")
		if !ok {
			err = fmt.Errorf("uses the property %s, which has no value here; write the value, or ${name:default}", reference)
			return "unknown" // a name, so that no second mistake follows
		}
		return fallback
	})), err
}

// text returns the text of an element that loading needs.
func (r *report) text(e *element) string {
	if e == nil {
		return ""
	}
	text, err := expand(e.Text)
	if err != nil {
		r.wrong(e.Position, "<%s> %w", e.Name, err)
	}
	return text
}

func (r *report) attribute(e *element, name string) string {
	text, err := expand(e.Attributes[name])
	if err != nil {
		r.wrong(e.Position, "the %s of <%s> %w", name, e.Name, err)
	}
	return text
}

// optional returns the text of a child, which is empty if there is none.
func (r *report) optional(e *element, name string) string { return r.text(r.child(e, name)) }

// required is optional, but no text is a mistake.
func (r *report) required(e *element, name string) string {
	text := r.optional(e, name)
	if text == "" {
		r.wrong(e.Position, "<%s> has no <%s>", e.Name, name)
	}
	return text
}

// choice returns which of the values a child holds, in any case, or "" if there is no child.
func (r *report) choice(e *element, name string, values ...string) string {
	child := r.child(e, name)
	if child == nil {
		return ""
	}
	text := r.text(child)
	for _, value := range values {
		if strings.EqualFold(text, value) {
			return value
		}
	}
	last := len(values) - 1
	r.wrong(child.Position, "<%s> is %q, and must be %s or %s", name, text, strings.Join(values[:last], ", "), values[last])
	return ""
}

// number returns the number that a child holds, and whether there is a valid one.
func (r *report) number(e *element, name string, least int) (int, bool) {
	child := r.child(e, name)
	if child == nil {
		return 0, false
	}
	text := r.text(child)
	n, err := strconv.ParseInt(text, 10, 32)
	if err != nil || int(n) < least {
		r.wrong(child.Position, "<%s> is %q, and must be a whole number from %d to 2147483647", name, text, least)
		return 0, false
	}
	return int(n), true
}
