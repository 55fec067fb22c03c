package ocp

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// sampleQP is the QP of a real-time iteration. Its variables are the new plan, and not the
// step to it, so the bounds are the problem's own.
type sampleQP struct {
	qp.Problem
	solution qp.Result

	problem *Problem
	limits  nlp.Limits
	hessian *hessian
	learner *shiftedPairs // nil with the problem's own Hessian

	method      stagedQP
	convexifier convexifier
	// whole serves instead if the QP is the problem itself, so that its status is a proof.
	whole *auto.Solver

	weights, shift, product []float64
}

func newSampleQP(p *Problem, model *stagewise) *sampleQP {
	n, m := p.layout.dims()
	q := &sampleQP{problem: p, weights: make([]float64, m), shift: make([]float64, n), product: make([]float64, n)}
	q.G, q.CLower, q.CUpper = make([]float64, n), make([]float64, m), make([]float64, m)
	q.method.Yield, q.convexifier.sums = true, make([]float64, p.layout.nz())
	q.convexifier.trial.Reset(p.layout.nz(), p.layout.nz())
	if model != nil {
		q.learner = newShiftedPairs(model)
	} else if p.model.LinearQuadratic {
		q.whole = &auto.Solver{KKT: new(Riccati)}
	}
	return q
}

// build evaluates the problem and its derivatives at a plan, once, and returns the plan's
// residuals. Values that are not finite give [nlp.ErrUndefined].
func (q *sampleQP) build(plan *qp.Point) (nlp.Residuals, error) {
	p := q.problem
	kernel.ScaleTo(q.weights, -1, plan.Y)
	p.valuesAt, p.slopesAt = p.valuesAt[:0], p.slopesAt[:0]
	if err := p.evaluate(task{values: true, slopes: true, curvature: q.learner == nil, x: plan.X, sigma: 1, w: q.weights}); err != nil {
		return nlp.Residuals{}, err
	}
	a := p.publishJacobian()
	if !kernel.Finite(p.costs) || !kernel.Finite(p.rows) || !kernel.Finite(p.gradient) || !kernel.Finite(a.blocks.Data) {
		return nlp.Residuals{}, nlp.ErrUndefined
	}
	if q.hessian = p.hessian; q.learner != nil {
		q.hessian = q.learner.learn(plan, p.gradient, a)
	}
	q.H, q.A, q.Diagonal, q.XLower, q.XUpper = q.hessian, a, nil, q.limits.XLower, q.limits.XUpper
	q.hessian.Mul(q.G, plan.X)
	kernel.Elementwise(kernel.Sub, q.G, p.gradient, q.G)
	a.Mul(q.weights, plan.X)
	for i, c := range p.rows {
		offset := q.weights[i] - c
		q.CLower[i], q.CUpper[i] = q.limits.CLower[i]+offset, q.limits.CUpper[i]+offset
	}
	a.MulTrans(q.product, plan.Y)
	return q.limits.Residuals(&nlp.Evaluation{X: plan.X, Y: plan.Y, Z: plan.Z, C: p.rows, Gradient: p.gradient, JTY: q.product}), nil
}

// solve solves the QP that was built at the settings' start, and reports whether it has a
// point to show. The Hessian stays as it is if the QP is convex along its dynamics, which the
// method's first recursion tells.
func (q *sampleQP) solve(ctx context.Context, settings *qp.Settings) (found bool, err error) {
	r, p := &q.solution, q.problem
	r.Status, r.Iterations = nlp.Stalled, 0
	switch {
	case q.whole != nil:
		if err := q.whole.Solve(ctx, r, &q.Problem, settings); err != nil {
			return false, err
		}
	case q.method.load(&q.Problem, q.hessian, p.jacobian) || q.convexify(settings.Start.X):
		q.method.Solve(ctx, r, settings)
	default:
		return false, nil
	}
	return len(r.X) == len(q.G) && r.Check(q.Dims()) == nil, nil
}

// convexify adds a diagonal about the plan x, and loads the QP again.
func (q *sampleQP) convexify(x []float64) (convex bool) {
	q.convexifier.shiftTo(q.shift, q.hessian, vec.NormInf(q.problem.gradient))
	q.Diagonal = q.shift
	for j, d := range q.shift {
		q.G[j] -= d * x[j]
	}
	return q.method.load(&q.Problem, q.hessian, q.problem.jacobian)
}
