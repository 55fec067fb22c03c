package restoration

import (
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/nlp"
)

// suppliedShare is the share of θ that a step of the user's restorer may leave. One that gains
// less is no match for the built-in restorer.
const suppliedShare = 0.99

// suppliedStep moves to the point that the user's restorer offers, if that has less violation.
func suppliedStep(ctx context.Context, next, it *iterate.Iterate, mover *step.Mover) (moved bool, err error) {
	p := make([]float64, len(it.X))
	found, err := mover.Propose(ctx, mover.Restorer, p, &it.Point, nil)
	if found {
		err = mover.Try(ctx, next, it, 1, p, nil)
	}
	if found && err == nil && mover.Problem.Violation(next.C) <= suppliedShare*mover.Problem.Violation(it.C) {
		err = mover.Complete(next, it, &step.Move{Kind: iterate.Restoration, Length: 1})
		moved = err == nil
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return moved, err
}
