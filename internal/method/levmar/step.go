package levmar

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

const (
	// A step is accepted if it achieves acceptedRatio of the predicted fall. Below poorRatio
	// the region shrinks, by at most leastKept, and above goodRatio it doubles.
	acceptedRatio, poorRatio, goodRatio = 1e-4, 0.25, 0.75
	leastKept                           = 0.1
	// A correction is of second order if it is at most correctionShare of its step.
	correctionShare, maxCorrections = 0.5, 2
)

// stepper finds the next point from the model at the present one.
type stepper struct {
	problem Problem
	bounds  *Bounds
	model   *model
	region  region
	history history

	spare                            point
	q, undamped, corrected, residual []float64
}

// step makes next a point after pt, and reports whether it found one. noise is the share
// of the sum of squares that is rounding error. If not even the Gauss–Newton step would
// remove much more, the sum cannot judge steps, and any is taken that does it no harm.
func (s *stepper) step(next, pt *point, noise float64) (found bool) {
	m, r := s.model, &s.region
	r.rescale()
	offset := m.offset()
	blind := offset*offset <= noiseMargin*noise
	for first := true; r.radius > 0; first = false {
		r.step(s.q, s.undamped)
		length, inside := r.length(s.q), s.place(next.x, pt.x, s.q)
		if first && r.damping == 0 && inside && s.extrapolate(next, pt, blind, noise) {
			return true
		}
		landed := !inside && s.confine(next.x, pt.x)
		predicted := m.fall(s.q, s.residual)
		if math.IsNaN(length) || inside && !blind && predicted <= noise || length <= epsilon*epsilon*m.norm {
			return false
		}
		fall := math.Inf(-1)
		if predicted > 0 {
			fall = s.try(next, pt)
		}
		if (blind || landed && predicted <= noise) && fall >= -noiseMargin*noise {
			s.history.record(m, s.q, s.undamped)
			return true
		}
		if inside && !blind && fall < goodRatio*predicted {
			fall = s.correct(next, pt, fall, predicted)
		}
		accepted := predicted > 0 && fall >= acceptedRatio*predicted
		if !accepted && r.restrainLeaps(s.q, pt.x) {
			fall = 0 // what it came to says nothing of the other variables
		}
		if s.resize(length, fall, predicted); accepted {
			s.history.record(m, s.q, s.undamped)
			return true
		}
	}
	return false
}

// place stores the end of the step q from x in dst, and reports whether it is within the bounds.
func (s *stepper) place(dst, x, q []float64) (inside bool) {
	inside = true
	for k, j := range s.model.perm {
		dst[j] = x[j] + q[k]*s.model.unit(k)
		inside = inside && s.bounds.clamp(j, dst[j]) == dst[j]
	}
	return inside
}

// confine pins each variable that s.q takes past a bound to that bound, and solves for the
// others again, until the end dst is inside. It reports whether one has moved onto its bound.
func (s *stepper) confine(dst, x []float64) (landed bool) {
	m, r, fixed := s.model, &s.region, s.corrected
	clear(fixed)
	for {
		more := false
		for k, j := range m.perm {
			if end := s.bounds.clamp(j, dst[j]); end != dst[j] && !r.pinned[k] {
				r.pinned[k], fixed[k], dst[j] = true, (end-x[j])/m.unit(k), end
				more, landed = true, landed || end != x[j]
			}
		}
		if !more {
			return landed
		}
		copy(s.q, m.c)
		m.addProduct(s.q, fixed)
		r.factorise(r.damping)
		r.solve(s.q, s.q)
		for k, j := range m.perm {
			if r.pinned[k] {
				s.q[k] = fixed[k]
			} else {
				dst[j] = x[j] + s.q[k]*m.unit(k)
			}
		}
	}
}

// try evaluates trial, and returns the share of pt's sum of squares that it removes.
func (s *stepper) try(trial, pt *point) (fall float64) {
	if !trial.evaluate(s.problem) {
		return math.Inf(-1)
	}
	ratio := trial.norm / pt.norm
	return (1 - ratio) * (1 + ratio)
}

// correct bends the step s.q to next, so that it follows a curved valley. The residuals at
// its end show what the model has missed, and the same factors give the step that makes
// up for that. It returns the fall at the best point, which it leaves in next.
func (s *stepper) correct(next, pt *point, fall, predicted float64) float64 {
	m, r := s.model, &s.region
	limit := correctionShare * r.length(s.q)
	for k := 0; k < maxCorrections && fall < goodRatio*predicted && !math.IsInf(fall, -1); k++ {
		kernel.ScaleTo(m.work, -1/m.norm, next.r)
		m.project(s.residual, m.work)
		m.addProduct(s.residual, s.q)
		for i, v := range s.residual {
			s.residual[i] = -v
		}
		r.solve(s.corrected, s.residual)
		for i, v := range s.corrected {
			s.residual[i] = v - s.q[i]
		}
		if !(r.length(s.residual) <= limit) || !s.place(s.spare.x, pt.x, s.corrected) {
			break
		}
		better := s.try(&s.spare, pt)
		if better <= fall {
			break
		}
		*next, s.spare, fall = s.spare, *next, better
		s.q, s.corrected = s.corrected, s.q
	}
	return fall
}

// extrapolate tries the step that the history suggests, and reports whether next is its end.
func (s *stepper) extrapolate(next, pt *point, blind bool, noise float64) bool {
	m := s.model
	if !s.history.extrapolate(s.corrected, m, s.undamped, s.residual) || !s.place(s.spare.x, pt.x, s.corrected) {
		return false
	}
	least := poorRatio * m.offset() * m.offset()
	if blind {
		least = -noiseMargin * noise
	}
	if s.try(&s.spare, pt) < least {
		return false
	}
	*next, s.spare = s.spare, *next
	s.history.record(m, s.corrected, s.undamped)
	return true
}

// resize adapts the region to a step of the given length.
func (s *stepper) resize(length, fall, predicted float64) {
	switch r := &s.region; {
	case !(predicted > 0) || fall < poorRatio*predicted:
		share := 0.5
		if fall < 0 {
			share = max(leastKept, 0.5*predicted/(predicted-fall/2)) // about where a parabola has its minimum
		}
		if !(share <= 0.5) {
			share = 0.5
		}
		r.radius, r.damping = share*min(r.radius, length), r.damping/share
	case fall >= goodRatio*predicted || r.damping == 0:
		r.radius, r.damping = 2*length, r.damping/2
	}
}
