package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// slopeRounding is the share of the first slope below which a later one is
	// rounding error.
	slopeRounding = 1e-10
	// flatCurvature is the curvature, relative to H, that pᵀHp cannot tell from zero.
	flatCurvature = 10 * rounding
)

// lineSearch minimises the penalised objective along a direction, up to the first
// hard bound. That function is piecewise quadratic. The search takes the place of
// algorithm 8 of [Rose].
type lineSearch struct {
	ratio ratioTest
}

// run returns the step along d. The ratio test may use the given share of each
// tolerance, and the verifier confirms rays.
func (l *lineSearch) run(it *iterate, tol *tolerances, d *direction, expansion float64, verifier *qp.Verifier) step {
	s, breakpoints := l.ratio.run(it, tol, d, expansion)
	extended := d.extended()
	if !extended && len(breakpoints) == 0 {
		return s
	}
	slope, curvature := d.initialSlope(it, tol), d.curvature
	zero, at := slopeRounding*slope, 0.0
	for i, b := range breakpoints {
		if (extended || i > 0) && slope+curvature*(b.at-at) >= zero {
			s.length, s.blocker = b.at, event{}
			break
		}
		slope, at = slope+curvature*(b.at-at), b.at
		switch rate, rho := d.rate[b.k], it.rho[b.k]; {
		case !it.quadratic(b.k):
			slope += rho * math.Abs(rate)
			if slope >= zero {
				return step{length: at, blocker: b, passed: s.passed}
			}
		case b.inwards:
			curvature -= rho * rate * rate
		default:
			curvature += rho * rate * rate
		}
		s.passed = breakpoints[:i+1]
	}
	if math.IsInf(s.length, 1) {
		var rest float64
		rest, s.ending = lastPiece(it, tol, d.rate[:it.n], slope, curvature, verifier)
		s.length = at + rest
		return s
	}
	if minimiser := at - slope/curvature; (extended || len(s.passed) > 0) && curvature > 0 && minimiser < s.length {
		s.length, s.blocker = max(at, minimiser), event{}
	}
	return s
}

// lastPiece returns how far to go along p after the last breakpoint, when no bound
// lies ahead. The slope and the curvature are those at that breakpoint.
func lastPiece(it *iterate, tol *tolerances, p []float64, slope, curvature float64, verifier *qp.Verifier) (float64, ending) {
	noCurvature := curvature <= flatCurvature*it.hessianNorm*floats.Dot(p, p)
	switch {
	case noCurvature && curvature >= 0 && -slope < tol.target/dualMargin*kernel.MaxAbs(it.gradient)*kernel.MaxAbs(p):
		return 0, level
	case noCurvature && (it.hasSlack() || verifier.Unbounded(it.value[:it.n], p)):
		return 1, ray
	case curvature > 0 && !noCurvature:
		return -slope / curvature, ordinary
	}
	return 1, arbitrary
}
