package framework

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// errInconsistent says that the linearised constraints have no solution.
var errInconsistent = errors.New("framework: inconsistent QP")

// farStep is the length, relative to x, beyond which no model is believed.
const farStep = 10

// convexifier finds the least shift ν, to within a factor, that makes the QP
// convex on the working sets that its solver meets. It tries zero first, so
// that a step is Newton's whenever it can be.
type convexifier struct {
	last  float64 // the last positive shift that worked
	falls int     // times in a row that a smaller shift has worked at once
	// radius limits a shifted step. Just above the least shift that works the
	// step is arbitrarily long, so its length means nothing.
	radius float64
}

// solve solves the posed QP q, with a shift of at least nu, into d.
func (c *convexifier) solve(s *solver, q *subproblem, nu float64, kind StepKind, d *direction) error {
	const maxTries = 40
	metric := s.metric.fromHessian(s, q.H)
	if q.shift(nu, metric); q.H == nil && !s.hasSlope() {
		q.shift(1, nil) // any feasible step solves the QP: take the shortest
		q.nu = 0        // which changes no curvature
	}
	length := math.Inf(1)
	for try := range maxTries {
		err := s.solveSub(q)
		if err == nil && q.solution.Status == nlp.Infeasible {
			return errInconsistent
		}
		found, err := q.hasStep(err)
		if err != nil {
			return err
		}
		before := length
		if found {
			d.take(s, q, kind)
			length = vec.NormInf(d.p)
		}
		switch {
		// A step that a larger shift did not shorten is long for the rows' sake.
		case found && nu > 0 && length > c.radius && length < 0.7*before:
			nu *= c.shortening(length, before)
		case !found || d.climbs():
			nu = c.raised(s, nu)
		default:
			c.remember(nu, try)
			return nil
		}
		q.shift(nu, metric)
	}
	return errNoStep
}

// raised returns the shift to try after nu has proved too small. It starts
// below the last one that worked, and further below while that keeps working.
func (c *convexifier) raised(s *solver, nu float64) float64 {
	switch {
	case nu == 0 && c.last == 0:
		return 1e-4 * s.gradientShift()
	case nu == 0:
		return c.last / float64(int(3)<<min(max(c.falls-1, 0), 3))
	case c.last == 0:
		return 30 * nu // nothing is known of the right size yet
	}
	return 8 * nu
}

// shortening returns the factor on a shift whose step was too long. Doubling is
// enough to leave a pole; after that the length is inversely proportional.
func (c *convexifier) shortening(length, before float64) float64 {
	if math.IsInf(before, 1) {
		return 2
	}
	return vec.Clamp(length/c.radius, 2, 100)
}

// remember notes a shift that worked after the given number of failures.
func (c *convexifier) remember(nu float64, failures int) {
	if nu == 0 {
		return
	}
	if c.last, c.falls = nu, c.falls+1; failures > 1 {
		c.falls = 0
	}
}

// learn adapts the radius to a step of the given length that was accepted at
// the share alpha.
func (c *convexifier) learn(alpha, length float64) {
	const growth = 4
	if alpha < 1 {
		c.radius = growth * alpha * length
	} else {
		c.radius = max(c.radius, growth*length)
	}
}

// gradientShift returns the shift with which a gradient step is about as long
// as x.
func (s *solver) gradientShift() float64 {
	return max(vec.NormInf(s.at.gradient), 1e-8) / s.magnitude()
}
