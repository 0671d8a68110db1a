package cmpsql

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

const defaultDriver = "postgres"

var (
	postgresURL  = regexp.MustCompile(`^postgres(ql)?://`)
	driverPrefix = regexp.MustCompile(`^([A-Za-z][\w./+-]*):`)
	// keyword is one setting of a libpq string: name=value or name='va\'lue'.
	keyword   = regexp.MustCompile(`(?s)^\s*([\w.]+)\s*=\s*('(?:[^'\\]|\\.)*'|(?:[^\s'\\]|\\.)(?:[^\s\\]|\\.)*|$)`)
	backslash = regexp.MustCompile(`(?s)\\(.)`)
	// mysqlAddress ends the credentials of a MySQL DSN, which may hold a bare ?.
	mysqlAddress = regexp.MustCompile(`^.*@(\w+\([^)]*\)|tcp|unix)?/`)
	ourName      = regexp.MustCompile(`^(?i:cmp)_[\w.-]*`)
)

// A source is a DSN taken apart.
type source struct {
	driver  string // the registered name of the real driver
	dsn     string // for that driver
	options []Option
}

// parseDSN removes the driver's name and our parameters, and leaves every
// other byte as it was.
func parseDSN(dsn string) (source, error) {
	src := source{driver: defaultDriver, dsn: dsn}
	switch prefix := driverPrefix.FindStringSubmatch(dsn); {
	case postgresURL.MatchString(dsn), keyword.MatchString(dsn), strings.TrimSpace(dsn) == "":
	case prefix != nil:
		src.driver, src.dsn = prefix[1], dsn[len(prefix[0]):]
	default:
		return source{}, errors.New(`cmpsql: the DSN must be a PostgreSQL URL, a "host=… dbname=…" string, ` +
			`or NAME:dsn for the driver registered as NAME`)
	}
	take := src.takeFromQuery
	if keyword.MatchString(src.dsn) {
		take = src.takeFromKeywords
	}
	if err := take(); err != nil {
		return source{}, err
	}
	return src, nil
}

func (src *source) add(name, text string) error {
	option, err := parseParameter(name, text)
	src.options = append(src.options, option)
	return err
}

func (src *source) takeFromKeywords() error {
	var kept strings.Builder
	rest := src.dsn
	for m := keyword.FindStringSubmatch(rest); m != nil; m = keyword.FindStringSubmatch(rest) {
		rest = rest[len(m[0]):]
		name, text := m[1], m[2]
		if !ourName.MatchString(name) {
			kept.WriteString(m[0])
			continue
		}
		if strings.HasPrefix(text, "'") {
			text = text[1 : len(text)-1]
		}
		if err := src.add(name, backslash.ReplaceAllString(text, "$1")); err != nil {
			return err
		}
		if rest != "" && strings.TrimLeft(rest, " \t\r\n") == rest {
			kept.WriteByte(' ') // only its quote kept the next apart
		}
	}
	if name := ourName.FindString(strings.TrimSpace(rest)); name != "" {
		return fmt.Errorf("cmpsql: parameter %s has no value, or an unclosed quote", name)
	}
	// What is left is malformed, which is for the real driver to say.
	src.dsn = kept.String() + rest
	return nil
}

func (src *source) takeFromQuery() error {
	start := 0
	if !strings.Contains(src.dsn, "://") {
		start = len(mysqlAddress.FindString(src.dsn))
	}
	base, query, _ := strings.Cut(src.dsn[start:], "?")
	var kept []string
	for pair := range strings.SplitSeq(query, "&") {
		name := ourName.FindString(pair)
		if name == "" {
			kept = append(kept, pair)
			continue
		}
		escaped, hasValue := strings.CutPrefix(pair[len(name):], "=")
		text, err := url.QueryUnescape(escaped)
		if !hasValue || err != nil {
			text = "" // which no parameter takes
		}
		if err := src.add(name, text); err != nil {
			return err
		}
	}
	if src.options != nil {
		src.dsn = src.dsn[:start] + base
		if kept != nil {
			src.dsn += "?" + strings.Join(kept, "&")
		}
	}
	return nil
}
