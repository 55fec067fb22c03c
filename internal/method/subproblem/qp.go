// Package subproblem builds and solves the QPs of an outer method: for steps,
// corrections, restoration and multiplier estimates.
package subproblem

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// satisfied is the relative excess up to which a linear constraint holds: what
// rounding leaves after a step onto it.
const satisfied = 1e-11

// QP is a quadratic program for a step from an iterate, with its latest solution.
// Call Build, then any of the methods that alter it, then Solve.
type QP struct {
	qp.Problem
	Settings qp.Settings
	Start    qp.Point
	Solution qp.Result
	Shift    float64 // ν
	// Private keeps q from the user's QP and KKT solvers. Those may take no Hessian but the
	// problem's or the model's, and this one is from differences.
	Private bool

	solver    *Solver
	auxiliary bool      // the default method serves where the user's cannot
	c         []float64 // the constraints' values at the iterate

	// A truncated QP was last built at this iteration, in these units.
	index int
	units *iterate.Units

	diagonal, penalty []float64 // storage for the problem's, which may be nil
}

// Build sets q to the QP with Hessian h and gradient g over the constraints as
// linearised at it, warm-started from its working set.
func (q *QP) Build(it *iterate.Iterate, h nlp.Operator, g []float64) {
	s := q.solver
	q.H, q.G, q.A, q.Diagonal, q.Penalty, q.Shift, q.c = h, g, it.Jacobian, nil, nil, 0, it.C
	q.Private = s.Hessian.Measured()
	if q.XLower == nil {
		a := s.Arena
		q.XLower, q.XUpper, q.CLower, q.CUpper = a.Vector(a.N), a.Vector(a.N), a.Vector(a.M), a.Vector(a.M)
		q.Solution.Point = qp.Point{X: a.Vector(a.N)[:0], Y: a.Vector(a.M)[:0], Z: a.Vector(a.N)[:0], Working: a.WorkingSet()}
	}
	b := s.Test.Problem
	for j, x := range it.X {
		q.XLower[j], q.XUpper[j] = b.XLower[j]-x, b.XUpper[j]-x
	}
	q.setConstant(it.C)
	q.Start.X, q.Start.Y, q.Start.Z, q.Start.Working = nil, it.Y, nil, it.Working
	o := &q.Settings
	o.Start, o.Convex, o.WellScaled, o.Logger = &q.Start, true, true, s.Logger
	o.Tolerance, o.MaxIterations = s.Accuracy(it), s.MaxIterations
	if q.Truncated() {
		q.truncate(it)
	}
}

// setConstant makes c the constraints' values at a zero step.
func (q *QP) setConstant(c []float64) {
	b := q.solver.Test.Problem
	for i, v := range c {
		q.CLower[i], q.CUpper[i] = b.CLower[i]-v, b.CUpper[i]-v
	}
}

// Correct gives the constraints the constant c(x+p) − Jp, where trial is c(x+p).
// That carries their curvature along p: (3.29) of [Rose].
func (q *QP) Correct(p, trial []float64) {
	constant := q.solver.constraintScratch()
	q.A.Mul(constant, p)
	q.setConstant(floats.SubTo(constant, trial, constant))
}

// Confine keeps each component of the step within radius.
func (q *QP) Confine(radius float64) {
	for j := range q.XLower {
		q.XLower[j], q.XUpper[j] = max(q.XLower[j], -radius), min(q.XUpper[j], radius)
	}
}

// Soften charges for the constraints' violation, at the given price.
// Linear ones that hold stay hard, so that they never have to be satisfied twice.
func (q *QP) Soften(norm qp.Norm, price float64) {
	if len(q.c) == 0 {
		return
	}
	b := q.solver.Test.Problem
	q.penalty = vec.Resize(q.penalty, len(q.c))
	q.Penalty, q.Norm = q.penalty, norm
	for i, c := range q.c {
		q.Penalty[i] = price
		if b.Linear(i) && math.Abs(b.Excess(i, c)) <= satisfied*max(1, math.Abs(c)) {
			q.Penalty[i] = math.Inf(1)
			q.Relax(i)
		}
	}
}

// Relax moves the bounds of constraint i so that a zero step meets them.
func (q *QP) Relax(i int) {
	q.CLower[i], q.CUpper[i] = min(q.CLower[i], 0), max(q.CUpper[i], 0)
	if q.solver.Test.Problem.Equality(i) {
		q.CLower[i], q.CUpper[i] = 0, 0
	}
}

// SetShift adds nu times the identity to the Hessian.
func (q *QP) SetShift(nu float64) {
	q.Shift, q.Diagonal = nu, nil
	if nu > 0 {
		q.diagonal = vec.Resize(q.diagonal, len(q.G))
		q.Diagonal = q.diagonal
		vec.Fill(q.Diagonal, nu)
	}
}

// Linearized returns c + Jp, which is valid until the next call on any QP.
func (q *QP) Linearized(p []float64) []float64 {
	values := q.solver.constraintScratch()
	if len(values) > 0 {
		q.A.Mul(values, p)
		for i, c := range q.c {
			values[i] += c
		}
	}
	return values
}

// Curvature returns pᵀHp, without the shift.
func (q *QP) Curvature(p []float64) float64 {
	if q.H == nil {
		return 0
	}
	hp := q.solver.variableScratch()
	q.H.Mul(hp, p)
	return floats.Dot(hp, p)
}

// ShiftedCurvature returns pᵀ(H + νI)p.
func (q *QP) ShiftedCurvature(p []float64) float64 {
	sum := q.Curvature(p)
	for j, d := range q.Diagonal {
		sum += d * p[j] * p[j]
	}
	return sum
}
