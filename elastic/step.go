package elastic

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// take moves along the direction, and updates the working set for the limits
// that the step passes and the one that ends it.
func (e *method) take(s step) {
	refining := e.minimised() && !e.extend
	e.dropped = e.dropped[:0]
	if e.projectedSearch(s) || e.fixOutward(s) {
		return
	}
	e.move(s.length)
	e.settled++ // until a change below undoes it
	for _, b := range e.breakpoints[:s.passed] {
		if b.inwards {
			e.drop(b.k)
		} else {
			e.relax(b.k, b.side)
		}
	}
	b := s.blocker
	if b.side != qp.Free {
		e.hold(b.k, b.side)
		e.blocked++
	}
	e.evaluate()
	e.dropSatisfied()

	if !refining || !e.minimised() {
		e.count("single", s.length)
	}
	if !e.minimised() || e.extend {
		e.barred = e.barred[:0]
	}
	e.extend = e.extend && e.minimised()
	if b.side != qp.Free && s.length > b.at {
		e.noteDegenerate()
	}
}

// move changes x by the given multiple of the direction. The multipliers become
// those of the direction's end, the best estimate whatever the length.
func (e *method) move(length float64) {
	x := e.value[:e.n]
	floats.AddScaled(x, length, e.rate[:e.n])
	for i, dy := range e.dy {
		if e.extend && e.relaxed[e.n+i] {
			dy *= length
		}
		e.mult[e.n+i] += dy
	}
	e.length = kernel.MaxAbs(x)
	e.reach = max(e.reach, e.length)
}

// dropSatisfied ends the ℓ1 relaxation of hard rows that are no longer violated.
// From then on no step may violate them.
func (e *method) dropSatisfied() {
	if e.relaxation != qp.L1 {
		return
	}
	for k := e.n; k < len(e.side); k++ {
		if e.relaxed[k] && !e.soft(k) && -float64(e.side[k])*e.residual(k) <= e.tolerance(k, e.side[k])/2 {
			e.drop(k)
		}
	}
}
