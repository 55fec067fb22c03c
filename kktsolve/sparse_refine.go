package kktsolve

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/ldl"
	"github.com/sqpkit/sqpkit/internal/linalg/refine"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// sparseRefiner solves with a sparse factorisation, and refines the solution
// until each row's residual is within a goal or that row's rounding level.
type sparseRefiner struct {
	matrix *ldl.Matrix
	factor factors

	loop  refine.Loop
	gmres krylov.GMRES
	own   []float64 // b and x, unless the caller's vectors will do

	passes int // through the factors, in the last solve
	goal   float64
	terms  []float64 // |K|·|x|; empty until they are needed
}

// quality grades a solution.
type quality uint8

const (
	accurate  quality = iota // as asked, or as near as rounding allows
	usable                   // about half the digits are right
	useless                  // fewer are
	undefined                // the right-hand side is not finite
)

const (
	// roundingLevel is the residual that rounding alone leaves, relative to the
	// terms of a row.
	roundingLevel = 0x1p-47
	// smallUnits is the ratio of units between rows that working precision covers.
	smallUnits = 1e-6
	// stallMargin is how far above its goal refinement may stall and still count
	// as accurate: no other pivots would do much better.
	stallMargin    = 16
	usableResidual = 1e-7

	maxSparseRefinements    = 10
	rescueCycles, rescueDim = 2, 8 // the restarts of GMRES, and the steps in each
)

// solveTo is SolveTo with the present factors.
func (f *sparseRefiner) solveTo(dst, rhs []float64, accuracy float64, p pivoting) quality {
	if f.matrix.Len() == len(dst) {
		return f.solve(dst, rhs, accuracy, p)
	}
	x, b := f.gather(rhs)
	q := f.solve(x, b, accuracy, p)
	clear(dst)
	f.scatter(dst, x)
	return q
}

// gather returns room for a solution, and rhs, on the nodes of the matrix.
func (f *sparseRefiner) gather(rhs []float64) (x, b []float64) {
	n := f.matrix.Len()
	f.own = vec.Resize(f.own, 2*n)
	x, b = f.own[:n], f.own[n:]
	for v, label := range f.matrix.Label {
		b[v] = rhs[label]
	}
	return x, b
}

func (f *sparseRefiner) scatter(dst, x []float64) {
	for v, label := range f.matrix.Label {
		dst[label] = x[v]
	}
}

func (f *sparseRefiner) apply(dst, b []float64) {
	f.passes++
	f.factor.Solve(dst, b)
}

// solve works on the nodes of the matrix.
//
// The goal is accuracy·‖b‖. At working precision it is far below the rounding
// level of b, so that rows in small units are solved well too; but missing
// that goal is not an error.
func (f *sparseRefiner) solve(x, b []float64, accuracy float64, p pivoting) quality {
	f.goal, f.terms = max(accuracy, smallUnits*roundingLevel)*kernel.MaxAbs(b), f.terms[:0]
	f.passes = 0
	f.apply(x, b)
	left := f.loop.Improve(x, b, refine.Method{Apply: f.apply, Measure: f.measure, Target: 1, Steps: maxSparseRefinements})
	if left.Strict <= stallMargin {
		return accurate
	}
	if p == thresholdPivots { // stable, so a stall is most likely the system's own
		if q := f.grade(x, b, accuracy); q != useless {
			return q
		}
	}
	f.loop.Improve(x, b, refine.Method{Apply: f.rescue, Measure: f.measure, Target: 1, Steps: rescueCycles})
	return f.grade(x, b, accuracy)
}

// grade judges an x that refinement could not improve, and lowers the goal to
// the accuracy that the caller asked for.
func (f *sparseRefiner) grade(x, b []float64, accuracy float64) quality {
	accuracy = max(accuracy, roundingLevel)
	f.goal = accuracy * kernel.MaxAbs(b)
	switch excess := f.loop.Improve(x, b, refine.Method{Measure: f.measure}).Strict; {
	case excess <= stallMargin:
		return accurate
	case excess*accuracy <= usableResidual:
		return usable
	case !kernel.Finite(b):
		return undefined
	}
	return useless
}

// measure returns the largest ratio of a row's residual to what is asked of it.
func (f *sparseRefiner) measure(residual, x, b []float64) refine.Error {
	if f.matrix.Residual(residual, b, x); !kernel.Finite(residual) {
		return refine.Error{Strict: math.NaN()}
	}
	if kernel.MaxAbs(residual) <= f.goal {
		return refine.Error{}
	}
	if len(f.terms) == 0 { // those of the first x stay, or a diverging x would raise its own limit
		f.terms = vec.Resize(f.terms, len(x))
		f.matrix.AbsMul(f.terms, x)
	}
	worst, terms := 0.0, f.terms[:len(residual)]
	for i, r := range residual {
		if limit := f.goal + roundingLevel*terms[i]; math.Abs(r) > worst*limit {
			worst = math.Abs(r) / limit
		}
	}
	return refine.Error{Strict: worst}
}

// rescue solves by GMRES, with the factors as its preconditioner. A few poor
// pivots leave an error of low rank, on which refinement stalls but GMRES
// needs a step for each. That is far cheaper than another factorisation.
func (f *sparseRefiner) rescue(dst, rhs []float64) {
	clear(dst)
	f.gmres.Solve(dst, rhs, f.matrix, (*factorInverse)(f), krylov.Goal{Residual: f.goal, Steps: rescueDim})
}

// factorInverse is a refiner's factorisation as an operator.
type factorInverse sparseRefiner

func (f *factorInverse) Mul(dst, v []float64) { (*sparseRefiner)(f).apply(dst, v) }
