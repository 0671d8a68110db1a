package sqltext

import (
	"math/bits"
	"strings"
)

// A Glance is what can be told of a text quickly enough to do so for every statement.
type Glance struct {
	Stem Stem
	// OnlyRows reports one statement that reads or writes rows, and that no other test here marks.
	OnlyRows bool
}

// A Stem stands for the start of a text, to a little before its first number or string.
type Stem struct{ hash, length uint32 }

const (
	wordSize = 8
	// ones repeats a byte throughout a word.
	ones = 0x0101010101010101
)

// GlanceAt reads eight bytes at a time, and spares the usual spellings the lexer.
func GlanceAt(syntax Syntax, text string) (g Glance) {
	if len(text) < wordSize {
		return Glance{OnlyRows: onlyRows(syntax, text)}
	}
	var hash, literal uint64
	semicolon := zeroBytes(wordAt(text[len(text)-wordSize:]) ^ ';'*ones)
	for rest := text; len(rest) >= wordSize; rest = rest[wordSize:] {
		w := wordAt(rest)
		semicolon |= zeroBytes(w ^ ';'*ones)
		// The digits are among the bytes from 0x30 to 0x3F.
		if literal |= zeroBytes(w^'\''*ones) | zeroBytes(w&(0xF0*ones)^0x30*ones); literal == 0 {
			hash, g.Stem.length = hash*31+w, g.Stem.length+wordSize
		}
	}
	g.Stem.hash = uint32(hash>>32 + hash)
	switch text[:len("SELECT ")] {
	case "SELECT ", "select ", "INSERT ", "UPDATE ", "DELETE ":
		g.OnlyRows = semicolon == 0 && !callsSetConfig(syntax, text)
	}
	g.OnlyRows = g.OnlyRows || onlyRows(syntax, text)
	return g
}

func onlyRows(syntax Syntax, text string) bool {
	return startsWith(syntax, text, "select", "insert", "update", "delete", "with", "merge", "replace") &&
		!hasInnerSemicolon(text) && !callsSetConfig(syntax, text)
}

// wordAt compiles to one load.
func wordAt(s string) uint64 {
	_ = s[7]
	return uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
		uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
}

// zeroBytes is 0 unless one of w's bytes is.
func zeroBytes(w uint64) uint64 { return (w - ones) &^ w & (0x80 * ones) }

// Alike reports whether two texts with this stem differ in numbers and strings at most.
func (s Stem) Alike(a, b string) bool {
	// A number is known by the byte before it.
	from := max(int(s.length)-1, 0)
	for a, b = a[from:], b[from:]; ; {
		at := commonPrefix(a, b)
		if at == len(a) && at == len(b) {
			return true
		}
		after := afterString
		if strings.Count(a[:at], "'")%2 == 0 {
			for at > 0 && isDigit(a[at-1]) {
				at--
			}
			if after = afterNumber; at == 0 || !precedesNumber(a[at-1]) {
				return false
			}
		}
		var foundA, foundB bool
		a, foundA = after(a[at:])
		if b, foundB = after(b[at:]); !foundA || !foundB {
			return false
		}
	}
}

func commonPrefix(a, b string) (n int) {
	for ; n+wordSize <= min(len(a), len(b)); n += wordSize {
		if differs := wordAt(a[n:]) ^ wordAt(b[n:]); differs != 0 {
			return n + bits.TrailingZeros64(differs)/8
		}
	}
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}

func precedesNumber(c byte) bool { return c == ' ' || c == '=' || c == '(' || c == ',' }

func afterNumber(text string) (rest string, found bool) {
	for rest = text; rest != "" && isDigit(rest[0]); {
		rest = rest[1:]
	}
	return rest, len(rest) < len(text)
}

func afterString(text string) (rest string, found bool) {
	_, rest, found = strings.Cut(text, "'")
	return rest, found
}
