package loader

// recent has the statements that a connection ran last, so that a loop takes
// no lock that other connections share.
type recent struct {
	texts      [8]string
	statements [8]*statement
	next       int
}

func (r *recent) statement(s *Shared, text string) *statement {
	for i, st := range r.statements {
		if st != nil && r.texts[i] == text {
			return st
		}
	}
	st := s.statement(text)
	if len(text) <= maxCachedText {
		r.texts[r.next], r.statements[r.next] = text, st
		r.next = (r.next + 1) % len(r.texts)
	}
	return st
}
