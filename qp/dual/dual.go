// Package dual solves dense convex quadratic programs by the dual active-set
// method of Goldfarb and Idnani [GI83]. It is the fastest way to solve a series of
// small or mid-size problems that share H and A.
//
// The method keeps multipliers λ of the right signs on a working set W of
// independent constraints, and the point x that minimises the Lagrangian for them:
//
//	Hx + g = Σ λᵢcᵢ over i in W,
//
// where cᵢ is a row of A or a unit vector. It moves λ towards the values that
// put the members of W at their bounds, and drops a member whose multiplier
// reaches zero on the way. On arrival it adds the most violated constraint, and it
// ends when there is none. Each addition raises the dual objective, so no
// working set comes twice.
//
// New values of g and of the bounds leave the signs of λ valid, so a hot start
// needs no first phase and no new factors. Set-up takes O(n²(n+m)) time and
// O(n(n+m)) memory. After that, a step takes O(n²), and a change of W takes
// O(n|W|) and one product with A.
package dual

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/method/denseqp"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Solver is the dual method. The zero value is ready to use.
//
// H + Diagonal must be positive semidefinite, or the error is
// [qp.ErrNonconvex]. If it is singular, or nearly so, the solution is reached
// by proximal steps. Soft rows, and problems with n·(n+m) above 2²⁵, give
// [errors.ErrUnsupported]. An operator with no entries is probed for them.
//
// An iteration is one change of the working set. The default limit is
// 1000 + 20(n+m). A solve that is cut short ends at a point that violates some
// rows; package online has better to offer.
type Solver struct {
	// Strict takes no proximal steps: an H + Diagonal that would need them
	// gives [qp.ErrNonconvex].
	Strict bool

	driver   denseqp.Driver
	turnover turnover
}

var _ qp.Resolver = (*Solver)(nil)

// Solve implements [qp.Solver].
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	s.driver.Strict = s.Strict
	err := s.driver.Solve(ctx, dst, p, settings, iterate)
	s.turnover.restart(&s.driver.Core)
	return err
}

// Resolve implements [qp.Resolver]. It allocates nothing once dst has been used.
func (s *Solver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	s.driver.Strict = s.Strict
	if s.driver.Loaded() {
		s.turnover.observe(&s.driver.Core)
		if s.turnover.stale() {
			s.driver.Core.Release()
		}
	}
	err := s.driver.Resolve(ctx, dst, p, settings, iterate)
	s.turnover.restart(&s.driver.Core)
	return err
}

// iterate is the method.
func iterate(c *denseqp.Core) nlp.Status {
	for {
		// Move the multipliers until the members are at their bounds, or one
		// reaches zero.
		blocker, step := c.Target()
		c.Advance(step)
		if blocker >= 0 {
			if status := c.Interrupted(); status != nlp.Unsolved {
				return status
			}
			c.Drop(blocker)
			continue
		}
		// Find x, and add the constraint that it violates most.
		if !c.Evaluate() {
			continue
		}
		violation, found := c.Furthest()
		if !found {
			return nlp.Optimal
		}
		if status := c.Interrupted(); status != nlp.Unsolved {
			return status
		}
		if !c.Enter(violation) {
			return nlp.Infeasible
		}
	}
}
