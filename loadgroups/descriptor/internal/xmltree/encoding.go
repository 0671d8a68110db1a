package xmltree

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Unreadable stands for each character that a file's encoding leaves in doubt.
// Most are in comments, so it is for the reader of a text to object.
const Unreadable = utf8.RuneError

var (
	declaration      = regexp.MustCompile(`^\s*<\?xml\s[^>]*\?>`)
	declaredEncoding = regexp.MustCompile(`\sencoding\s*=\s*["']\s*([^"'\s]*)`)
	lineEnds         = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")
)

// Decode returns a file as UTF-8 with \n for line ends. An XML declaration is
// obeyed and then blanked, as encoding/xml knows one version and one encoding.
func Decode(file string, data []byte) (string, *Error) {
	at := Position{File: file, Line: 1}
	enc := evidentEncoding(data)
	if enc == nil {
		var name string
		if match := declaredEncoding.FindSubmatch(declaration.Find(data)); match != nil {
			name = string(match[1])
		}
		if enc = namedEncoding(name); enc == nil {
			return "", at.Errorf("the encoding %q is not known; save the file as UTF-8 and declare that", name)
		}
		if enc != unicode.UTF8 && utf8.Valid(data) && bytes.ContainsFunc(data, isNotASCII) {
			// Either the declaration is stale or this is a coincidence.
			enc, data = unicode.UTF8, bytes.Map(doubt, data)
		}
	}
	data, err := enc.NewDecoder().Bytes(data)
	if err != nil {
		return "", at.Errorf("the file cannot be decoded: %w", err)
	}
	// Tools add a second mark, NULs and the end-of-file character of DOS.
	text := lineEnds.Replace(strings.TrimRight(strings.TrimLeft(string(data), "\uFEFF"), "\x00\x1a \t\r\n"))
	header := declaration.FindString(text)
	return strings.Repeat("\n", strings.Count(header, "\n")) + text[len(header):], nil
}

func isNotASCII(r rune) bool { return r >= utf8.RuneSelf }

func doubt(r rune) rune {
	if isNotASCII(r) {
		return Unreadable
	}
	return r
}

// evidentEncoding goes by a byte-order mark, or by the zeros in the first
// character, which is ASCII. Editors leave a declaration as it was, so these
// count for more.
func evidentEncoding(data []byte) encoding.Encoding {
	has := func(offset int, mark string) bool {
		return len(data) >= offset && bytes.HasPrefix(data[offset:], []byte(mark))
	}
	switch {
	case has(0, "\xef\xbb\xbf"):
		return unicode.UTF8
	case has(0, "\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case has(0, "\xff\xfe\x00\x00"), has(1, "\x00\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case has(0, "\xfe\xff"), has(0, "\x00"):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	case has(0, "\xff\xfe"), has(1, "\x00"):
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	}
	return nil
}

// javaNames respells the names that only Java has for encodings.
var javaNames = strings.NewReplacer("iso8859_", "iso-8859-", "ms125", "windows-125", "euc_", "euc-", "koi8_", "koi8-")

// namedEncoding returns the encoding that a declaration in ASCII names, or nil.
func namedEncoding(name string) encoding.Encoding {
	name = javaNames.Replace(strings.ToLower(name))
	if name == "" || name == "unicode" || strings.HasPrefix(name, "utf-16") || strings.HasPrefix(name, "utf-32") {
		return unicode.UTF8 // a wide encoding would have been evident
	}
	if enc, err := htmlindex.Get(name); err == nil && enc != encoding.Replacement {
		return enc
	}
	if enc, err := ianaindex.IANA.Encoding(name); err == nil {
		return enc
	}
	return nil
}
