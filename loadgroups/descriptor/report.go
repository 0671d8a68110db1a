package descriptor

import (
	"cmp"
	"errors"
	"slices"

	"github.com/cmpsql/cmpsql/internal/model"
	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/xmltree"
)

type position = xmltree.Position

// A report collects mistakes, which fail Load, and problems, which do not.
type report struct {
	mistakes, problems []*xmltree.Error
	// places has where each part of the Spec was read.
	places map[place]position
	// strays has the elements in which something was ignored.
	strays map[*element]bool
}

func (r *report) wrong(at position, format string, args ...any) {
	r.mistakes = append(r.mistakes, at.Errorf(format, args...))
}

func (r *report) problem(at position, format string, args ...any) {
	r.problems = append(r.problems, at.Errorf(format, args...))
}

// leaveOut reports a problem, and returns it as the error for using that part.
func (r *report) leaveOut(at position, format string, args ...any) error {
	r.problem(at, format, args...)
	return r.problems[len(r.problems)-1]
}

func (r *report) err() error { return errors.Join(inOrder(r.mistakes)...) }

// inOrder sorts errors by position, and drops repeats.
func inOrder(found []*xmltree.Error) []error {
	slices.SortStableFunc(found, func(a, b *xmltree.Error) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	var errs []error
	seen := make(map[string]bool)
	for _, err := range found {
		if text := err.Error(); !seen[text] {
			seen[text], errs = true, append(errs, err)
		}
	}
	return errs
}

// A place is the path of a [model.Mistake], as a map key.
type place string

func (p place) in(kind model.Kind, name string) place {
	return p + place("\x00"+string(kind)+"\x00"+name)
}

// note records that a part of the Spec comes from e, if there is one.
func (r *report) note(p place, e *element) place {
	if e != nil {
		r.places[p] = e.Position
	}
	return p
}

// locate reports each mistake of loadgroups.New at the nearest element on its path.
func (r *report) locate(err error) {
	var mistakes model.Mistakes
	if err != nil && !errors.As(err, &mistakes) {
		r.wrong(position{File: ejbFile}, "%w", err)
	}
	for _, m := range mistakes {
		p, at := place(""), position{File: ejbFile}
		for _, step := range m.Path {
			p = p.in(step.Kind, step.Name)
			at = cmp.Or(r.places[p], at)
		}
		r.wrong(at, "%w", m)
	}
}
