// Package auto chooses and chains the QP methods.
//
// An active-set method pays for every change of its working set, and an
// interior-point method for a few dozen factorisations whatever the start. So:
//
//   - A strictly convex problem that is small or dense goes to package qp/dual,
//     as it is. A mid-size sparse one does too, once Resolve has been called often
//     enough to pay for the set-up. The KKT solver must be
//     [kktsolve.Traits.Replaceable], as the default is.
//   - Any other small or warm problem goes to package elastic, for about as much work as
//     the interior-point method would need. If the start proves poor, that
//     method takes over.
//   - A large, cold one goes to package qp/interior. The elastic method then
//     starts from its point and working set, and makes them exact. If that would
//     cost much more than the interior solve did, the interior answer stands,
//     with [qp.Result.Exact] false.
//   - A large one that has only bounds, and products with H, goes to projected conjugate
//     gradients, if the KKT solver is Replaceable.
//   - Any other whose operators offer only products goes to the elastic method,
//     which needs fewer solves while its working set changes in blocks. If it is large, the
//     interior-point method takes over when changes in blocks do not end soon, or
//     lead to a singular system.
//
// Whenever one method fails, the other gets its turn. Every choice comes from
// the problem's structure and from counted work, never from the clock.
//
// A KKT solver that is a [Specialist] has its turn before the elastic and interior-point methods.
package auto

import (
	"context"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

// Solver solves any QP, scaling it first. It is a [qp.Resolver], and the zero
// value is ready to use. Set its fields before the first solve, and do not copy
// it afterwards.
//
// A start is warm if it has a working set. [qp.Settings.MaxIterations] limits
// the iterations of all methods together.
type Solver struct {
	// KKT is the back end of every method. The default is a [kktsolve.Auto]. Of a
	// [kktsolve.Cloner], as that is, each method has its own clone.
	KKT kktsolve.Solver
	// Relaxation is the elastic method's. The default is [qp.L1].
	Relaxation qp.Norm
	// Scaling chooses the units. The default is [qp.Equilibration].
	Scaling qp.Scaling

	hot        hot
	projection *projection // made at its first use
	scaled     *qp.Scaled  // made at its first use, since it is large
}

// Solve implements [qp.Solver].
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	s.hot.survey(p, s.backEnd())
	if dst != nil && s.projects(p) {
		return s.project(ctx, dst, p, settings)
	}
	return s.solve(ctx, dst, p, settings)
}

// Resolve implements [qp.Resolver].
func (s *Solver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	if b := s.projection; b != nil && s.projects(p) && len(b.last.X) == len(p.G) {
		return s.Solve(ctx, dst, p, withStart(settings, &qp.Point{X: slices.Clone(b.last.X)}))
	}
	if !s.hot.covers(p) {
		return s.Solve(ctx, dst, p, withStart(settings, nil))
	}
	return s.resolve(ctx, dst, p, settings)
}

// backEnd returns KKT, or the default.
func (s *Solver) backEnd() kktsolve.Solver {
	if guard.Nil(s.KKT) {
		return (*kktsolve.Auto)(nil) // only its traits and its clones are used
	}
	return s.KKT
}

// general returns the solver that takes any problem.
func (s *Solver) general() qp.Resolver {
	if s.scaled == nil {
		s.scaled = &qp.Scaled{Solver: newChain(s.backEnd(), s.Relaxation), Scaling: s.Scaling}
	}
	return s.scaled
}
