package interior

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// provable is the least violation that rounding leaves any hope of certifying.
	provable = 1e-8
	// distanceWeight is light, so that a certificate soon outgrows the gradient.
	distanceWeight = 1e-4
)

// feasibilityPhase decides whether a problem is feasible, by solving for the feasible
// point nearest the origin. With no objective to pull the other way, that ends in a
// point or a certificate.
type feasibilityPhase struct {
	method  method
	problem qp.Problem
}

// solve returns the result of that problem, which is valid until the next call.
func (f *feasibilityPhase) solve(ctx context.Context, kkt kktsolve.Solver, l *layout, outer *qp.Settings) (*qp.Result, error) {
	p, b := &f.problem, &l.limits
	*p = qp.Problem{
		G: vec.Zeros(p.G, l.n), Diagonal: vec.Resize(p.Diagonal, l.n), A: l.p.A, XLower: b.XLower, XUpper: b.XUpper,
		CLower: append(p.CLower[:0], b.CLower...), CUpper: append(p.CUpper[:0], b.CUpper...),
	}
	vec.Fill(p.Diagonal, distanceWeight)
	for i, rho := range l.p.Penalty {
		if !math.IsInf(rho, 1) {
			p.CLower[i], p.CUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	_, err := f.method.solve(ctx, kkt, p, &qp.Settings{Tolerance: outer.Tolerance / 10, WellScaled: true, Logger: outer.Logger}, false)
	return &f.method.best.result, err
}

// revise corrects r, the result of a solve that gave up or found a ray, by the result
// of the feasibility phase. A ray proves unboundedness only from a feasible point.
func revise(r, phase *qp.Result, verifier *qp.Verifier, tol float64) {
	r.Iterations += phase.Iterations
	switch {
	case phase.Status == nlp.Infeasible:
		r.Status, r.Certificate = nlp.Infeasible, append(r.Certificate[:0], phase.Certificate...)
	case phase.Status == nlp.TimeLimit || phase.Status == nlp.Canceled:
		r.Status = phase.Status
	case r.Status != nlp.Unbounded:
	case phase.Residuals.Primal <= tol && verifier.Unbounded(phase.X, r.Ray):
		copy(r.X, phase.X)
		verifier.Measure(r)
	case !(r.Residuals.Primal <= tol):
		r.Status = nlp.Stalled
	}
}
