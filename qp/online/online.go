// Package online solves a series of dense convex quadratic programs by
// Ferreau's online active-set strategy. It suits a controller with a deadline,
// because it can stop at any time with the exact solution of a nearby problem.
//
// The gradient and the bounds move along the straight line from those of the
// problem last solved to those asked for:
//
//	g(τ) = (1−τ)·g₀ + τ·g₁,   b(τ) = (1−τ)·b₀ + τ·b₁,   0 ≤ τ ≤ 1.
//
// The solution is continuous and piecewise affine in τ. Each piece ends when a
// slack or a multiplier reaches zero, and there one constraint joins or leaves the
// working set. The feasible problems form a convex set, so if the line leaves
// it, the problem asked for is infeasible; the solver then stays at the last
// feasible one, and the next line starts from there.
//
// Any point with slacks and multipliers of the right signs solves some problem,
// and so can begin a line. That is how a cold start needs no first phase, and
// how a solution carries over to new matrices: pass it to Solve as the start.
//
// Set-up takes O(n²(n+m)) time and O(n(n+m)) memory. After that, a step takes
// O(n²), and a piece O(n|W| + m) and one product with A.
//
// See [Fer]: H. J. Ferreau, An Online Active Set Strategy for Fast Solution of
// Parametric Quadratic Programs with Applications to Predictive Engine Control,
// diploma thesis, Heidelberg, 2006.
package online

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/method/denseqp"
	"github.com/sqpkit/sqpkit/qp"
)

// Solver is the online method. The zero value is ready to use.
//
// An iteration is one change of the working set, so [qp.Settings.MaxIterations]
// caps the work of a call; the default is 1000 + 20(n+m). A call that reaches
// the cap has the status [nlp.IterationLimit]. Its result is then the exact
// solution of the problem that [Solver.Reached] returns, which [qp.Result.Exact]
// confirms, and the next Resolve goes on from there. The same holds when the
// context ends after set-up, and when the problem is infeasible. The objective
// and the residuals are always those of the problem asked for. Bounds hold at
// every stop, and so does a row's bound that held at the last and is unchanged.
//
// H + Diagonal must be positive semidefinite, or the error is
// [qp.ErrNonconvex]. If it is singular, or nearly so, the solution is reached
// by proximal steps. Soft rows, and problems with n·(n+m) above 2²⁵, give
// [errors.ErrUnsupported]. An operator with no entries is probed for them.
type Solver struct {
	driver denseqp.Driver
	path   path
	last   qp.Problem // for its matrices
}

var _ qp.Resolver = (*Solver)(nil)

// Solve implements [qp.Solver].
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return s.finish(dst, p, s.driver.Solve(ctx, dst, p, settings, s.path.follow))
}

// Resolve implements [qp.Resolver]. It allocates nothing once dst has been used.
func (s *Solver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return s.finish(dst, p, s.driver.Resolve(ctx, dst, p, settings, s.path.follow))
}

// finish hands out the point on the path, when that is where the call stopped.
func (s *Solver) finish(dst *qp.Result, p *qp.Problem, err error) error {
	if err != nil {
		return err
	}
	s.last.H, s.last.A, s.last.Diagonal = p.H, p.A, p.Diagonal
	dst.Exact = s.driver.Loaded()
	return nil
}

// Reached returns the problem that the last result solves, or nil if there is
// none. It shares its matrices with the problem that was asked for.
func (s *Solver) Reached() *qp.Problem {
	c := &s.driver.Core
	if !s.driver.Loaded() {
		return nil
	}
	n, values := len(c.X()), c.Computed()
	lower, upper := make([]float64, len(values)), make([]float64, len(values))
	for i, v := range values {
		lower[i], upper[i] = v-math.Max(0, s.path.below[i]), v+math.Max(0, s.path.above[i])
	}
	for _, w := range c.Members {
		if w.Sign >= 0 {
			lower[w.Index] = values[w.Index]
		}
		if w.Sign <= 0 {
			upper[w.Index] = values[w.Index]
		}
	}
	p := s.last
	p.G = c.Stationary()
	p.XLower, p.XUpper, p.CLower, p.CUpper = lower[:n:n], upper[:n:n], lower[n:], upper[n:]
	return &p
}
