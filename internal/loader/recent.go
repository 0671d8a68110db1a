package loader

// recentSize bounds what a connection remembers, by the connector's estimate of it.
const recentSize = 512 << 10

// recent has the statements that a connection ran last, so that they take no
// lock that other connections share.
type recent struct {
	generation uint64 // of the connector's cache, which has to see once in each that they are in use
	statements map[string]*statement
	size       int64
}

func (r *recent) statement(s *Shared, text string) *statement {
	generation := s.generation.Load()
	if st := r.statements[text]; st != nil && generation == r.generation {
		return st
	}
	st := s.statement(text)
	if generation != r.generation || r.size >= recentSize || r.statements == nil {
		*r = recent{generation: generation, statements: make(map[string]*statement)}
	}
	if len(text) <= maxCachedText {
		r.statements[text] = st
		r.size += sizeOfText(text)
	}
	return st
}
