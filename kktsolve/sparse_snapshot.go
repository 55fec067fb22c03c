package kktsolve

import (
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// patternSnapshot is a copy of a system's patterns and masks. Comparing with it is
// much faster than finding the reduced pattern again.
type patternSnapshot struct {
	valid         bool
	free, working []bool
	ptr, ind      [2][]int // of H and A
}

func patternOf(m *nlp.Sparse) (ptr, ind []int) {
	if m == nil {
		return nil, nil
	}
	return m.Ptr, m.Ind
}

func (s *patternSnapshot) take(k *System, h, a *nlp.Sparse) {
	s.valid, s.free, s.working = true, append(s.free[:0], k.Free...), append(s.working[:0], k.Working...)
	for i, m := range [2]*nlp.Sparse{h, a} {
		ptr, ind := patternOf(m)
		s.ptr[i], s.ind[i] = append(s.ptr[i][:0], ptr...), append(s.ind[i][:0], ind...)
	}
}

func (s *patternSnapshot) matches(k *System, h, a *nlp.Sparse) bool {
	same := s.valid && vec.Identical(s.free, k.Free) && vec.Identical(s.working, k.Working)
	for i, m := range [2]*nlp.Sparse{h, a} {
		ptr, ind := patternOf(m)
		same = same && vec.Identical(s.ptr[i], ptr) && vec.Identical(s.ind[i], ind)
	}
	return same
}
