package kktsolve

import (
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// snapshot is what is known of the last system, to tell how the next one differs.
// Comparing with it is much faster than finding the reduced pattern again.
type snapshot struct {
	free, working []bool
	stamps        [2]scaled.Stamp // of H and A
	stamped       bool
	ptr, ind      [2][]int // of H and A
	hasPatterns   bool
}

func patternOf(m *nlp.Sparse) (ptr, ind []int) {
	if m == nil {
		return nil, nil
	}
	return m.Ptr, m.Ind
}

func stampsOf(k *System) (stamps [2]scaled.Stamp, ok bool) {
	h, hasH := scaled.StampOf(k.H)
	a, hasA := scaled.StampOf(k.A)
	return [2]scaled.Stamp{h, a}, hasH && hasA
}

func (s *snapshot) forget() { s.stamped, s.hasPatterns = false, false }

func (s *snapshot) takeMasks(k *System) {
	s.free, s.working = append(s.free[:0], k.Free...), append(s.working[:0], k.Working...)
}

func (s *snapshot) takePatterns(h, a *nlp.Sparse) {
	s.hasPatterns = true
	for i, m := range [2]*nlp.Sparse{h, a} {
		ptr, ind := patternOf(m)
		s.ptr[i], s.ind[i] = append(s.ptr[i][:0], ptr...), append(s.ind[i][:0], ind...)
	}
}

func (s *snapshot) sameMasks(k *System) bool {
	return vec.Identical(s.free, k.Free) && vec.Identical(s.working, k.Working)
}

// sameEntries reports whether k is known to differ in Σ and D at most, as the systems of
// one interior-point solve do.
func (s *snapshot) sameEntries(k *System) bool {
	stamps, ok := stampsOf(k)
	return ok && s.stamped && stamps == s.stamps && s.sameMasks(k)
}

func (s *snapshot) samePattern(k *System, h, a *nlp.Sparse) bool {
	same := s.hasPatterns && s.sameMasks(k)
	for i, m := range [2]*nlp.Sparse{h, a} {
		ptr, ind := patternOf(m)
		same = same && vec.Identical(s.ptr[i], ptr) && vec.Identical(s.ind[i], ind)
	}
	return same
}
