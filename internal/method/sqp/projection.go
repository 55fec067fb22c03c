package sqp

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// The bounds may take up to all but keptSlope of a step's slope. Otherwise it is halved, up to
// maxHalvings times.
const keptSlope, maxHalvings = 0.1, 60

// projection finds quasi-Newton directions within bounds, at the cost of one product with the
// model's inverse. It holds the variables that their slopes press against a bound, takes the
// model's step in the others, and projects its end.
type projection struct {
	free []bool
	step []float64
}

// find stores the direction from it in d.
func (r *projection) find(d *direction, it *iterate.Iterate, mover *step.Mover) (found bool) {
	lower, upper := mover.Problem.XLower, mover.Problem.XUpper
	r.free, r.step = vec.Resize(r.free, len(it.X)), vec.Resize(r.step, len(it.X))
	for j, x := range it.X {
		g := it.Gradient[j]
		room := vec.Select(g < 0, upper[j]-x, x-lower[j]) // the way that the slope pulls
		r.free[j] = room > 0
	}
	mover.Hessian.Descent(r.step, it, r.free)
	if vec.FirstNonFinite(r.step) >= 0 {
		return false
	}
	alpha, slope := 1.0, kernel.Dot(it.Gradient, r.step)
	if !mover.Hessian.Learnt() { // it knows no length
		alpha = min(1, it.Magnitude()/vec.NormInf(r.step))
	}
	d.kind, d.shift, d.exact = iterate.Newton, 0, true
	d.working.X = vec.Resize(d.working.X, len(it.X))
	steps, sides := d.p, d.working.X
	for range maxHalvings {
		for j, x := range it.X {
			p, down, up := alpha*r.step[j], lower[j]-x, upper[j]-x
			side := qp.Free
			if p >= up {
				side = qp.Upper
			}
			if p <= down {
				side = qp.Lower
			}
			steps[j], sides[j] = vec.Select(p <= down, down, vec.Select(p >= up, up, p)), side
		}
		if kept := kernel.Dot(it.Gradient, d.p); kept <= keptSlope*alpha*slope {
			d.model = filter.Trial{From: filter.Pair{Objective: it.F}, Slope: kept, Curvature: -kept}
			return true
		}
		alpha /= 2
	}
	return false
}

const (
	// A change in f below sumNoise of it may be the rounding error of a long sum.
	sumNoise = 1e-11
	// A search by slopes has slopeTrials points, and asks for slopeGain of the first slope.
	slopeTrials, slopeGain = 3, 0.1
)

// searchBySlopes takes over where the gain along d drowns in the rounding of f, long before a method
// that converges linearly is done. The mean of the slopes at the two ends still shows that gain: the
// approximate Wolfe conditions of [HZ05].
func searchBySlopes(ctx context.Context, next, it *iterate.Iterate, d *direction, mover *step.Mover) (accepted bool, err error) {
	noise, slope := sumNoise*math.Abs(it.F), d.model.Slope
	if !(slope < 0 && -slope < noise) || mover.Problem.Differenced() {
		return false, nil
	}
	alpha := 1.0
	for range slopeTrials {
		if err = mover.Try(ctx, next, it, alpha, d.p, d.working.X); err != nil || next.F > it.F+noise {
			break
		}
		if err = mover.Complete(next, it, d.move(alpha, d.y)); err != nil {
			break
		}
		end := kernel.Dot(next.Gradient, d.p)
		if (slope+end)/2 <= slopeGain*slope {
			return next.Step.Norm > 0, nil
		}
		alpha *= slope / (slope - end)
	}
	if errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	}
	return false, err
}
