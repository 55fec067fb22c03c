package sqp

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// farStep is the length, relative to x, beyond which no model is believed.
	farStep = 10
	// elasticPull is how many times as hard as the objective the violation pulls
	// on an elastic step.
	elasticPull = 10
	// negligibleViolation is θ over the slope of f, below which a step is there
	// for the objective's sake. It is the filter's θmin.
	negligibleViolation = 1e-4
)

// direction is the solution of a QP, kept while other QPs are solved.
type direction struct {
	p, y    []float64
	working qp.WorkingSet
	exact   bool // as in iterate.Iterate
	kind    iterate.Kind
	shift   float64
	model   filter.Trial // without its end point and length
}

func newDirection(a *iterate.Arena) direction {
	return direction{p: a.Vector(a.N), y: a.Vector(a.M), working: a.WorkingSet()}
}

// take copies into d the solution of q, which was built at it, with what the model
// predicts along it.
func (d *direction) take(q *subproblem.QP, kind iterate.Kind, it *iterate.Iterate, b *evaluate.Bounds) {
	r := &q.Solution
	copy(d.p, r.X)
	copy(d.y, r.Y)
	d.kind, d.shift, d.exact = kind, q.Shift, r.Exact
	deep.CopyWorking(&d.working, r.Working)
	d.model = filter.Trial{
		From:      b.Pair(&it.Point),
		Slope:     floats.Dot(it.Gradient, d.p),
		Curvature: q.ShiftedCurvature(d.p),
		Remaining: b.Violation(q.Linearized(d.p)),
	}
}

// move returns the move by α along d, with the multipliers y.
func (d *direction) move(alpha float64, y []float64) *step.Move {
	return &step.Move{Kind: d.kind, Length: alpha, Shift: d.shift, Y: y, Working: d.working, Exact: d.exact}
}

// directionFinder gives a line search its directions.
type directionFinder struct {
	mover        *step.Mover
	qps          *subproblem.Solver
	inertia      inertiaCorrection
	projection   projection
	examining    bool // its steps are for the stopping test
	inconsistent bool // the last QP was
}

func newDirectionFinder(mover *step.Mover, qps *subproblem.Solver, it *iterate.Iterate) directionFinder {
	return directionFinder{mover: mover, qps: qps, inertia: inertiaCorrection{bounds: &mover.Problem.Bounds, radius: farStep * it.Magnitude()}}
}

// find solves the QP at it into d. If that is inconsistent, one elastic step lets
// the objective lead to a better place; a second would only be a slow kind of
// restoration. So is the first, for a system of equations.
func (f *directionFinder) find(ctx context.Context, d *direction, it *iterate.Iterate) (found bool, err error) {
	if err := f.mover.Problem.Linearize(&it.Point); err != nil {
		return false, err
	}
	if f.projects() {
		return f.projection.find(d, it, f.mover), nil
	}
	h, err := f.mover.Hessian.At(it)
	if err != nil {
		return false, err
	} else if f.projects() { // second derivatives have just proved absent
		return f.projection.find(d, it, f.mover), nil
	}
	// A fresh model is the identity, whatever the problem's units. The shift
	// keeps its step about as long as x.
	nu := 0.0
	if f.mover.Hessian.Fresh(h, it.Gradient) {
		nu = max(0, gradientShift(it)-1)
	}
	q := f.qps.Step()
	if q.Build(it, h, it.Gradient); f.examining {
		q.Sharpen(it)
	}
	verdict, err := f.inertia.solve(ctx, d, q, it, nu, iterate.Newton)
	again := f.inconsistent
	f.inconsistent = verdict == subproblem.Inconsistent
	if !f.inconsistent || again || !it.HasSlope() {
		return verdict == subproblem.Found, err
	}
	test, pull := f.mover.Test, elasticPull*max(1, vec.NormInf(it.Gradient))
	q = f.qps.Auxiliary()
	q.Build(it, h, it.Gradient)
	q.Soften(qp.L2, pull/max(test.Problem.EuclideanViolation(it.C), test.Tolerance))
	verdict, err = f.inertia.solve(ctx, d, q, it, nu, iterate.Elastic)
	return verdict == subproblem.Found, err
}

// projects reports whether directions come from a model's inverse. A QP solver or a back end
// of the user's keeps its work.
func (f *directionFinder) projects() bool {
	return f.mover.Problem.M == 0 && f.mover.Hessian.Invertible() && f.qps.Replaceable()
}

// gradientShift returns the shift with which a gradient step is about as long
// as x.
func gradientShift(it *iterate.Iterate) float64 {
	const leastGradient = 1e-8 // keeps the shift positive at a stationary point
	return max(vec.NormInf(it.Gradient), leastGradient) / it.Magnitude()
}
