package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// step is the outcome of a line search.
type step struct {
	length  float64
	blocker event // the constraint that ends it, if its side is not Free
	passed  int   // the number of breakpoints that it goes over
	ray     bool  // nothing ends it
}

// lineSearch minimises the penalised objective along the direction, which is
// piecewise quadratic, up to the first hard limit. It takes the place of the
// thesis's algorithm 8.
func (e *method) lineSearch() step {
	longest := 1.0
	if e.extend {
		longest = math.Inf(1)
	}
	s := e.ratioTest(longest)
	if !e.extend && len(e.breakpoints) == 0 {
		return s
	}
	slope, curvature := e.initialSlope(), e.curvature
	level, at := 1e-10*slope, 0.0 // a slope above level is rounding error
	for i, b := range e.breakpoints {
		if (e.extend || i > 0) && slope+curvature*(b.at-at) >= level {
			s.length, s.blocker = b.at, event{}
			break
		}
		slope, at = slope+curvature*(b.at-at), b.at
		switch rate, rho := e.rate[b.k], e.rho[b.k]; {
		case !e.quadratic(b.k):
			if slope += rho * math.Abs(rate); slope >= level {
				return step{length: at, blocker: b, passed: i}
			}
		case b.inwards:
			curvature -= rho * rate * rate
		default:
			curvature += rho * rate * rate
		}
		s.passed++
	}
	if math.IsInf(s.length, 1) {
		return e.unlimitedStep(s, at, slope, curvature)
	}
	if minimiser := at - slope/curvature; (e.extend || s.passed > 0) && curvature > 0 && minimiser < s.length {
		s.length, s.blocker = max(at, minimiser), event{}
	}
	return s
}

// unlimitedStep finishes a search that has passed its last limit at the given length.
func (e *method) unlimitedStep(s step, at, slope, curvature float64) step {
	p := e.rate[:e.n]
	flat := curvature <= 10*rounding*e.curvatureScale*floats.Dot(p, p)
	if flat && curvature >= 0 && -slope < e.settings.Tolerance/10*kernel.MaxAbs(e.gradient)*kernel.MaxAbs(p) {
		s.length, e.stalls = at, maxStalls // level, to the tolerance
		return s
	}
	s.ray = flat && (e.hasSlack() || e.verifier.Unbounded(e.value[:e.n], p))
	if s.length = at + 1; curvature > 0 && !flat {
		s.length = at - slope/curvature
	} else {
		e.stalls++ // with no minimiser and no ray, unit steps would crawl for ever
	}
	return s
}

// initialSlope returns the slope of the penalised objective along the direction.
// The KKT equations give it without the cancellation in ∇qᵀp.
func (e *method) initialSlope() float64 {
	if e.extend {
		return e.slope
	}
	p := e.rate[:e.n]
	slope := -e.curvature - e.regularity.sigma*e.stiffness*floats.Dot(p, p)
	for k := e.n; e.pulling && k < len(e.side); k++ {
		if e.held(k) && e.significant(k, e.residual(k)) {
			slope += e.overcharge(k)
		}
	}
	return min(0, slope)
}
