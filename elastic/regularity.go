package elastic

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

// Regularisation, relative to the problem's stiffness.
const (
	tinySigma = 1e-9  // makes a semidefinite Hessian definite
	tinyDelta = 1e-11 // makes dependent rows independent
	// semidefinite is the largest Σ that is put down to rounding, not to
	// negative curvature.
	semidefinite = 1e-7
	// The range of a Σ that convexifies.
	firstConvexification = 1e-4
	maxSigma             = 1e8
)

// regularity is what the KKT system needs to be definite. Both terms are
// proximal, centred on the current x and y, so they never move the solution.
type regularity struct {
	sigma, delta float64
	last         float64 // the latest sigma that convexified, from near which the next climb starts
}

// regularised factorises and calls solve, with more regularisation until both
// succeed.
func (e *method) regularised(solve func() error) error {
	for {
		err := e.factor()
		if err == nil {
			err = solve()
		}
		if err == nil {
			return nil
		}
		if err = e.regularise(err); err != nil {
			return err
		}
	}
}

// factor brings the factors up to date with the working set.
func (e *method) factor() error {
	k, n := &e.system, e.n
	sigma, delta := e.regularity.sigma*e.stiffness, e.regularity.delta/e.stiffness
	for j, side := range e.side[:n] {
		k.Free[j], k.Sigma[j] = side == qp.Free, sigma
	}
	for j, d := range e.problem.Diagonal {
		k.Sigma[j] += d
	}
	for i := range e.m {
		c := n + i
		k.Working[i] = e.inSystem(c)
		k.D[i] = max(e.compliance(c), delta*e.norm[c]*e.norm[c])
	}
	if e.factored {
		return e.kkt.Update(k)
	}
	k.H, k.A, k.Convex = e.problem.H, nil, e.problem.H == nil
	if e.m > 0 {
		k.A = e.problem.A
	}
	e.factored = true
	return e.kkt.Factor(k)
}

// regularise answers a failure of the KKT solver with the next larger
// regularisation, or returns the error that ends the solve. A singular matrix
// may be reported as indefinite, so the tiny one always gets its turn.
func (e *method) regularise(failure error) error {
	indefinite := errors.Is(failure, kktsolve.ErrIndefinite)
	if !indefinite && !errors.Is(failure, kktsolve.ErrSingular) {
		return failure
	}
	e.extend = false
	indefinite = indefinite && e.problem.H != nil
	r := &e.regularity
	mayBeRows := e.m > 0 && r.delta == 0
	switch {
	case r.sigma == 0 && !indefinite && mayBeRows && e.crowded():
		r.delta = tinyDelta
	case r.sigma == 0 && (!indefinite || !mayBeRows):
		r.sigma = tinySigma
	case mayBeRows:
		r.sigma, r.delta = max(r.sigma, tinySigma), tinyDelta
	case indefinite && e.settings.Convex:
		return qp.ErrNonconvex
	case r.sigma > maxSigma:
		return kktsolve.ErrSingular
	case !indefinite:
		r.sigma, r.delta = 100*r.sigma, 100*r.delta
	case r.sigma < semidefinite/2:
		r.sigma = max(10*r.sigma, r.last/4)
	default:
		r.sigma = max(4*r.sigma, firstConvexification)
		r.last = r.sigma
	}
	return nil
}

// crowded reports whether a singular system is likelier to have dependent rows
// than a flat direction.
func (e *method) crowded() bool {
	room := 0
	for k := range e.side {
		if k < e.n && e.side[k] == qp.Free {
			room++
		} else if k >= e.n && e.held(k) {
			room--
		}
	}
	return room <= 0 || e.blocked > 0
}

// convexified reports whether Σ is hiding negative curvature.
func (e *method) convexified() bool { return e.regularity.sigma > 2*semidefinite }

// looksSingular reports whether p, of the given length, is what a pivot of
// rounding error gives: very long and flat, with no regularisation to explain it.
func (e *method) looksSingular(length float64) bool {
	r := e.regularity
	return (r.sigma == 0 || r.delta == 0 && e.pulling) && e.distant(length) &&
		math.Abs(e.curvature) < rounding*e.stiffness*length*length
}

// contradictsFactors reports whether p shows negative curvature on the working
// set, which a back end that does not know the inertia will have let through.
func (e *method) contradictsFactors() bool {
	p := e.rate[:e.n]
	if e.curvature >= 0 || e.curvature >= -(e.regularity.sigma+tinySigma/10)*e.stiffness*floats.Dot(p, p) {
		return false
	}
	least := 1e-8 * kernel.MaxAbs(p)
	for k := e.n; k < len(e.side); k++ {
		if e.held(k) && math.Abs(e.rate[k]) > least*e.norm[k] {
			return false
		}
	}
	return true
}
