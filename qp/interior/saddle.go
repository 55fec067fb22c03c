package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/saddle"
)

const (
	// Inverse iteration ends after inverseIterations solves, or once a solve makes a
	// negative curvature grow by less than the factor curvatureSettled.
	inverseIterations, curvatureSettled = 30, 1.05
	// inverseAccuracy is that of its solves. The curvature is what is left after
	// subtracting the shift, so they cannot be rough.
	inverseAccuracy = 1e-8
	// The first trial goes escapeFraction of the way to the boundary, which counts
	// as no further off than escapeReach times the size of x.
	escapeFraction, escapeReach = 0.9, 1e4
)

// saddleEscape finds steps along negative curvature. Symmetry can keep Newton's
// steps on a saddle for ever.
type saddleEscape struct {
	layout *layout
	trial  direction
	work   []float64
}

func (e *saddleEscape) reset(l *layout) {
	e.layout, e.work = l, vec.Resize(e.work, l.n+l.m)
	e.trial.reset(l)
}

// step looks for a step along negative curvature that lowers the barrier function,
// using the factors of the shifted system. It changes dst only if it finds one.
func (e *saddleEscape) step(dst *direction, it *iterate, newton *newtonSystem, mu float64) (found bool, err error) {
	d, n := &e.trial, e.layout.n
	curvature, err := e.lowestCurvature(d.u, newton)
	if err != nil || !(curvature < -leastShift) {
		return false, err
	}
	if kernel.Dot(it.res.gradient, d.u[:n]) > 0 {
		kernel.ScaleTo(d.u, -1, d.u)
	}
	newton.tangent(d, it)
	f := barrierAlong(e.layout, it, d, mu, e.work[:n])
	found, err = saddle.Search(escapeFraction*kernel.MaxStep(it.t, d.dt, escapeReach*max(1, it.res.xNorm)),
		func(alpha float64) bool { return alpha > shortestStep },
		func(alpha float64) (bool, error) {
			d.primal, d.dual = alpha, alpha
			return f.change(alpha) < min(-significant*f.noise, armijo*curvature*alpha*alpha), nil
		})
	if found {
		*dst, *d = *d, *dst
	}
	return found, err
}

// lowestCurvature runs inverse iteration with the shifted system. It stores in u
// a solution whose dx has length 1, and returns the curvature along it without
// the shift.
func (e *saddleEscape) lowestCurvature(u []float64, newton *newtonSystem) (curvature float64, err error) {
	rhs, n := e.work, e.layout.n
	clear(rhs)
	for j := range n {
		// Multiples of the golden ratio make a start that shares no symmetry with the problem.
		_, fraction := math.Modf(float64(j+1) * math.Phi)
		rhs[j] = fraction - 0.4
	}
	_, err = saddle.InverseIteration(rhs[:n], inverseIterations, func() ([]float64, bool, error) {
		if err := newton.solveWithin(u, rhs, inverseAccuracy); err != nil {
			return nil, false, err
		}
		dx, last := u[:n], curvature
		length := math.Sqrt(kernel.Dot(dx, dx))
		kernel.ScaleTo(u, 1/length, u)
		curvature = kernel.Dot(dx, rhs[:n])/length - newton.correction.shift
		return dx, curvature < 0 && curvature > curvatureSettled*last, nil
	})
	return curvature, err
}
