package strategy

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// maxSweeps bounds the trial points of a polish.
	maxSweeps = 6
	// largestTouch bounds the relative change that it makes to a variable. The point must stay
	// the solution that it is.
	largestTouch = 1e-10
)

// polish takes one more step from a solution at which only the rounding of large terms keeps
// constraints beyond the tolerance, in the user's units. Newton's step would move the large
// terms too, and round them anew. This one leaves them alone, and lets each such constraint's
// smallest term take up its violation. It stands only if the point then passes the whole test.
func polish(ctx context.Context, parts *outer.Parts, end outer.End, it *iterate.Iterate) (outer.End, error) {
	if end.Status != nlp.Acceptable || !end.Final || parts.Test.Feasible(it) || it.MatrixFree() || it.Index >= parts.MaxIterations {
		return end, nil
	}
	next := parts.Arena.Iterate()
	moved, err := sweep(ctx, parts, &next, it)
	if !moved {
		if ctx.Err() != nil || errors.Is(err, nlp.ErrUndefined) {
			err = nil
		}
		return end, err
	}
	it.Swap(&next)
	parts.Arrive(it, &next, nil) // the solve ends here, whatever the callback says
	return outer.End{Status: nlp.Optimal, Final: true}, nil
}

// sweep makes next the polished point, and reports whether that is stationary.
func sweep(ctx context.Context, parts *outer.Parts, next, it *iterate.Iterate) (bool, error) {
	problem := parts.Problem
	if err := problem.Linearize(&it.Point); err != nil {
		return false, err
	}
	a, p, values := nlp.EntriesOf(it.Jacobian), make([]float64, problem.N), it.C
	for range maxSweeps {
		touched := false
		for i, c := range values {
			excess := problem.Excess(i, c)
			if math.Abs(excess) <= parts.Test.Tolerance*max(1/it.Units.C[i], math.Abs(c-excess)) {
				continue
			}
			j, change := smallestTerm(parts, it, a, i, excess)
			if j < 0 {
				return false, nil
			}
			p[j], touched = p[j]+change, true
		}
		if !touched {
			break
		}
		if err := parts.Mover.Try(ctx, next, it, 1, p, nil); err != nil {
			return false, err
		}
		values = next.C
	}
	if next.Units == nil {
		return false, nil
	}
	err := parts.Mover.Complete(next, it, &step.Move{Kind: iterate.Restoration, Length: 1, Y: it.Y, Working: it.Working, Exact: it.Exact})
	return err == nil && parts.Test.Stationary(next), err
}

// smallestTerm returns the variable that resolves constraint i most finely, with the change in
// it that removes the excess. It returns −1 if no variable is free to make so small a change.
func smallestTerm(parts *outer.Parts, it *iterate.Iterate, a *nlp.Sparse, i int, excess float64) (variable int, change float64) {
	cols, slopes := a.Row(i)
	variable, least := -1, math.Inf(1)
	for k, j := range cols {
		x, d := it.X[j], -excess/slopes[k]
		if term := math.Abs(slopes[k]) * iterate.Size(x); term < least && math.Abs(d) <= largestTouch*iterate.Size(x) && parts.Problem.Project(j, x+d) == x+d {
			variable, change, least = j, d, term
		}
	}
	return variable, change
}
