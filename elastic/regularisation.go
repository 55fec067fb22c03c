package elastic

import (
	"github.com/sqpkit/sqpkit/internal/method/inertia"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

// Regularisation, relative to the Hessian scale.
const (
	tinySigma = 1e-9  // makes a semidefinite Hessian definite
	tinyDelta = 1e-11 // makes dependent rows independent
	// semidefinite is the largest Σ that is put down to rounding, not to
	// negative curvature.
	semidefinite = 1e-7
	// roundingGrowth takes Σ there from tinySigma in two tries.
	roundingGrowth = 10
	// singularGrowth raises both terms for a system that is still singular. It is
	// large, since a size that the back end cannot see is of no use.
	singularGrowth = 100
	// maxSigma dwarfs any curvature of H, so the fault must lie elsewhere.
	maxSigma = 1e8
)

// convexifying is the inertia correction for negative curvature. The first rung is
// that of [WB06]. Growth is half of theirs, since inverse iteration needs a shift
// near the lowest eigenvalue.
var convexifying = inertia.Ladder{First: 1e-4, Drop: 4, Growth: 4}

// regularisation is what the KKT system needs to be definite. Both terms are
// proximal, centred on the current x and y, so they never move the solution.
type regularisation struct {
	sigma, delta float64
	last         float64 // the latest sigma that convexified, from near which the next climb starts
}

// refusal describes a KKT system that could not be solved.
type refusal struct {
	indefinite bool // it has a Hessian and the wrong inertia; otherwise it is singular
	convex     bool // the caller has promised that H is semidefinite
	hasRows    bool
	crowded    bool // dependent rows are a likelier cause than a flat direction
}

// raise moves to the next larger regularisation, or returns the error that ends
// the solve. A singular matrix may be reported as indefinite, so the tiny terms
// are always tried first.
func (r *regularisation) raise(f refusal) error {
	mayBeRows := f.hasRows && r.delta == 0
	switch {
	case r.sigma == 0 && !f.indefinite && mayBeRows && f.crowded:
		r.delta = tinyDelta
	case r.sigma == 0 && (!f.indefinite || !mayBeRows):
		r.sigma = tinySigma
	case mayBeRows:
		r.sigma, r.delta = max(r.sigma, tinySigma), tinyDelta
	case f.indefinite && f.convex:
		return qp.ErrNonconvex
	case r.sigma > maxSigma:
		return kktsolve.ErrSingular
	case !f.indefinite:
		r.sigma, r.delta = singularGrowth*r.sigma, singularGrowth*r.delta
	case r.sigma >= semidefinite/2:
		r.sigma = max(convexifying.Next(r.sigma, r.last), convexifying.First)
		r.last = r.sigma
	case r.last > 0:
		r.sigma = max(roundingGrowth*r.sigma, convexifying.Next(0, r.last))
	default:
		r.sigma *= roundingGrowth
	}
	return nil
}

// convexified reports whether Σ is hiding negative curvature.
func (r *regularisation) convexified() bool { return r.sigma > 2*semidefinite }

// shift returns the multiple of the identity that is added to H.
func (r *regularisation) shift(tol *tolerances) float64 { return r.sigma * tol.hessianScale }
