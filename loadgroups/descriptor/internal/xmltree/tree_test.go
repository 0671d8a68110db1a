package xmltree

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func document(declared, text string) string {
	return `<?xml version="1.0" encoding="` + declared + "\"?>\n<a>\n<b>" + text + "</b>\n</a>\n"
}

func TestEncodings(t *testing.T) {
	for name, c := range map[string]struct {
		actual         encoding.Encoding
		declared, text string
	}{
		"UTF-8 with a mark":        {unicode.UTF8BOM, "ISO-8859-1", "Zoë"},
		"UTF-16LE":                 {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16", "Zoë 😀"},
		"UTF-16BE":                 {unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "UTF-8", "Zoë"},
		"UTF-16LE without a mark":  {unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-8", "Zoë"},
		"UTF-16BE without a mark":  {unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16", "Zoë"},
		"UTF-32LE":                 {utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32", "Zoë"},
		"UTF-32BE":                 {utf32.UTF32(utf32.BigEndian, utf32.UseBOM), "UTF-32", "Zoë"},
		"UTF-8 declared as UTF-16": {unicode.UTF8, "utf-16", "Zoë"},
		"Latin 1":                  {charmap.Windows1252, "ISO-8859-1", "Zoë €"},
		"a name from Java":         {charmap.ISO8859_5, "ISO8859_5", "Зоя"},
		"a code page of DOS":       {charmap.CodePage850, "cp850", "Zoë"},
		"Shift JIS":                {japanese.ShiftJIS, "Shift_JIS", "表示"},
	} {
		t.Run(name, func(t *testing.T) {
			data, err := c.actual.NewEncoder().String(document(c.declared, c.text))
			require.NoError(t, err)
			assertB(t, data, c.text, 3)
		})
	}
}

func assertB(t *testing.T, data, text string, line int) {
	t.Helper()
	root, err := Parse("f.xml", []byte(data))
	require.Nil(t, err)
	require.Len(t, root.All("b"), 1)
	assert.Equal(t, text, root.All("b")[0].Text)
	assert.Equal(t, line, root.All("b")[0].TextLine)
}

func TestDoubtfulCharactersAreMarked(t *testing.T) {
	assertB(t, document("UTF-8", "Zo\xeb"), "Zo"+string(Unreadable), 3)
	assertB(t, document("ISO-8859-1", "Zoë"), "Zo"+string(Unreadable), 3)
}

func TestLayouts(t *testing.T) {
	plain := document("UTF-8", "x")
	for name, c := range map[string]struct {
		data string
		line int
	}{
		"CRLF":           {strings.ReplaceAll(plain, "\n", "\r\n"), 3},
		"CR":             {strings.ReplaceAll(plain, "\n", "\r"), 3},
		"blank lines":    {"\n \n" + plain, 5},
		"padded end":     {plain + "\x1a\x00\x00", 3},
		"XML 1.1":        {strings.Replace(plain, "1.0", "1.1", 1), 3},
		"padded text":    {"<a><b>\n\t\u00a0x \n</b></a>", 2},
		"CDATA":          {"<a><b> <![CDATA[\nx]]> </b></a>", 2},
		"comment":        {"<a><b><!-- y\n -->x</b></a>", 2},
		"namespace":      {`<j:a xmlns:j="urn:j"><j:b>x</j:b></j:a>`, 1},
		"DOCTYPE":        {`<!DOCTYPE a SYSTEM "a.dtd" [<!ENTITY e SYSTEM "e.xml">]><a><b>x</b></a>`, 1},
		"character code": {"<a><b>&#120;</b></a>", 1},
	} {
		t.Run(name, func(t *testing.T) { assertB(t, c.data, "x", c.line) })
	}
}

var malformed = []struct{ data, want string }{
	{"", "f.xml:1: the file has no XML element"},
	{"<a>\n<b>", "f.xml:2: the file ends inside the <b> of line 2"},
	{"<a>\n<b></c></a>", "f.xml:2: the XML is not well formed: element <b> closed by </c>"},
	{"<a>x < 1</a>", "write & as &amp; and < as &lt;"},
	{"<a/>\n<a/>", "f.xml:2: <a> comes after the end of the root element"},
	{"\ntitle\n<a/>", "f.xml:2: there is text outside the root element"},
	{"<!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]>\n<a>&e;</a>", "f.xml:2: the entity &e; is not expanded"},
	{"<!-- licence -->" + document("ISO-8859-1", ""), "f.xml:1: the XML declaration must come first"},
	{document("runic", ""), `f.xml:1: the encoding "runic" is not known`},
	{strings.Repeat("<a>", maxDepth+1), "nested more than 100 deep"},
	{"<a>" + strings.Repeat("<b/>", maxChildren+1), "<a> holds more than 5000 elements"},
}

func TestMalformed(t *testing.T) {
	for _, c := range malformed {
		_, err := Parse("f.xml", []byte(c.data))
		require.NotNil(t, err, c.want)
		assert.Contains(t, err.Error(), c.want)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(document("Shift_JIS", "<![CDATA[\x95\x5c]]>")))
	f.Add([]byte("\xff\xfe<\x00a\x00/\x00>\x00"))
	for _, c := range malformed {
		f.Add([]byte(c.data[:min(len(c.data), 100)]))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if root, err := Parse("f.xml", data); err != nil {
			require.Positive(t, err.Line)
		} else {
			require.NotEmpty(t, root.Name)
		}
	})
}
