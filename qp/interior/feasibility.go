package interior

import (
	"context"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// provable is the least violation that rounding leaves any hope of certifying.
	provable = 1e-8
	// distanceWeight is light, so that a certificate soon outgrows the distance's gradient.
	distanceWeight = 1e-4
	// certificateTolerance gives multipliers the digits that a certificate needs.
	certificateTolerance = 1e-11
	// phaseIterations bounds the search for the least violation, which has a solution
	// and an interior, and so is no hard problem.
	phaseIterations = 80
)

// feasibilityPhase decides whether a problem is feasible, by solving one with its hard
// rows and bounds and another objective.
type feasibilityPhase struct {
	method  method
	problem qp.Problem
}

// revise corrects r, the result of a run of m that found a ray or gave up.
func (f *feasibilityPhase) revise(ctx context.Context, kkt kktsolve.Solver, m *method) error {
	r, settings := &m.best.result, &qp.Settings{Tolerance: m.settings.Tolerance / 10, WellScaled: true, Logger: m.settings.Logger}
	ray := r.Status == nlp.Unbounded
	if f.load(&m.layout); ray {
		f.seekNearestPoint()
	} else {
		f.seekLeastViolation()
		settings.Tolerance, settings.MaxIterations = certificateTolerance, phaseIterations
	}
	if _, err := f.method.solve(ctx, kkt, &f.problem, settings, false); err != nil {
		return err
	}
	phase := &f.method.best.result
	r.Iterations += phase.Iterations
	switch {
	case phase.Status == nlp.TimeLimit || phase.Status == nlp.Canceled:
		r.Status = phase.Status
	case ray:
		reviseRay(r, phase, &m.verifier, m.settings.Tolerance)
	default:
		reviseFailure(r, phase, &m.verifier, m.settings.Tolerance)
	}
	return nil
}

// load makes the problem that of l, with no objective and no soft rows.
func (f *feasibilityPhase) load(l *layout) {
	p, b := &f.problem, &l.limits
	*p = qp.Problem{
		G: vec.Zeros(p.G, l.n), A: l.p.A, XLower: b.XLower, XUpper: b.XUpper,
		CLower: append(p.CLower[:0], b.CLower...), CUpper: append(p.CUpper[:0], b.CUpper...),
	}
	for i, rho := range l.p.Penalty {
		if !math.IsInf(rho, 1) {
			p.CLower[i], p.CUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
}

// seekNearestPoint asks for the feasible point nearest the origin, where rounding does
// not hide whether a ray starts feasible.
func (f *feasibilityPhase) seekNearestPoint() {
	f.problem.Diagonal = slices.Repeat([]float64{distanceWeight}, len(f.problem.G))
}

// seekLeastViolation asks for the least sum of the violations. Its multipliers are
// bounded, and are a Farkas certificate if that sum is not zero. Those of a problem with
// hard rows would have to diverge first, which ruins an ill-conditioned system.
func (f *feasibilityPhase) seekLeastViolation() {
	f.problem.Penalty = slices.Repeat([]float64{1}, len(f.problem.CLower))
}

// reviseRay corrects r, which has a ray. That proves unboundedness only from a feasible point.
func reviseRay(r, phase *qp.Result, verifier *qp.Verifier, tol float64) {
	switch {
	case phase.Status == nlp.Infeasible:
		r.Status, r.Certificate = nlp.Infeasible, append(r.Certificate[:0], phase.Certificate...)
	case phase.Residuals.Primal <= tol && verifier.Unbounded(phase.X, r.Ray):
		copy(r.X, phase.X)
		verifier.Measure(r)
	case !(r.Residuals.Primal <= tol):
		r.Status = nlp.Stalled
	}
}

// reviseFailure corrects r, whose run gave up at an infeasible point. The point of least
// violation replaces one that has diverged.
func reviseFailure(r, phase *qp.Result, verifier *qp.Verifier, tol float64) {
	for _, noise := range noiseLevels {
		if r.Certificate = cleaned(r.Certificate, phase.Y, 1, noise); verifier.Infeasible(r.Certificate, tol/10) {
			r.Status = nlp.Infeasible
			break
		}
	}
	if r.Status == nlp.Acceptable {
		return
	}
	copy(r.X, phase.X)
	copy(r.Working.X, phase.Working.X)
	copy(r.Working.C, phase.Working.C)
	clear(r.Y)
	clear(r.Z)
	verifier.Measure(r)
}
