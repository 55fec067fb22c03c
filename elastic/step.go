package elastic

import "github.com/sqpkit/sqpkit/qp"

// ending says why a step has the length that it has.
type ending uint8

const (
	ordinary  ending = iota // it ends at a bound or a minimiser
	level                   // the objective is constant from there on, to the tolerance
	ray                     // nothing ends it
	arbitrary               // there is no minimiser, but the verifier does not confirm a ray
)

// step is the outcome of a line search.
type step struct {
	length  float64
	blocker event   // the constraint that ends it, if its side is not Free
	passed  []event // the breakpoints that it goes over
	ending  ending
}

func (s *step) blocked() bool { return s.blocker.side != qp.Free }

// degenerate reports whether the step goes past the bound that blocks it.
func (s *step) degenerate() bool { return s.blocked() && s.length > s.blocker.at }

// apply moves along d, and updates the working set for the bounds that the step
// passes and the one that ends it.
func (s *step) apply(it *iterate, tol *tolerances, d *direction) {
	d.move(it, tol, s.length)
	it.settled++ // until a change below undoes it
	for _, b := range s.passed {
		if b.inwards {
			it.drop(b.k)
		} else {
			it.relax(b.k, b.side)
		}
	}
	if s.blocked() {
		it.activate(s.blocker.k, s.blocker.side)
	}
	it.evaluate()
	dropSatisfied(it, tol)
}

// dropSatisfied ends the ℓ1 relaxation of hard rows that are no longer violated.
// From then on no step may violate them.
func dropSatisfied(it *iterate, tol *tolerances) {
	if it.relaxation != qp.L1 {
		return
	}
	for k := it.n; k < len(it.side); k++ {
		if it.relaxed[k] && !it.soft(k) && -float64(it.side[k])*it.residual(k) <= tol.primal(it, k, it.side[k])/2 {
			it.drop(k)
		}
	}
}
