package sqltext

import "strings"

// maxMasked is the most that is kept of a masked text, in bytes. Its two ends tell it from others.
const maxMasked = 2000

// Mask returns text on one line, with ? for each number and string and with
// no comments, so that it can be shown. It ends where it cannot be followed.
func Mask(syntax Syntax, text string) string {
	masked := mask(syntax, text)
	if len(masked) > maxMasked {
		return strings.ToValidUTF8(masked[:maxMasked/2]+" … "+masked[len(masked)-maxMasked/2:], "")
	}
	return masked
}

func mask(syntax Syntax, text string) string {
	var (
		b    strings.Builder
		prev token
	)
	l := lexer{syntax: syntax, src: text}
	for t := l.next(); t.kind != tokenEnd; prev, t = t, l.next() {
		if t.kind == tokenInvalid {
			return b.String() + " …"
		}
		touches := t.start == prev.end()
		if touches && prev.kind == tokenNumber && (t.kind == tokenWord || t.kind == tokenNumber || t.is(".")) {
			t.kind = tokenNumber // the rest of 1.5e3 or 0x1f
			continue
		}
		if b.Len() > 0 && !touches {
			b.WriteByte(' ')
		}
		if t.kind == tokenString || t.kind == tokenNumber || t.kind == tokenWord && isDigit(t.text[0]) {
			b.WriteByte('?')
		} else {
			b.WriteString(t.text)
		}
	}
	return b.String()
}

// Locks reports a query that would be a read but for its locking clause.
func Locks(syntax Syntax, text string) bool {
	var prev token
	l := lexer{syntax: syntax, src: text}
	for t := l.next(); t.kind != tokenEnd && t.kind != tokenInvalid; prev, t = t, l.next() {
		if prev.is("for") && t.is("update", "share", "key", "no") || prev.is("lock") && t.is("in") {
			return Selects(syntax, text)
		}
	}
	return false
}

// Selects reports text that starts with SELECT.
func Selects(syntax Syntax, text string) bool { return startsWith(syntax, text, "select") }
