package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// The steps on one working set are at most maxConjugate, and at most twice the
	// n that exact conjugate gradients need, plus spareSteps.
	maxConjugate, spareSteps = 200, 10
	// maxStalls bounds the steps there that fail to halve the error.
	maxStalls = 2
	// slowRefinement is the number of steps after which the regularisation is
	// chosen afresh.
	slowRefinement = 4
)

// refinement decides on the steps that follow the first on a working set. They are
// needed when regularisation or rounding kept that one from the minimiser.
type refinement struct {
	lastError float64 // before the last step, as a multiple of the tolerance
	stalls    int     // steps that did not halve it
	cg        conjugateGradients
	planned   bool // the next direction is to continue cg
}

// workingSetError returns the largest residual of the KKT equations on the working
// set, as a multiple of its tolerance.
func workingSetError(it *iterate, tol *tolerances) float64 {
	worst := stationarity(it) / max(tol.dual(it), tiny)
	for k := it.n; k < len(it.side); k++ {
		if !it.inSystem(k) {
			continue
		}
		if r := it.residual(k) - it.dualRegularisation(k)*it.mult[k]; tol.significant(it, k, r) {
			worst = max(worst, math.Abs(r)/max(tol.primal(it, k, it.side[k]), tiny))
		}
	}
	return worst
}

// planStep prepares another step on the same working set, after one of the given
// kind, and reports whether it did. It gives up when such steps stop helping.
func (r *refinement) planStep(it *iterate, tol *tolerances, reg *regularisation, last directionKind) bool {
	worst := workingSetError(it, tol)
	switch {
	case it.settled == 1:
		r.stalls = 0
	case last == conjugate || last == flat: // they lower the objective, but not always the error
	case worst > r.lastError/2:
		r.stalls++
	}
	r.lastError = worst
	switch {
	case worst <= 1 || r.stalls >= maxStalls || it.settled > min(maxConjugate, spareSteps+2*it.n):
		return false
	case it.settled == 1 && reg.convexified():
		reg.sigma = tinySigma // this working set may not need more
	case it.settled == slowRefinement && !reg.convexified():
		*reg = regularisation{} // it may be swamping small curvature or small pivots
	default:
		r.planned = reg.sigma > 0
	}
	if last != conjugate {
		r.cg.restart()
	}
	return true
}

// takePlan returns the conjugate gradients that the next direction is to
// continue, or nil. A plan serves one direction.
func (r *refinement) takePlan() *conjugateGradients {
	if !r.planned {
		return nil
	}
	r.planned = false
	return &r.cg
}

// noteStep counts the steps that found neither a minimiser nor a bound.
func (r *refinement) noteStep(s step) {
	switch s.ending {
	case level:
		r.stalls = maxStalls
	case arbitrary:
		r.stalls++ // or such steps would go on for ever
	}
}

// conjugateGradients makes successive steps on one working set conjugate. They
// are then preconditioned conjugate gradients on the unregularised problem
// ([NW06], algorithm 5.3), which find its minimiser, or else flat or negative
// curvature, in few steps.
type conjugateGradients struct {
	previous []float64 // the last direction: p, then dy
	descent  float64   // its −zᵀp before conjugation, or zero if there is none
}

func (c *conjugateGradients) restart() { c.descent = 0 }

// conjugate turns a Newton direction into the next conjugate one, unless it does
// not descend.
func (c *conjugateGradients) conjugate(d *direction, it *iterate) {
	n := it.n
	p := d.rate[:n]
	descent := -floats.Dot(it.mult[:n], p)
	if !(descent > 0) {
		return
	}
	if c.descent > 0 {
		beta := descent / c.descent
		floats.AddScaled(p, beta, c.previous[:n])
		for i, dy := range c.previous[n:] {
			if it.relaxed[n+i] {
				d.dy[i] += beta * dy
			}
		}
	}
	c.previous, c.descent = append(append(c.previous[:0], p...), d.dy...), descent
	d.extendAs(conjugate, -descent)
}
