// Package loader does one connection's work. It sees each statement on its
// way to the real driver, asks package readahead what to do, and runs blocks
// and the statements that guard them on the real connection.
//
// database/sql serializes all calls on a connection and its rows, so only
// [Shared] and scopes have locks.
package loader

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cmpsql/cmpsql/internal/dialect"
	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/internal/readahead"
	"github.com/cmpsql/cmpsql/internal/recognize"
	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
	"github.com/cmpsql/cmpsql/internal/stats"
	"github.com/cmpsql/cmpsql/internal/unit"
)

// The statement cache is bounded by an estimate of its memory.
const (
	generationSize  = 4 << 20
	statementSize   = 1 << 10
	sizePerTextByte = 8
	maxCachedText   = 64 << 10
)

// Shared is what the connections of one connector have in common.
type Shared struct {
	dialect  *dialect.Dialect
	listener stats.Listener // may be nil
	// scopes counts those that are open. While there are any, writes counts what may have changed rows.
	scopes atomic.Int64

	syntax  sqltext.Syntax // the dialect's, or else the most tolerant
	off     bool
	scoped  bool // its settings let a scope read ahead
	minding bool // an entity has a cache or a hook, which has to hear of statements
	mode    Mode
	limits  readahead.Limits
	thrift  atomic.Pointer[readahead.Thrift]
	stats   stats.Registry
	// These are nil if there is no mapping.
	mapping *recognize.Recognizer
	units   *unit.Shared

	// schemaVersion moves when any of the connections may have run DDL.
	schemaVersion atomic.Uint64
	writes        atomic.Uint64
	identities    atomic.Uint64
	// arguments is argumentsUnknown or one of its siblings.
	arguments atomic.Int32
	// unsignedDiffers reports a driver whose Go type for a BIGINT UNSIGNED depends on the protocol.
	unsignedDiffers atomic.Bool

	// Statements live in two generations. When the young one is full it
	// becomes the old one, so a text survives as long as it stays in use.
	mu         sync.RWMutex
	young, old map[string]*statement
	youngSize  int64
	generation atomic.Uint64 // how many have passed
}

// A statement is all that is known of one text.
type statement struct {
	*sqltext.Statement
	*experience
	rewritable bool             // it may be the lookup of a block
	shape      *recognize.Shape // nil unless it reads mapped tables
	declared   bool             // the mapping may answer it, or load more with it
	selects    bool             // it is a query, if not a read
	exempt     bool             // by its text
	compilable bool             // it may be among the [compiled]
	repeated   atomic.Bool      // and is to be, as a quiet transaction has run it twice
	filter     atomic.Pointer[parsedFilter]
	setbacks
}

// An experience is what running a text has shown. Texts that differ only in
// their literals share one.
type experience struct {
	learned *readahead.Statement
	// direct describes its result when sent as it is. Blocks must agree with it.
	direct atomic.Pointer[rowset.Header]
	// inBlock describes the result of its blocks, where that differs.
	inBlock atomic.Pointer[rowset.Header]
	// general is set once a filter by whole numbers has proved unfit for its blocks.
	general atomic.Bool
	// integerKey is set once such a filter has shown that its key's column suits it.
	integerKey atomic.Bool
	// keepOrder is set once a block that shuffles rows has had several for a key.
	keepOrder atomic.Bool
	// mustSend is set once the program has scanned its result in a way that
	// only the driver can do, or has asked the database about it afterwards.
	mustSend atomic.Bool
}

// Config is a connector's settings.
type Config struct {
	// Dialect is nil to send every statement untouched, and nothing else.
	Dialect *dialect.Dialect
	Limits  readahead.Limits
	// Off turns all read-ahead off.
	Off  bool
	Mode Mode
	// Listener may be nil.
	Listener stats.Listener
	// Mapping may be nil.
	Mapping  *model.Mapping
	Entities map[*model.Entity]unit.Options
}

// NewShared returns the state for a connector.
func NewShared(c Config) *Shared {
	s := &Shared{dialect: c.Dialect, limits: c.Limits, off: c.Off, mode: c.Mode, listener: c.Listener, young: make(map[string]*statement)}
	s.syntax = dialect.Generic.Syntax
	if d := c.Dialect; d != nil {
		s.SetThrift(defaultThrift(d, c.Mapping != nil))
		s.syntax, s.limits.Slowdown, s.limits.LeastList = d.Syntax, d.Slowdown, d.LeastList
		if s.scoped = !d.Portable && !c.Off && c.Limits.MaxAge > 0; c.Mapping != nil {
			s.mapping, s.units = recognize.New(c.Mapping, d.Syntax), unit.NewShared(c.Mapping, d, c.Entities)
			s.minding = s.units.Caches() || s.units.Hooked()
		}
	}
	return s
}

// Stats returns what the connections have done.
func (s *Shared) Stats() *stats.Registry { return &s.stats }

// statement returns the analysis of text, which is done once while it stays in use.
func (s *Shared) statement(text string) *statement {
	return s.cached(text, func() *statement {
		st := &statement{Statement: sqltext.Analyze(s.dialect.Syntax, text), exempt: strings.Contains(text, directMark)}
		st.selects = st.Read || sqltext.Selects(s.dialect.Syntax, text)
		if st.Literals == nil || len(text) > maxCachedText {
			st.experience = s.newExperience(text, text)
		} else {
			st.experience = s.template(st.Template(), text).experience
		}
		if len(text) <= maxCachedText {
			st.rewritable = !s.dialect.Portable && dialect.Rewritable(st.Statement)
			st.compilable = s.dialect.PreparesEachRun && standsAlone(text, st.Statement)
			st.shape = s.recognize(text, st.Statement)
			st.declared = st.shape != nil && (st.shape.Lookup != nil || s.plainCall(st).settings.Strategy == model.OnFind)
		}
		return st
	})
}

// template returns what stands for all the texts with a template. No text of
// the program's is taken for one, as a text with a NUL is not a read.
func (s *Shared) template(text, example string) *statement {
	return s.cached(text, func() *statement {
		return &statement{Statement: sqltext.Analyze(s.dialect.Syntax, text), experience: s.newExperience(text, example)}
	})
}

func (s *Shared) newExperience(text, example string) *experience {
	return &experience{learned: readahead.NewStatement(text, sqltext.Mask(s.dialect.Syntax, example))}
}

func (s *Shared) cached(text string, analyze func() *statement) *statement {
	s.mu.RLock()
	st, young := s.young[text]
	if !young {
		st = s.old[text]
	}
	s.mu.RUnlock()
	if young {
		return st
	}
	if st == nil {
		if st = analyze(); len(text) > maxCachedText {
			return st
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	if raced := s.young[text]; raced != nil {
		return raced
	}
	if s.youngSize >= generationSize {
		s.young, s.old, s.youngSize = make(map[string]*statement), s.young, 0
		s.generation.Add(1)
	}
	s.young[text] = st
	s.youngSize += sizeOfText(text)
	if h := st.direct.Load(); h != nil {
		s.youngSize += h.Size()
	}
	return st
}

func sizeOfText(text string) int64 { return statementSize + sizePerTextByte*int64(len(text)) }

func (s *Shared) recognize(text string, analysed *sqltext.Statement) *recognize.Shape {
	if s.mapping == nil {
		return nil
	}
	shape := s.mapping.Recognize(text, analysed)
	if s.dialect.Portable && shape != nil && !shape.Portable(analysed) {
		return nil
	}
	return shape
}

// setDirect records the columns that a lookup has when it is sent as it is.
func (s *Shared) setDirect(st *statement, h *rowset.Header) {
	st.inBlock.Store(nil)
	st.integerKey.Store(false)
	st.direct.Store(h)
	if holdsRecords(h) {
		st.mustSend.Store(true)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.youngSize += h.Size()
}

// holdsRecords reports anonymous records, which cannot be sent back for the driver to scan.
func holdsRecords(h *rowset.Header) bool {
	return h.DriverScans && slices.ContainsFunc(h.Types, func(t rowset.ColumnType) bool {
		return strings.TrimPrefix(t.DatabaseType, "_") == "RECORD"
	})
}
