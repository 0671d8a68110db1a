package cmpsql

import (
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"time"
)

// A parameter is a setting as a DSN spells it.
type parameter struct {
	name   string
	option string // the Go option
	want   string // what a value must be
	parse  func(text string) (Option, bool)
	valid  func(settings) bool
}

var parameters = []parameter{
	{
		name: "cmp_strategy", option: "WithStrategy", want: "on-load, on-find or none",
		parse: func(text string) (Option, bool) { return WithStrategy(Strategy(text)), true },
		valid: func(s settings) bool {
			return s.strategy == StrategyOnLoad || s.strategy == StrategyOnFind || s.strategy == StrategyNone
		},
	},
	{
		name: "cmp_page_size", option: "WithPageSize", want: "a whole number, 1 or more",
		parse: func(text string) (Option, bool) {
			n, err := strconv.Atoi(text)
			return WithPageSize(n), err == nil
		},
		valid: func(s settings) bool { return s.pageSize > 0 },
	},
	{
		name: "cmp_list_cache_max", option: "WithListCacheMax", want: "a whole number, 0 or more",
		parse: func(text string) (Option, bool) {
			n, err := strconv.Atoi(text)
			return WithListCacheMax(n), err == nil
		},
		valid: func(s settings) bool { return s.listCacheMax >= 0 },
	},
	{
		name: "cmp_max_memory", option: "WithMaxMemory", want: "a size above 0, such as 32MiB",
		parse: func(text string) (Option, bool) {
			n, ok := parseSize(text)
			return WithMaxMemory(n), ok
		},
		valid: func(s settings) bool { return s.maxMemory > 0 },
	},
	{
		name: "cmp_max_age", option: "WithMaxAge", want: "a duration of 0 or more, such as 500ms",
		parse: func(text string) (Option, bool) {
			d, err := time.ParseDuration(text)
			return WithMaxAge(d), err == nil
		},
		valid: func(s settings) bool { return s.maxAge >= 0 },
	},
	{
		name: "cmp_consistency", option: "WithConsistency", want: "transaction or snapshot",
		parse: func(text string) (Option, bool) { return WithConsistency(Consistency(text)), true },
		valid: func(s settings) bool {
			return s.consistency == ConsistencyTransaction || s.consistency == ConsistencySnapshot
		},
	},
	{
		name: "cmp_mapping", option: "WithMapping", want: "the folder that holds ejb-jar.xml",
		parse: func(text string) (Option, bool) {
			return func(s *settings) { s.mappingFolder = text }, text != ""
		},
		valid: func(settings) bool { return true },
	},
	{
		name: "cmp_dialect", option: "WithDialect", want: "postgres, sqlite, mysql or generic",
		parse: func(text string) (Option, bool) { return WithDialect(Dialect(text)), text != "" },
		valid: func(s settings) bool {
			_, known := dialects[s.dialect]
			return known || s.dialect == ""
		},
	},
	{
		name: "cmp_mode", option: "WithMode", want: "on, observe or verify",
		parse: func(text string) (Option, bool) { return WithMode(Mode(text)), true },
		valid: func(s settings) bool {
			_, known := modes[s.mode]
			return known
		},
	},
	{
		name: "cmp_log", option: "WithLogger", want: "debug, info, warn, error or off",
		parse: func(text string) (Option, bool) {
			if text == "off" {
				return WithLogger(nil), true
			}
			level := new(slog.Level)
			return func(s *settings) { s.logLevel = level }, level.UnmarshalText([]byte(text)) == nil
		},
		valid: func(settings) bool { return true },
	},
}

// badValue does not repeat the value: after a slip in the DSN it could hold the password.
func (p parameter) badValue() error {
	return fmt.Errorf("cmpsql: %s (%s) must be %s", p.name, p.option, p.want)
}

func parseParameter(name, text string) (Option, error) {
	names := make([]string, len(parameters))
	for i, p := range parameters {
		if names[i] = p.name; p.name == name {
			option, ok := p.parse(text)
			if !ok {
				return nil, p.badValue()
			}
			return option, nil
		}
	}
	return nil, fmt.Errorf("cmpsql: unknown parameter %s; there are: %s", name, strings.Join(names, ", "))
}

var sizeUnits = map[string]int64{
	"": 1, "b": 1,
	"kb": 1e3, "mb": 1e6, "gb": 1e9,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30,
}

// parseSize reads a whole number of bytes, with an optional unit.
func parseSize(text string) (int64, bool) {
	suffix := strings.TrimLeft(text, "0123456789")
	unit, known := sizeUnits[strings.ToLower(strings.TrimSpace(suffix))]
	n, err := strconv.ParseInt(text[:len(text)-len(suffix)], 10, 64)
	if !known || err != nil || n > math.MaxInt64/unit {
		return 0, false
	}
	return n * unit, true
}
