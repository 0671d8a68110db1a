package loadgroups

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/model"
)

// A place is a part of a declaration, and where to note what is wrong with it.
type place struct {
	mistakes *model.Mistakes
	path     []model.Step
}

func (p place) in(kind model.Kind, name string) place {
	p.path = append(slices.Clip(p.path), model.Step{Kind: kind, Name: name})
	return p
}

func (p place) wrong(format string, args ...any) {
	*p.mistakes = append(*p.mistakes, &model.Mistake{Path: p.path, Cause: fmt.Sprintf(format, args...)})
}

// named reports whether a declaration has a name that no other has taken.
func (p place) named(name string, taken bool) bool {
	switch {
	case name == "":
		p.wrong("has no name")
	case taken:
		p.wrong("the name is declared twice")
	}
	return name != "" && !taken
}

// maxChoices keeps a message about one name short.
const maxChoices = 20

// choices ends a message about an unknown name with the names that there are.
func choices[T any](all []T, name func(T) string) string {
	var names []string
	for _, item := range all {
		if n := name(item); n != "" && n != KeyOnly {
			names = append(names, n)
		}
	}
	if len(names) == 0 || len(names) > maxChoices {
		return ""
	}
	return "; there are: " + strings.Join(names, ", ")
}
