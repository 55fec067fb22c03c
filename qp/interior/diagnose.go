package interior

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// A look for a ray or a certificate costs products. It waits until x or y has grown
// by the factor runaway, and a step has left the share stuck of the residual.
const runaway, stuck = 1e3, 0.75

// diverges looks for a certificate or a ray. Without a feasible point the
// multipliers run off along the one, and without a floor x does along the other.
// The last step shows that direction better than the iterate does.
func (s *Solver) diverges() nlp.Status {
	r, n, tol := &s.result, s.n, s.settings.Tolerance
	if s.result.Iterations == 0 {
		return nlp.Unsolved
	}
	if s.primal > max(tol, stuck*s.progress.least[0]) && s.yNorm > runaway*s.scale {
		for _, noise := range noiseLevels {
			if r.Certificate = cleaned(r.Certificate, s.step.u[n:], -1, noise); s.verifier.Infeasible(r.Certificate, tol/10) {
				return nlp.Infeasible
			}
		}
	}
	if (s.dual > max(tol, stuck*s.progress.least[1]) || !s.convex) && s.xNorm > runaway && s.step.primal*kernel.MaxAbs(s.step.u[:n]) > s.xNorm/runaway {
		for _, noise := range noiseLevels {
			if r.Ray = cleaned(r.Ray, s.step.u[:n], 1, noise); s.verifier.Unbounded(s.v[:n], r.Ray) {
				return nlp.Unbounded
			}
		}
	}
	return nlp.Unsolved
}

// noiseLevels are the relative sizes, tried in turn, below which an entry of a
// runaway vector is taken for what is left of its bounded part.
var noiseLevels = [...]float64{1e-4, 1e-13}

// cleaned returns sign·v/‖v‖∞ in dst's storage, without the entries below noise.
func cleaned(dst, v []float64, sign, noise float64) []float64 {
	dst = vec.Resize(dst, len(v))
	kernel.ScaleTo(dst, sign/kernel.MaxAbs(v), v)
	for i, x := range dst {
		if math.Abs(x) < noise {
			dst[i] = 0
		}
	}
	return dst
}

// provable is the least violation that rounding leaves any hope of certifying.
const provable = 1e-8

// feasibility is the workspace of diagnose.
type feasibility struct {
	solver   Solver
	problem  qp.Problem
	settings qp.Settings
	result   qp.Result
	zeros    []float64
	weights  []float64
}

// diagnose settles whether the problem is feasible, after a stall or with a ray
// in hand, by solving for the feasible point nearest the origin. With no
// objective to pull the other way, that ends in a point or a certificate.
func (s *Solver) diagnose(ctx context.Context, status nlp.Status) (nlp.Status, error) {
	r := &s.result
	if s.diagnosing || status != nlp.Unbounded && r.Residuals.Primal <= max(s.settings.Tolerance, provable) {
		return status, nil
	}
	if s.feasibility == nil {
		s.feasibility = &feasibility{solver: Solver{KKT: s.kkt, diagnosing: true}}
	}
	f, l := s.feasibility, &s.limits
	f.zeros, f.weights = vec.Zeros(f.zeros, s.n), vec.Resize(f.weights, s.n)
	vec.Fill(f.weights, 1e-4) // light, so that a certificate soon outgrows the gradient
	f.problem = qp.Problem{
		G: f.zeros, Diagonal: f.weights, A: s.p.A, XLower: l.XLower, XUpper: l.XUpper,
		CLower: append(f.problem.CLower[:0], l.CLower...), CUpper: append(f.problem.CUpper[:0], l.CUpper...),
	}
	for i, rho := range s.p.Penalty {
		if !math.IsInf(rho, 1) {
			f.problem.CLower[i], f.problem.CUpper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	f.settings = qp.Settings{Tolerance: s.settings.Tolerance / 10, Logger: s.settings.Logger}
	if err := f.solver.Solve(ctx, &f.result, &f.problem, &f.settings); err != nil {
		return status, err
	}
	r.Iterations += f.result.Iterations
	switch {
	case f.result.Status == nlp.Infeasible:
		r.Certificate = append(r.Certificate[:0], f.result.Certificate...)
		return nlp.Infeasible, nil
	case f.result.Status == nlp.TimeLimit || f.result.Status == nlp.Canceled:
		return f.result.Status, nil
	case status != nlp.Unbounded:
		return status, nil
	case f.result.Residuals.Primal <= s.settings.Tolerance && s.verifier.Unbounded(f.result.X, r.Ray):
		copy(r.X, f.result.X)
		s.verifier.Measure(r)
	case !(r.Residuals.Primal <= s.settings.Tolerance):
		return nlp.Stalled, nil
	}
	return nlp.Unbounded, nil
}
