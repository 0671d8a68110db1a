package sqltext

import "strings"

// atMySQLCode reports a comment that the server runs, or takes hints from.
func (l *lexer) atMySQLCode() bool { return l.at("/*!") || l.at("/*M!") || l.at("/*+") }

func (l *lexer) atMySQLComment() bool {
	return l.at("#") || l.at("--") && (l.pos+2 == len(l.src) || l.src[l.pos+2] <= ' ' || l.src[l.pos+2] == 0x7f)
}

func (l *lexer) scanMySQL(c byte) tokenKind {
	switch {
	case c == '\'', c == '"':
		return l.scanMySQLString(c)
	case c == '`':
		return l.scanQuoted('`', tokenQuoted)
	case c == '\\':
		return tokenInvalid // \N is NULL, and any word may follow it
	case c == '[':
		return tokenInvalid // it quotes a name under sql_mode=MSSQL
	case c == '?':
		if l.pos++; l.pos < len(l.src) && isWordPart(l.src[l.pos]) {
			return tokenInvalid // an interpolated number would run into it
		}
		return tokenParam
	case isWordPart(c):
		return l.scanMySQLWord()
	case c != '#' && c != '@' && isOperator(c):
		// Only comparisons have several characters that matter here.
		if l.pos++; strings.IndexByte("<=>!:", c) >= 0 {
			l.skipWhile(func(c byte) bool { return c == '<' || c == '=' || c == '>' })
		}
		return tokenOperator
	default:
		return l.scanWordOrPunct(c)
	}
}

// scanMySQLString reads a literal, or a name under ANSI_QUOTES. Whether a
// backslash escapes a quote depends on the session, so such text is invalid.
func (l *lexer) scanMySQLString(quote byte) tokenKind {
	for l.pos++; l.pos < len(l.src); l.pos++ {
		c, next := l.src[l.pos], byte(0)
		if l.pos+1 < len(l.src) {
			next = l.src[l.pos+1]
		}
		switch {
		case c == '\\' && next == quote, c >= 0x80 && next == '\\': // in GBK, that is one character
			return tokenInvalid
		case c == '\\' && next == '\\', c == quote && next == quote:
			l.pos++
		case c == quote:
			l.pos++
			return tokenString
		}
	}
	return tokenInvalid
}

// endsInQualifier reports a name and a dot.
func endsInQualifier(text string) bool {
	name, dotted := strings.CutSuffix(text, ".")
	return dotted && name != "" && !endsInNumber(name) && (isWordPart(name[len(name)-1]) || strings.ContainsAny(name[len(name)-1:], "`\""))
}

// scanMySQLWord allows for names that start with digits.
func (l *lexer) scanMySQLWord() tokenKind {
	start := l.pos
	l.skipWhile(isDigit)
	digits := l.pos
	switch l.skipWhile(isWordPart); {
	case l.pos == digits && endsInQualifier(l.src[:start]):
		return tokenInvalid // a name to the server
	case l.pos == digits:
		return tokenNumber
	case digits == start:
		return tokenWord
	case start > 0 && (l.src[start-1] == '.' || l.src[start-1] == '+' || l.src[start-1] == '-'),
		wordAfterExponent.MatchString(l.src[digits:l.pos]):
		return tokenInvalid // "1.0into" and "1e-0into" are two tokens each
	default:
		return tokenWord
	}
}
