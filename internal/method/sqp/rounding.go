package sqp

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// A step that the acceptor has not judged changes no variable by more than
	// modestStep of itself, and raises f by at most objectiveNoise of itself.
	modestStep, objectiveNoise = 0.1, 1e-6
	// residualShare is the share of the largest residual that it may leave.
	residualShare = 0.9
	maxWander     = 200
)

// stepByResidual takes full steps without regard to the acceptor, and keeps them
// if they lower the residuals. Close to a solution, changes in f drown in its
// rounding error while the gradient still shows the way.
//
// Closer still, the gradient's own rounding error may be several times the
// tolerance. Newton's steps then wander among the solution's neighbours, and they
// go on for a while, since some of those pass the test.
func stepByResidual(ctx context.Context, next, it *iterate.Iterate, d *direction, finder *directionFinder) (accepted bool, err error) {
	mover := finder.mover
	tol, worst := mover.Test.Tolerance, it.Residuals.Max()
	steps := 1
	if worst > tol && worst <= termination.AcceptableFactor*tol && mover.Hessian.Exact() {
		steps = maxWander
	}
	for from := it; d.kind == iterate.Newton && from.RelativeSize(d.p) <= modestStep; {
		if err = mover.Try(ctx, next, from, 1, d.p, d.working.X); err != nil {
			break
		}
		if mover.Test.Feasible(from) && next.F-it.F > objectiveNoise*max(1, math.Abs(it.F)) {
			break
		}
		if err = mover.Complete(next, from, d.move(1, d.y)); err != nil {
			break
		}
		if next.Residuals.Max() < residualShare*worst {
			return true, nil
		}
		mover.Hessian.Update(next.Secant)
		steps--
		if steps == 0 || next.Step.Norm == 0 {
			break
		}
		if from == it {
			spare := mover.Arena.Iterate()
			from = &spare
		}
		from.Swap(next)
		var found bool
		if found, err = finder.find(ctx, d, from); !found {
			break
		}
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return false, err
}
