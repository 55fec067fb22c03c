package subproblem

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/box"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// lastStep is the share of the tolerance below which a truncated solve does not go for a step.
const lastStep = 0.3

// Truncated reports whether q may go to conjugate gradients, which stop as soon as they may, and meet
// negative curvature only by chance unless they are asked to search for it.
func (q *QP) Truncated() bool { return box.Suits(&q.Problem) }

// truncate gives q the forcing term of [NW06], section 7.1, down to what the stopping test asks for.
func (q *QP) truncate(it *iterate.Iterate) {
	if q.index == it.Index && q.units == it.Units {
		q.Start.X = q.Solution.X // the stopping test has just solved it
	}
	q.index, q.units = it.Index, it.Units
	residual := it.Worst()
	q.leave(min(loosest, max(math.Sqrt(residual), lastStep*q.solver.Test.Tolerance/residual)))
}

// Sharpen makes q, which was built at it, accurate enough to tell whether that is a solution.
func (q *QP) Sharpen(it *iterate.Iterate) {
	if q.Truncated() {
		q.leave(min(loosest, margin*q.solver.Test.Tolerance/it.Worst()))
	}
}

// leave sets the tolerance to the given share of the residual that a zero step has.
func (q *QP) leave(share float64) {
	residual := 0.0
	for j, g := range q.G {
		if slope := math.Abs(g); slope > residual && (g > 0 && q.XLower[j] < 0 || g < 0 && q.XUpper[j] > 0) {
			residual = slope
		}
	}
	q.Settings.Tolerance = max(share*residual/max(1, vec.NormInf(q.G)), math.SmallestNonzeroFloat64)
}
