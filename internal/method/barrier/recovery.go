package barrier

import (
	"context"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/restoration"
	"github.com/sqpkit/sqpkit/internal/method/step"
)

// After restoration the margin inside the bounds is resumeMargin times the violation that is left,
// and μ at least resumeProduct times it.
const resumeMargin, resumeProduct = 1e-2, 0.1

// recovery is a restoration phase of the barrier method, from its first step to the return
// to the main phase. Steps stay inside the bounds for as long as that gains anything. Then
// the SQP method's restorer takes over, which can reach the bounds, and alone finds a
// problem infeasible.
type recovery struct {
	follower *follower
	interior *restorer // nil until it is needed
	exact    *restoration.Marquardt
	inside   bool // the interior restorer has the turn
}

// Reset implements [restoration.Restorer].
func (r *recovery) Reset() {
	if f := r.follower; r.interior == nil {
		r.interior = newRestorer(f.mover, f.finder.newton, f.point.layout)
	}
	r.interior.begun, r.inside = false, true
	r.exact.Reset()
}

// Step implements [restoration.Restorer].
func (r *recovery) Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	if r.inside {
		if moved, err := r.interior.descend(ctx, next, it); moved || err != nil {
			return step.Accepted, err
		}
		// By products, QPs would cost as much again, and be no more accurate.
		if r.inside = false; r.interior.rests && it.MatrixFree() {
			return r.exact.LeaveStationary(ctx, next, it)
		}
	}
	return r.exact.Step(ctx, next, it)
}

// LeastSquares implements [restoration.Estimator]. It takes up the main phase again at it,
// as far inside the bounds as the remaining violation excuses.
func (r *recovery) LeastSquares(ctx context.Context, it *iterate.Iterate) error {
	f := r.follower
	violation := max(it.Residuals.Primal, f.mover.Test.Tolerance)
	share := min(coldMargin, resumeMargin*violation)
	if err := enter(f.mover, f.point.layout, it, share); err != nil {
		return err
	}
	return f.startCold(ctx, it, share, min(objectiveScale(it), max(f.mu.mu, resumeProduct*violation)))
}

// anyPoint is the [restoration.Client] of a method that begins anew after each phase.
type anyPoint struct{}

func (anyPoint) Resume(filter.Trial, *iterate.Iterate) bool { return true }

func (anyPoint) Reset(*iterate.Iterate) {}
