package levmar

import (
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/nlp"
)

const (
	epsilon = 0x1p-52
	// noiseMargin is the factor by which rounding errors may exceed their estimate.
	noiseMargin = 100
	// patience is the number of steps at the level of rounding that may fail to lower the
	// offset to progressShare of its least value.
	patience, progressShare = 3, 0.9
	// Where no step helps, a point is acceptable below this offset: the variables are
	// then within that many standard errors, times √m, of the solution.
	acceptableOffset = 1e-3
	// negligible is a step, relative to the point, or a slope, that counts as none.
	negligible = 1e-6
)

// state is what the stopping test makes of a point.
type state uint8

const (
	going     state = iota
	wavering        // the last step was too small for the sum of squares to judge, and did not help
	exhausted       // so were several
	converged
)

// stoppingTest decides when a solve ends, and with which status.
type stoppingTest struct {
	model     *model
	tolerance float64
	start     []float64
	step      []float64 // scratch

	size       float64 // Σ |xⱼ|·‖Jⱼ‖ over ‖r‖: the size of the terms that make up the residuals
	noise      float64 // the share of the sum of squares that is rounding error
	least      float64 // the least ‖Qᵀr‖ at the level of rounding, or zero above it
	failures   int
	deficiency int // the least so far
}

// observe takes in a new point, at which the model has been made.
func (t *stoppingTest) observe(pt *point) state {
	m := t.model
	if pt.norm < smallest {
		return converged
	}
	t.size, t.deficiency = 0, min(t.deficiency, m.deficiency())
	for j := range pt.x {
		t.size += t.term(pt, j)
	}
	t.noise = min(epsilon*(1+t.size), 1.0/noiseMargin)
	offset := m.offset()
	switch {
	case t.met():
		return converged
	case offset*offset > noiseMargin*t.noise:
		t.least = 0
	case t.least == 0 || offset*pt.norm < progressShare*t.least:
		t.least = offset * pt.norm
	default:
		if t.failures++; t.failures >= patience {
			return exhausted
		}
		return wavering
	}
	return going
}

// magnitude returns that of variable j. It has a floor, since a solution may be zero.
func (t *stoppingTest) magnitude(pt *point, j int) float64 {
	return max(math.Abs(pt.x[j]), epsilon*math.Abs(t.start[j]))
}

// term returns variable j's part of t.size.
func (t *stoppingTest) term(pt *point, j int) float64 {
	return t.magnitude(pt, j) * (t.model.lengths[j] / pt.norm)
}

// met reports whether the offset is within the tolerance, or is that of rounding errors.
func (t *stoppingTest) met() bool {
	offset := t.model.offset()
	return offset <= t.tolerance || offset <= epsilon*(1+t.size) && t.stepIsNegligible()
}

// stepIsNegligible reports whether the Gauss–Newton step is tiny beside the point.
func (t *stoppingTest) stepIsNegligible() bool {
	m := t.model
	q := t.step[:m.rank]
	copy(q, m.c)
	backSubstitute(q, m.r, m.n)
	return norm(q) <= negligible*t.size
}

// verdict grades the last point that was observed, from which no step is to be taken. smooth
// confirms the estimate of rounding errors, where that alone excuses a large offset.
func (t *stoppingTest) verdict(pt *point, smooth func() bool) (status nlp.Status, reason string) {
	m := t.model
	switch {
	case pt.norm < smallest:
		return nlp.Optimal, ""
	case m.offset() > max(t.tolerance, acceptableOffset) && m.cosine > negligible && !smooth():
		return nlp.Stalled, "the residuals do not change as their Jacobian says: it is wrong, or they have a pole, a jump or noise here"
	case t.met():
		if epsilon*t.size*noiseMargin >= 1 { // the fit is exact, so nothing can be better
			return nlp.Optimal, ""
		}
		return t.gradeRank()
	case m.offset() <= acceptableOffset || m.cosine <= negligible || m.offset()*negligible*t.size >= 1 && t.stepIsNegligible():
		if status, reason := t.gradeRank(); status != nlp.Optimal {
			return status, reason
		}
		return nlp.Acceptable, "no step makes progress; noise, or a singular Jacobian, keeps the offset above the tolerance"
	}
	return nlp.Stalled, "no step lowers the sum of squares, although the Jacobian says that one should: it is wrong, or nearly singular"
}

// gradeRank grades a stationary point by what the Jacobian has ceased to show.
func (t *stoppingTest) gradeRank() (status nlp.Status, reason string) {
	m := t.model
	lost := m.deficiency() > t.deficiency
	for _, j := range m.perm[m.rank:] {
		if m.lengths[j] == 0 && m.deficiency() > 0 {
			if status = nlp.Acceptable; lost || m.rank == 0 {
				status = nlp.Stalled
			}
			return status, fmt.Sprintf("parameter %d has no effect on the residuals here, so the point may be on a plateau", j)
		}
	}
	if lost {
		return nlp.Acceptable, "the parameters' effects have become dependent on the way, so a better fit may lie elsewhere"
	}
	return nlp.Optimal, ""
}
