package sqp

import (
	"context"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/multiplier"
	"github.com/sqpkit/sqpkit/internal/method/step"
)

const (
	// runawayResidual is the dual residual at which the multipliers of a shifted QP
	// are dropped; with none it is at most 1. They grow with the shift, and the next
	// shift with the curvature that they bring, so that both can rise without end.
	runawayResidual = 1e3
	// laggingShare is the share of the dual residual that a step must remove, if the
	// multipliers are not to count as lagging.
	laggingShare = 0.5
)

// Acceptor is a framework.Acceptor.
type Acceptor interface {
	Reset(start filter.Pair)
	Accept(t filter.Trial) bool
}

// LengthLimiter is a framework.LengthLimiter.
type LengthLimiter interface {
	MinLength(t filter.Trial) float64
}

// acceptance puts a line search's trial points to its acceptor, and completes the
// one that passes.
type acceptance struct {
	acceptor    Acceptor
	mover       *step.Mover
	multipliers *multiplier.Estimator
	y           []float64 // scratch
}

// reset makes the acceptor begin anew at it.
func (a *acceptance) reset(it *iterate.Iterate) { a.acceptor.Reset(a.mover.Problem.Pair(&it.Point)) }

// attempt evaluates the point at t.Length along d into next and t.To, and completes
// it if it is accepted.
func (a *acceptance) attempt(ctx context.Context, next, it *iterate.Iterate, t *filter.Trial, d *direction) (accepted bool, err error) {
	if err := a.mover.Try(ctx, next, it, t.Length, d.p, d.working.X); err != nil {
		return false, err
	}
	t.To = a.mover.Problem.TrialPair(&next.Point)
	if !a.acceptor.Accept(*t) {
		return false, nil
	}
	err = a.complete(ctx, next, it, t.Length, d)
	return err == nil, err
}

// complete completes the trial point, which lies at alpha along d, and takes the
// multipliers as far.
func (a *acceptance) complete(ctx context.Context, next, it *iterate.Iterate, alpha float64, d *direction) error {
	if d.kind == iterate.Elastic { // its multipliers show the penalty, not the problem
		if err := a.mover.Complete(next, it, d.move(alpha, it.Y)); err != nil {
			return err
		}
		return a.multipliers.LeastSquares(ctx, next)
	}
	for i, y := range it.Y {
		a.y[i] = y + alpha*(d.y[i]-y)
	}
	if err := a.mover.Complete(next, it, d.move(alpha, a.y)); err != nil {
		return err
	}
	switch test, dual := a.mover.Test, next.Residuals.Dual; {
	case d.shift > 0 && dual > runawayResidual:
		clear(next.Y)
		test.Measure(next)
	case len(next.Y) > 0 && test.Feasible(next) && dual > laggingShare*it.Residuals.Dual && !test.Stationary(next) &&
		alpha*next.RelativeSize(d.p) < test.Tolerance:
		// x has come to rest. Where the constraints become dependent at the solution,
		// the QP's multipliers still lag behind by a constant factor.
		return a.multipliers.Refit(ctx, next, a.multipliers.LeastSquares)
	}
	return nil
}
