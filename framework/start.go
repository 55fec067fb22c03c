package framework

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// start sets up the first iterate, as algorithm 4 of the thesis does.
func (s *solver) start() error {
	s.loadStart()
	err := s.evaluateIterate()
	if errors.Is(err, nlp.ErrUndefined) && s.leaveBounds() {
		err = s.evaluateIterate()
	}
	if err != nil {
		return err
	}
	s.scale.choose(s)
	if vec.FirstNonFinite(s.scale.rows) >= 0 { // a Jacobian with no entries to check
		return nlp.ErrUndefined
	}
	s.curvature.reset(s.n)
	// A model's first step does not depend on the multipliers.
	if warm := s.settings.Start; s.curvature.model == nil && (warm == nil || len(warm.Y) == 0) {
		return s.estimateMultipliers()
	}
	s.measure()
	return nil
}

// loadStart copies in the warm start, or the problem's, and moves it into the
// bounds.
func (s *solver) loadStart() {
	copy(s.at.x, s.spec.Start)
	if warm := s.settings.Start; warm != nil {
		copy(s.at.x, warm.X)
		copy(s.y, warm.Y)
		copy(s.z, warm.Z)
		floats.Scale(s.eval.sense, s.y)
		floats.Scale(s.eval.sense, s.z)
		copyWorking(&s.working, warm.Working)
	}
	for j, x := range s.at.x {
		s.at.x[j] = vec.Clamp(x, s.limits.XLower[j], s.limits.XUpper[j])
	}
}

// evaluateIterate evaluates the functions and first derivatives at the iterate.
func (s *solver) evaluateIterate() (err error) {
	if err = s.eval.values(&s.at); err == nil {
		s.jacobian, err = s.eval.derivatives(&s.at)
	}
	return err
}

// leaveBounds moves the iterate a little way inside its bounds, and reports
// whether it moved. Bounds often mark the edge of a function's domain.
func (s *solver) leaveBounds() bool {
	const margin = 1e-2
	before := slices.Clone(s.at.x)
	for j, x := range before {
		lo, hi := s.limits.XLower[j], s.limits.XUpper[j]
		gap := margin * min(max(1, math.Abs(x)), hi-lo)
		s.at.x[j] = vec.Clamp(x, lo+gap, hi-gap)
	}
	return !slices.Equal(before, s.at.x)
}
