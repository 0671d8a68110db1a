package cmpsql

import (
	"log/slog"
	"time"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/stats"
	"github.com/cmpsql/cmpsql/loadgroups"
)

// An Option is a setting for [Open] or [Wrap]. Each has a DSN parameter too.
type Option func(*settings)

// A Strategy says when rows are read ahead. A mapping can choose another for
// an entity, finder or relationship, unless this one is StrategyNone.
type Strategy string

const (
	// StrategyOnLoad loads a block when a lookup misses. It is the default.
	StrategyOnLoad Strategy = "on-load"
	// StrategyOnFind loads a mapped entity's fields with its list. For a
	// learned loop it is the same as StrategyOnLoad.
	StrategyOnFind Strategy = "on-find"
	// StrategyNone turns read-ahead off, for mapped entities too.
	StrategyNone Strategy = "none"
)

// A Consistency says at which isolation levels rows are read ahead.
type Consistency string

const (
	// ConsistencyTransaction reads ahead in every transaction. It is the default.
	ConsistencyTransaction Consistency = "transaction"
	// ConsistencySnapshot reads ahead only where the whole transaction sees
	// one snapshot, so that every answer is exact.
	ConsistencySnapshot Consistency = "snapshot"
)

// A Dialect names a database's SQL.
type Dialect string

const (
	// DialectPostgres is PostgreSQL.
	DialectPostgres Dialect = "postgres"
	// DialectSQLite is SQLite.
	DialectSQLite Dialect = "sqlite"
	// DialectMySQL is MySQL or MariaDB.
	DialectMySQL Dialect = "mysql"
	// DialectGeneric learns nothing. Only mapped entities are read ahead, with portable SQL.
	DialectGeneric Dialect = "generic"
)

var dialects = map[Dialect]*dialect.Dialect{
	DialectPostgres: dialect.Postgres,
	DialectSQLite:   dialect.SQLite,
	DialectMySQL:    dialect.MySQL,
	DialectGeneric:  nil,
}

// WithStrategy sets when rows are read ahead. Its parameter is cmp_strategy.
func WithStrategy(strategy Strategy) Option { return func(s *settings) { s.strategy = strategy } }

// WithPageSize sets the most keys in a block, where a mapping does not. The
// default is 1000. Its parameter is cmp_page_size.
func WithPageSize(keys int) Option { return func(s *settings) { s.pageSize = keys } }

// WithListCacheMax sets how many lists a transaction remembers. The default
// is 1000. With 0, nothing is learned and no window is loaded. Its parameter
// is cmp_list_cache_max.
func WithListCacheMax(lists int) Option { return func(s *settings) { s.listCacheMax = lists } }

// WithMaxMemory bounds the lists and rows that each transaction or scope holds, in
// bytes. The default is 32 MiB. Its parameter is cmp_max_memory.
func WithMaxMemory(bytes int64) Option { return func(s *settings) { s.maxMemory = bytes } }

// WithMaxAge sets how old an answer may be below snapshot isolation. The
// default is one second, and 0 is the same as [ConsistencySnapshot]. Its
// parameter is cmp_max_age.
func WithMaxAge(age time.Duration) Option { return func(s *settings) { s.maxAge = age } }

// WithConsistency sets at which isolation levels rows are read ahead. Its
// parameter is cmp_consistency.
func WithConsistency(c Consistency) Option { return func(s *settings) { s.consistency = c } }

// WithDialect names the database. By default the real driver's type tells,
// so it is needed only when another wrapper hides that. Its parameter is cmp_dialect.
func WithDialect(d Dialect) Option { return func(s *settings) { s.dialect = d } }

// WithMapping declares entities, load groups and relationships. Its parameter
// is cmp_mapping, which names a folder with JBossCMP's descriptors.
func WithMapping(m *loadgroups.Mapping) Option {
	return func(s *settings) { s.mapping, s.mappingFolder = m, "" }
}

type settings struct {
	strategy     Strategy
	pageSize     int
	listCacheMax int
	maxMemory    int64
	maxAge       time.Duration
	consistency  Consistency
	dialect      Dialect // empty to detect it

	mode      Mode
	listeners []stats.Listener
	logger    *slog.Logger
	logLevel  *slog.Level // from the DSN

	mapping       *loadgroups.Mapping
	mappingFolder string
	entities      []entitySetting
}

func newSettings(options []Option) (settings, error) {
	s := settings{
		strategy:     StrategyOnLoad,
		pageSize:     1000,
		listCacheMax: 1000,
		maxMemory:    32 << 20,
		maxAge:       time.Second,
		consistency:  ConsistencyTransaction,
		mode:         ModeOn,
	}
	for _, option := range options {
		if option != nil {
			option(&s)
		}
	}
	for _, p := range parameters {
		if !p.valid(s) {
			return settings{}, p.badValue()
		}
	}
	return s, nil
}

func (s settings) limits() readahead.Limits {
	limits := readahead.Limits{PageSize: s.pageSize, MaxLists: s.listCacheMax, MaxMemory: s.maxMemory, MaxAge: s.maxAge}
	if s.strategy == StrategyNone {
		limits.MaxLists = 0
	}
	if s.consistency == ConsistencySnapshot {
		limits.MaxAge = 0
	}
	return limits
}
