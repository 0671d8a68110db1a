// Package xmltree reads an XML file, however it was saved, into elements that
// know their lines. It reads no DTD and expands no entity but XML's own five.
package xmltree

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
)

// Limits on a document. The second also bounds the work of checking names
// against each other.
const (
	maxDepth    = 100
	maxChildren = 5000
)

// A Position is a line of a file. Line is 0 for the file as a whole.
type Position struct {
	File string
	Line int
}

// Errorf returns an error that starts with the position.
func (p Position) Errorf(format string, args ...any) *Error {
	return &Error{Position: p, Cause: fmt.Errorf(format, args...)}
}

// An Error is a cause and where it lies.
type Error struct {
	Position
	Cause error
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %v", e.File, e.Cause)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Cause)
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Cause }

// An Element has names without namespaces, and text without padding.
type Element struct {
	Position
	Name       string
	Attributes map[string]string
	Children   []*Element
	Text       string
	// TextLine is the line on which Text starts.
	TextLine int
}

// All returns the elements at the end of a path of names. A nil element has none.
func (e *Element) All(path ...string) []*Element {
	if e == nil {
		return nil
	}
	if len(path) == 0 {
		return []*Element{e}
	}
	var all []*Element
	for _, child := range e.Children {
		if child.Name == path[0] {
			all = append(all, child.All(path[1:]...)...)
		}
	}
	return all
}

// Parse returns the root element of a file.
func Parse(file string, data []byte) (*Element, *Error) {
	text, err := Decode(file, data)
	if err != nil {
		return nil, err
	}
	document := &Element{}
	b := builder{open: []*openElement{{Element: document}}}
	decoder := xml.NewDecoder(strings.NewReader(text))
	for {
		line, _ := decoder.InputPos()
		at := Position{File: file, Line: line}
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && len(document.Children) == 0:
			return nil, at.Errorf("the file has no XML element")
		case errors.Is(err, io.EOF):
			return document.Children[0], nil
		case err != nil:
			at.Line, _ = decoder.InputPos()
			return nil, at.Errorf("%s", b.explain(err))
		}
		if err := b.add(at, token); err != nil {
			return nil, err
		}
	}
}

// A builder holds the elements that have not ended, after one for the document.
type builder struct{ open []*openElement }

type openElement struct {
	*Element
	text strings.Builder
}

func (b *builder) add(at Position, token xml.Token) *Error {
	parent, outside := b.open[len(b.open)-1], len(b.open) == 1
	switch token := token.(type) {
	case xml.StartElement:
		e := newElement(at, token)
		switch {
		case len(b.open) > maxDepth:
			return at.Errorf("elements are nested more than %d deep", maxDepth)
		case len(parent.Children) == maxChildren:
			return at.Errorf("<%s> holds more than %d elements", parent.Name, maxChildren)
		case outside && len(parent.Children) > 0:
			return at.Errorf("<%s> comes after the end of the root element", e.Name)
		}
		parent.Children, b.open = append(parent.Children, e), append(b.open, &openElement{Element: e})
	case xml.EndElement:
		parent.Text, b.open = strings.TrimSpace(parent.text.String()), b.open[:len(b.open)-1]
	case xml.CharData:
		text := string(token)
		if start := strings.IndexFunc(text, isVisible); start >= 0 && parent.TextLine == 0 {
			at.Line += strings.Count(text[:start], "\n")
			if outside {
				return at.Errorf("there is text outside the root element")
			}
			parent.TextLine = at.Line
		}
		parent.text.WriteString(text)
	}
	return nil
}

func isVisible(r rune) bool { return !unicode.IsSpace(r) }

func newElement(at Position, start xml.StartElement) *Element {
	e := &Element{Position: at, Name: start.Name.Local}
	if len(start.Attr) > 0 {
		e.Attributes = make(map[string]string, len(start.Attr))
	}
	for _, a := range start.Attr {
		if a.Name.Space != "xmlns" && a.Name.Local != "xmlns" {
			e.Attributes[a.Name.Local] = strings.TrimSpace(a.Value)
		}
	}
	return e
}

// explain words an error of encoding/xml for the file's author.
func (b *builder) explain(err error) string {
	var syntax *xml.SyntaxError
	if !errors.As(err, &syntax) {
		// Its other errors are about a declaration, and Decode has removed the proper one.
		return "the XML declaration must come first in the file"
	}
	entity, isEntity := strings.CutPrefix(syntax.Msg, "invalid character entity ")
	switch last := b.open[len(b.open)-1]; {
	case isEntity && strings.HasSuffix(entity, ";"):
		return fmt.Sprintf("the entity %s is not expanded; put its text in its place", entity)
	case syntax.Msg == "unexpected EOF" && len(b.open) > 1:
		return fmt.Sprintf("the file ends inside the <%s> of line %d", last.Name, last.Line)
	case isEntity, syntax.Msg == "expected element name after <":
		return "the XML is not well formed: in text, write & as &amp; and < as &lt;, or use CDATA"
	}
	return "the XML is not well formed: " + syntax.Msg
}
