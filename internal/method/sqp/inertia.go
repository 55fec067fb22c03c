package sqp

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/inertia"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
)

const (
	// The ladder is that of [WB06], section 3.1, but that it first climbs by 30 and
	// not 100, and that its drop doubles, up to maxDoublings times, while a smaller
	// shift keeps working.
	firstShift, firstShiftGrowth, shiftGrowth = 1e-4, 30, 8
	shiftDrop, maxDoublings                   = 3, 3
	// maxShifts bounds the QPs for one direction. They span 36 orders of magnitude.
	maxShifts = 40
	// A larger shift has shortened a step if it leaves less than this share.
	shortened = 0.7
	// radiusGrowth is the radius over the length of the last accepted step.
	radiusGrowth = 4
)

// inertiaCorrection finds the least shift ν, to within a factor, that makes the QP
// convex on the working sets that its solver meets. It tries zero first, so that a
// step is Newton's whenever it can be.
type inertiaCorrection struct {
	bounds *evaluate.Bounds

	last  float64 // the last positive shift that worked
	falls int     // times in a row that a smaller shift has worked at once
	// radius limits a shifted step. Just above the least shift that works the
	// step is arbitrarily long, so its length means nothing.
	radius float64
}

// solve solves q, which was built at it, with a shift of at least nu, into d. The
// verdict is Found, Inconsistent or Failed.
func (c *inertiaCorrection) solve(ctx context.Context, d *direction, q *subproblem.QP, it *iterate.Iterate, nu float64, kind iterate.Kind) (subproblem.Verdict, error) {
	q.SetShift(nu)
	if q.H == nil && !it.HasSlope() {
		q.SetShift(1) // any feasible step solves the QP: take the shortest
		q.Shift = 0   // which changes no curvature
	}
	length := math.Inf(1)
	for try := range maxShifts {
		verdict, err := q.Solve(ctx)
		if verdict == subproblem.Inconsistent || err != nil {
			return verdict, err
		}
		found, before := verdict == subproblem.Found, length
		if found {
			d.take(q, kind, it, c.bounds)
			length = vec.NormInf(d.p)
		}
		switch {
		// A step that a larger shift did not shorten is long for the constraints' sake.
		case found && nu > 0 && length > c.radius && length < shortened*before:
			nu *= c.shortening(length, before)
		case !found:
			nu = c.ladder(it).Next(nu, c.last)
		default:
			c.remember(nu, try)
			return subproblem.Found, nil
		}
		q.SetShift(nu)
	}
	return subproblem.Failed, nil
}

func (c *inertiaCorrection) ladder(it *iterate.Iterate) inertia.Ladder {
	return inertia.Ladder{
		First:       firstShift * gradientShift(it),
		Drop:        float64(int(shiftDrop) << min(max(c.falls-1, 0), maxDoublings)),
		Growth:      shiftGrowth,
		FirstGrowth: firstShiftGrowth,
	}
}

// shortening returns the factor on a shift whose step was too long. Doubling is
// enough to leave a pole; after that the length is inversely proportional.
func (c *inertiaCorrection) shortening(length, before float64) float64 {
	const least, most = 2, 100
	if math.IsInf(before, 1) {
		return least
	}
	return vec.Clamp(length/c.radius, least, most)
}

// remember notes a shift that worked after the given number of failures.
func (c *inertiaCorrection) remember(nu float64, failures int) {
	if nu == 0 {
		return
	}
	c.last, c.falls = nu, c.falls+1
	if failures > 1 {
		c.falls = 0
	}
}

// learn adapts the radius to a step of the given length that was accepted at
// the share alpha.
func (c *inertiaCorrection) learn(alpha, length float64) {
	if alpha < 1 {
		c.radius = radiusGrowth * alpha * length
	} else {
		c.radius = max(c.radius, radiusGrowth*length)
	}
}
