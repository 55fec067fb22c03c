package elastic

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// A projected search has at most maxProjections trial points, each a factor of
// backtrack nearer. Each costs a Hessian product, so they fall quickly.
const maxProjections, backtrack = 8, 4

// projectedSearch fixes many variables in one step, by projecting the step onto
// their bounds ([NW06], section 16.7).
type projectedSearch struct {
	start checkpoint
}

// run tries longer steps than s, and takes the first whose projection lowers the
// penalised objective by more than s would. It returns that length, and whether it
// moved. Projection would move active rows off their bounds, so there must be none.
// It stays near x, since far out on a level direction rounding spoils the objective.
func (p *projectedSearch) run(it *iterate, tol *tolerances, d *direction, s step, blocks blockRule) (float64, bool) {
	if !s.blocked() || s.blocker.k >= it.n || d.extended() || hasActiveRows(it) || !blocks.many(crossings(it, d, 1)) {
		return 0, false
	}
	p.start.save(it)
	p.project(it, d, s.length)
	target := it.merit()
	copy(it.value, p.start.x)
	for length, tries := 1.0, 0; tries < maxProjections && blocks.many(crossings(it, d, length)); length, tries = length/backtrack, tries+1 {
		p.project(it, d, length)
		if it.merit() < target && keepsHardRows(it, tol) && !tol.distant(kernel.MaxAbs(it.value[:it.n])) {
			d.move(it, tol, 0) // x is there already, and y follows
			fixOutward(it, d)
			relaxViolated(it, tol)
			return length, true
		}
		copy(it.value, p.start.x)
	}
	p.start.restore(it, tol)
	return 0, false
}

// project moves to the projection of a step from the start.
func (p *projectedSearch) project(it *iterate, d *direction, length float64) {
	for j, x := range p.start.x {
		it.value[j] = vec.Clamp(x+length*d.rate[j], it.lower[j], it.upper[j])
	}
	it.evaluate()
}

func hasActiveRows(it *iterate) bool {
	for k := it.n; k < len(it.side); k++ {
		if it.active(k) {
			return true
		}
	}
	return false
}

// crossings returns the number of variables that a step would take out of bounds.
func crossings(it *iterate, d *direction, length float64) int {
	count := 0
	for j, x := range it.value[:it.n] {
		if end := x + length*d.rate[j]; end < it.lower[j] || end > it.upper[j] {
			count++
		}
	}
	return count
}

// keepsHardRows reports whether the inactive hard rows are satisfied.
func keepsHardRows(it *iterate, tol *tolerances) bool {
	for k := it.n; k < len(it.side); k++ {
		if it.side[k] == qp.Free && !it.soft(k) && tol.crossedSide(it, k) != qp.Free {
			return false
		}
	}
	return true
}

// outwardSide returns the bound that variable j is on and that d points out of, or Free.
func outwardSide(it *iterate, d *direction, j int) qp.Side {
	switch rate := d.rate[j]; {
	case rate < 0 && it.value[j] <= it.lower[j]:
		return qp.Lower
	case rate > 0 && it.value[j] >= it.upper[j]:
		return qp.Upper
	}
	return qp.Free
}

// blockedByMany reports whether s goes nowhere, and many variables would block it
// alike. Fixed one at a time, each would cost an iteration.
func blockedByMany(it *iterate, d *direction, s step, blocks blockRule) bool {
	if !s.blocked() || s.blocker.at > 0 {
		return false
	}
	count := 0
	for j := range it.n {
		if outwardSide(it, d, j) != qp.Free {
			count++
		}
	}
	return blocks.many(count)
}

// fixOutward fixes all the variables that are on a bound and heading out.
func fixOutward(it *iterate, d *direction) {
	for j := range it.n {
		if side := outwardSide(it, d, j); side != qp.Free {
			it.activate(j, side)
		}
	}
}
