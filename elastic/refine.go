package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/qp"
)

const (
	// maxConjugate bounds the conjugate steps on one working set.
	maxConjugate = 200
	// maxStalls bounds the steps there that fail to halve the error.
	maxStalls = 2
	// slowRefinement is the number of steps after which the regularisation is
	// chosen afresh.
	slowRefinement = 4
)

// refinement is the state of the steps that follow the first on a working set.
type refinement struct {
	conjugate []float64 // the last extended direction: p, then dy
	descent   float64   // its −zᵀp before conjugation, or zero if there is none
	lastError float64   // before the last step, as a multiple of the tolerance
	stalls    int       // steps that did not halve it
}

// stationarity returns the largest entry of z at a free variable.
func (e *method) stationarity() float64 {
	worst := 0.0
	for j, side := range e.side[:e.n] {
		if z := math.Abs(e.mult[j]); side == qp.Free && z > worst {
			worst = z
		}
	}
	return worst
}

// needsRefinement reports whether another step on the same working set is
// called for, because regularisation or rounding kept the last from the
// minimiser. It gives up when such steps stop helping.
func (e *method) needsRefinement() bool {
	dual := e.stationarity() / max(e.dualTolerance(), 1e-300)
	primal := 0.0
	for k := e.n; k < len(e.side); k++ {
		if e.inSystem(k) {
			if r := e.residual(k) - e.compliance(k)*e.mult[k]; e.significant(k, r) {
				primal = max(primal, math.Abs(r)/max(e.tolerance(k, e.side[k]), 1e-300))
			}
		}
	}
	worst, extended := max(dual, primal), e.extend
	switch {
	case e.settled == 1:
		e.stalls = 0
	case !extended && worst > e.lastError/2:
		e.stalls++
	}
	e.lastError, e.extend = worst, false
	switch r := &e.regularity; {
	case worst <= 1 || e.stalls >= maxStalls || e.settled > min(maxConjugate, 10+2*e.n):
		return false
	case e.settled == 1 && e.convexified():
		r.sigma = tinySigma // this working set may not need more
	case e.settled == slowRefinement && !e.convexified():
		*r = regularity{} // it may be swamping small curvature or small pivots
	default:
		e.extend = r.sigma > 0
	}
	if !extended {
		e.descent = 0
	}
	return true
}

// conjugateDirection makes successive steps on one working set conjugate. They
// are then preconditioned conjugate gradients on the unregularised problem,
// which find its minimiser, or else flat or negative curvature, in few steps.
func (e *method) conjugateDirection() {
	n := e.n
	p := e.rate[:n]
	descent := -floats.Dot(e.mult[:n], p)
	if !(descent > 0) {
		e.extend = false
		return
	}
	if e.descent > 0 {
		beta := descent / e.descent
		floats.AddScaled(p, beta, e.conjugate[:n])
		for i, dy := range e.conjugate[n:] {
			if e.relaxed[n+i] {
				e.dy[i] += beta * dy
			}
		}
	}
	e.conjugate = append(append(e.conjugate[:0], p...), e.dy...)
	e.descent, e.slope = descent, -descent
}
