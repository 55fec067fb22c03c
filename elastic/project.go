package elastic

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// maxBends bounds the trial points of a projected search.
const maxBends = 8

// projectedSearch tries longer steps than s, bent back onto the bounds, and takes
// the first that lowers the penalised objective by more than s would. It fixes
// all the variables that reach a bound, and reports whether it moved. Bending
// would pull held rows off their limits, so there must be none. It stays near x,
// since far out along a level direction rounding spoils the objective.
func (e *method) projectedSearch(s step) bool {
	if s.blocker.side == qp.Free || s.blocker.k >= e.n || e.extend || e.holdsRows() || e.crossings(1) == 0 {
		return false
	}
	e.save()
	e.bend(s.length)
	target := e.merit()
	copy(e.value, e.saved.x)
	for length, tries := 1.0, 0; tries < maxBends && e.crossings(length) > 0; length, tries = length/4, tries+1 {
		if e.bend(length); e.merit() < target && e.keepsHardRows() && !e.distant(kernel.MaxAbs(e.value[:e.n])) {
			e.acceptBend(length)
			return true
		}
		copy(e.value, e.saved.x)
	}
	e.restore()
	return false
}

func (e *method) holdsRows() bool {
	for k := e.n; k < len(e.side); k++ {
		if e.held(k) {
			return true
		}
	}
	return false
}

// crossings returns the number of bounds that a step would cross, if that is
// enough for a block change, and otherwise zero.
func (e *method) crossings(length float64) int {
	count := 0
	for j, x := range e.value[:e.n] {
		if x += length * e.rate[j]; x < e.lower[j] || x > e.upper[j] {
			count++
		}
	}
	if !e.many(count) {
		return 0
	}
	return count
}

// bend moves to the projection of a step from the checkpoint.
func (e *method) bend(length float64) {
	for j, x := range e.saved.x {
		e.value[j] = vec.Clamp(x+length*e.rate[j], e.lower[j], e.upper[j])
	}
	e.evaluate()
}

func (e *method) keepsHardRows() bool {
	for k := e.n; k < len(e.side); k++ {
		if e.side[k] == qp.Free && !e.soft(k) && e.misplaced(k) != qp.Free {
			return false
		}
	}
	return true
}

func (e *method) acceptBend(length float64) {
	e.move(0)
	for j, rate := range e.rate[:e.n] {
		if rate < 0 && e.value[j] == e.lower[j] {
			e.hold(j, qp.Lower)
		} else if rate > 0 && e.value[j] == e.upper[j] {
			e.hold(j, qp.Upper)
		}
	}
	e.relaxViolated()
	e.count("projected", length)
}

// fixOutward fixes at once all the variables that are on a bound and heading out,
// if there are many, and reports whether it did. One at a time, each would cost
// an iteration that goes nowhere. It may make the working set dependent, so it
// is kept for the start, before any constraint has been dropped.
func (e *method) fixOutward(s step) bool {
	if s.blocker.side == qp.Free || s.blocker.at > 0 || e.priced {
		return false
	}
	outward := e.blockers[:0]
	for j, rate := range e.rate[:e.n] {
		if rate < 0 && e.value[j] <= e.lower[j] {
			outward = append(outward, event{k: j, side: qp.Lower})
		} else if rate > 0 && e.value[j] >= e.upper[j] {
			outward = append(outward, event{k: j, side: qp.Upper})
		}
	}
	if e.blockers = outward; !e.many(len(outward)) {
		return false
	}
	for _, b := range outward {
		e.hold(b.k, b.side)
	}
	e.extend = false
	e.count("fix", 0)
	return true
}
