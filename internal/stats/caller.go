package stats

import (
	"runtime"
	"slices"
	"strings"
)

// A Caller is a place in the program.
type Caller struct {
	File string
	Line int
}

const module = "github.com/cmpsql/cmpsql"

// between are the packages that stand between a program and its driver.
var between = []string{
	"runtime.", "database/sql.", module + ".", module + "/internal/", module + "/entity.",
	"gorm.io/", "github.com/jmoiron/sqlx", "github.com/uptrace/", "entgo.io/", "xorm.io/", "github.com/XSAM/otelsql",
	"github.com/Masterminds/squirrel", "github.com/volatiletech/sqlboiler", "github.com/aarondl/sqlboiler",
}

// FindCaller returns the nearest frame that is the program's own. sqlc's files are not.
func FindCaller() Caller {
	var pcs [64]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(2, pcs[:])])
	for {
		f, more := frames.Next()
		library := slices.ContainsFunc(between, func(prefix string) bool { return strings.HasPrefix(f.Function, prefix) })
		if !library && !strings.HasSuffix(f.File, ".sql.go") {
			return Caller{File: f.File, Line: f.Line}
		}
		if !more {
			return Caller{}
		}
	}
}
