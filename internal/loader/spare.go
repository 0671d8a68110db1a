package loader

// namesAtOnce is how many column names are allocated together.
const namesAtOnce = 64

// spare has what a connection's results can reuse. database/sql closes rows
// once, under the connection's lock, and has no more to do with them.
type spare struct {
	served *served
	stream *stream
	names  []string
}

// reuse takes what is in a slot, or else a new one.
func reuse[T any](slot **T) *T {
	v := *slot
	if *slot = nil; v == nil {
		return new(T)
	}
	return v
}

func (s *spare) copyOf(names []string) []string {
	if len(s.names) < len(names) {
		s.names = make([]string, max(namesAtOnce, len(names)))
	}
	own := s.names[:len(names):len(names)]
	s.names = s.names[copy(own, names):]
	return own
}
