package readahead

// maxSlab bounds the slack that a slab leaves, in elements.
const maxSlab = 64

// A slab hands out short slices from few allocations.
type slab[T any] struct {
	free []T
	last int
}

// expect makes room for n elements that are all but sure to be taken.
func (s *slab[T]) expect(n int) { s.free = make([]T, n) }

// take returns n zero elements, with no room to append to them.
func (s *slab[T]) take(n int) []T {
	if len(s.free) < n {
		s.last = max(min(2*s.last, maxSlab), 4)
		s.free = make([]T, max(n, s.last/n*n))
	}
	taken := s.free[:n:n]
	s.free = s.free[n:]
	return taken
}

// add is append, which takes the first element from the slab.
func (s *slab[T]) add(to []T, v T) []T {
	if to == nil {
		to = s.take(1)[:0]
	}
	return append(to, v)
}
