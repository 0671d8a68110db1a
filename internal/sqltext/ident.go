package sqltext

import "strings"

// An Ident is the name of a schema, table or column. The zero value is no name.
type Ident struct {
	Text   string // without its quotes
	Quoted bool
}

// ParseName reads a name whose parts are joined by dots, in any database's
// quotes. It returns nil if text is anything else.
func ParseName(text string) []Ident {
	var parts []Ident
	l := lexer{syntax: SQLite, src: text}
	for {
		t := l.next()
		if t.kind != tokenWord && t.kind != tokenQuoted || t.ident().Text == "" || strings.IndexByte(t.text, 0) >= 0 {
			return nil
		}
		parts = append(parts, t.ident())
		if t = l.next(); t.kind == tokenEnd {
			return parts
		} else if !t.is(".") {
			return nil
		}
	}
}

func (t token) ident() Ident {
	if t.kind == tokenQuoted {
		return Ident{Text: unquote(t.text), Quoted: true}
	}
	return Ident{Text: t.text}
}

// Fold returns a spelling that is equal for names that mean the same.
func (id Ident) Fold(syntax Syntax) string {
	if id.Quoted && syntax == Postgres {
		return id.Text
	}
	return lowerASCII(id.Text)
}

// FoldTable is Fold for a schema, a table or its alias. On MySQL their case may count.
func (id Ident) FoldTable(syntax Syntax) string {
	if syntax == MySQL {
		return id.Text
	}
	return id.Fold(syntax)
}

// Quote returns the name in quotes, which makes any word safe to use.
func (id Ident) Quote(syntax Syntax) string {
	if syntax == MySQL {
		return "`" + strings.ReplaceAll(id.Text, "`", "``") + "`"
	}
	return Ident{Text: id.Fold(syntax), Quoted: true}.String()
}

// Spell returns the name as it was written, but in quotes if it is a keyword.
func (id Ident) Spell(syntax Syntax) string {
	if !id.Quoted && Reserved(syntax, id.Text) || id.Quoted && syntax == MySQL {
		return id.Quote(syntax)
	}
	return id.String()
}

// String returns the name as it was written, in standard quotes if it had any.
func (id Ident) String() string {
	if !id.Quoted {
		return id.Text
	}
	return `"` + strings.ReplaceAll(id.Text, `"`, `""`) + `"`
}
