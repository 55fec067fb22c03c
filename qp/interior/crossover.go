package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// exact is the relative residual of a point that lies on its working set.
	exact = 1e-11
	// crossoverRounds bounds the working sets of one attempt, and maxRefinements
	// the solves on each.
	crossoverRounds, maxRefinements = 2, 8
	// fewInfeasibilities, or one side in fewShare, is the most that are worth correcting. More mean
	// a point far from the solution, and their correction is usually a set that no point lies on.
	fewInfeasibilities, fewShare = 10, 100
	// An infeasibility counts only if it is solveMargin times the error of the solve.
	solveMargin = 100
	// Large entries of x and y cancel in Ax and Aᵀy and leave their rounding errors, so
	// residuals are measured against at least these shares of them.
	xShare, yShare = 1e-4, 1e-3
	// tiny keeps a divisor from zero.
	tiny = 1e-300
)

// crossover goes from an interior iterate to the solution itself, by the primal-dual
// active-set method from the estimated working set. Its steps are proximal, so on a
// degenerate problem they end near the iterate, where every inequality has slack.
type crossover struct {
	layout  *layout
	v, y    []float64 // as in iterate
	working []qp.Side // of the variables, and then of the rows
	unit    float64   // the size of x, up to 1, or of its rounding errors
	scale   float64   // of the terms of the dual equations
	u, rhs  []float64
	block   []float64
}

// attempt returns the number of working sets that it tried, and whether the last was
// primal and dual feasible. If so, point returns the solution. It replaces newton's factors.
func (c *crossover) attempt(from indicators, newton *newtonSystem) (workingSets int, ok bool) {
	l, it := from.layout, from.it
	size := l.n + l.m
	c.layout, c.working = l, vec.Resize(c.working, size)
	c.block = carve(c.block, span{&c.v, size}, span{&c.y, size}, span{&c.u, size})
	c.rhs = newton.rhs
	copy(c.v, it.v)
	copy(c.y, it.y)
	c.unit = max(min(1, it.res.xNorm), xShare*it.res.xNorm, tiny)
	from.workingSet(c.working[:l.n], c.working[l.n:])
	for round := 1; round <= crossoverRounds; round++ {
		changes, solved := c.solveOnWorkingSet(newton)
		if !solved || changes > max(fewInfeasibilities, len(l.sides)/fewShare) {
			return round, false
		}
		if changes == 0 {
			c.clip()
			return round, true
		}
	}
	return crossoverRounds, false
}

// point returns a view of the point and its working set.
func (c *crossover) point() qp.Point {
	n := c.layout.n
	return qp.Point{X: c.v[:n], Y: c.y[n:], Z: c.y[:n], Working: qp.WorkingSet{X: c.working[:n], C: c.working[n:]}}
}

// solveOnWorkingSet minimises on the working set by iterative refinement. It updates
// the set as soon as infeasibilities show, and counts the changes. It has not
// solved if there is no minimiser to be had.
func (c *crossover) solveOnWorkingSet(newton *newtonSystem) (changes int, solved bool) {
	c.moveOntoWorkingSet()
	if newton.factorWorkingSet(c.working) != nil {
		return 0, false
	}
	n, last := c.layout.n, math.Inf(1)
	for step := 0; ; step++ {
		residual := c.evaluate()
		if step > 0 {
			changes = c.updateWorkingSet(max(exact, solveMargin*residual))
			if changes > 0 || residual <= exact/10 {
				return changes, true
			}
			if newton.bare != nil && !(residual < roughest*last) { // the factors alone are too inaccurate
				newton.bare = nil
			} else if !(residual < last/2) || step >= maxRefinements {
				return c.updateWorkingSet(exact), residual <= 10*exact
			}
			last = residual
		}
		if newton.solveWithin(c.u, c.rhs, roughest) != nil || !kernel.Finite(c.u) {
			return 0, false
		}
		for k, side := range c.working {
			if k < n && side == qp.Free {
				c.v[k] += c.u[k]
			} else if k >= n && side != qp.Free {
				c.y[k] -= c.u[k]
			}
		}
	}
}

// moveOntoWorkingSet puts x on its active bounds, and drops the multipliers of the
// inactive rows.
func (c *crossover) moveOntoWorkingSet() {
	l := c.layout
	for k, side := range c.working {
		if k < l.n && side != qp.Free {
			c.v[k] = l.bound(k, side)
		} else if k >= l.n && side == qp.Free {
			c.y[k] = 0
		}
	}
}

// evaluate stores in rhs the residuals of the working set's equations, and returns
// their relative size. It sets the rows' values and the bounds' multipliers.
func (c *crossover) evaluate() float64 {
	l, n, rhs := c.layout, c.layout.n, c.rhs
	x, values, z, y := c.v[:n], c.v[n:], c.y[:n], c.y[n:]
	l.hessianProduct(z, x)
	csr.MulBoth(values, rhs[:n], l.p.A, x, y)
	clear(rhs[n:])
	for i, reg := range l.dualReg {
		values[i] += reg * y[i]
	}
	var primal, dual float64
	c.scale = larger(tiny, yShare*kernel.MaxAbs(y))
	for j, g := range l.p.G {
		c.scale = larger(larger(c.scale, g), z[j])
		z[j], rhs[j] = z[j]+g-rhs[j], 0
		if c.working[j] == qp.Free {
			dual = larger(dual, z[j])
			z[j], rhs[j] = 0, -z[j]
		}
	}
	for k := n; k < len(c.v); k++ {
		if c.working[k] != qp.Free {
			bound := l.bound(k, c.working[k])
			rhs[k] = bound - c.v[k]
			primal = larger(primal, rhs[k]/c.unitAt(bound))
		}
	}
	return max(primal, dual/c.scale)
}

// unitAt is the size against which a distance to the bound is measured. It shrinks
// with x, so that an SQP method's last, tiny steps get the right working set.
func (c *crossover) unitAt(bound float64) float64 { return larger(c.unit, bound) }

// updateWorkingSet adds the bounds that are violated and drops those whose
// multipliers have the wrong sign, by more than tol, and counts them.
func (c *crossover) updateWorkingSet(tol float64) (changes int) {
	for _, d := range c.layout.sides {
		switch side := &c.working[d.at]; {
		case *side == qp.Free && d.slack(c.v[d.at]) < -tol*c.unitAt(d.bound):
			*side, c.y[d.at] = qp.Side(-d.sign), 0
			changes++
		case *side == qp.Side(-d.sign) && float64(d.sign)*c.y[d.at] < -tol*c.scale:
			*side, c.y[d.at] = qp.Free, 0
			changes++
		}
	}
	return changes
}

// clip removes the wrong signs and bound violations that were too small to count.
func (c *crossover) clip() {
	for _, d := range c.layout.sides {
		if c.working[d.at] == qp.Side(-d.sign) && float64(d.sign)*c.y[d.at] < 0 {
			c.y[d.at] = 0
		}
	}
	c.layout.project(c.v[:c.layout.n])
}
