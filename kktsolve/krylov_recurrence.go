package kktsolve

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// Flexible GMRES keeps two vectors for each step. At first they may hold firstBudget numbers,
	// within the given steps; and at the most, basisBudget.
	firstBudget, leastFirst, mostFirst = 4 << 20, 3, 12
	basisBudget, leastLimit, mostLimit = 48 << 20, 12, 200
	// A whole cycle is slow if it leaves more than slowCycle of the residual.
	slowCycle = 0.05
	// gmresPatience is the number of steps in which the residual of a large system must begin to fall.
	gmresPatience = 25
	// asymmetry is the relative difference between uᵀMv and vᵀMu that rounding explains.
	asymmetry = 1e-9
)

// recurrence chooses how to iterate with a preconditioner. A good one needs only a few steps of
// GMRES, so that restarts early. Once a cycle is slow, MINRES takes over if the preconditioner is
// symmetric and definite, and otherwise the cycles grow. The choice holds for later systems.
type recurrence struct {
	unknowns int  // of the systems that the rest is about
	length   int  // of a cycle of GMRES
	short    bool // MINRES has the turn
	unfit    bool // it cannot have another
}

// run corrects dst by one cycle on the scaled residual, and returns an estimate of what is left.
func (r *recurrence) run(it *krylovIteration, dst []float64, goal krylov.Goal) float64 {
	if r.unknowns != len(dst) {
		*r = recurrence{unknowns: len(dst), length: min(max(firstBudget/(2*len(dst)), leastFirst), mostFirst)}
	}
	switch {
	case it.size <= krylov.MaxFullBasis:
		goal.Steps = min(it.size, mostLimit)
	case r.short:
		// Its norm is the preconditioner's, so S has no part in it, and the goal is a share.
		norm := krylov.Norm(it.residual)
		it.unscale(it.residual, it.residual)
		share := krylov.Norm(it.residual) / norm
		goal.Residual, goal.Steps, goal.Patience = share*goal.Residual, stepsPerUnknown*it.size, minresPatience
		return it.minres.Solve(dst, it.residual, (*plainSystem)(it), (*plainInverse)(it), goal) / share
	default:
		goal.Steps, goal.Patience = r.length, gmresPatience
	}
	return it.gmres.Solve(dst, it.residual, (*leftScaled)(it), (*leftScaledInverse)(it), goal)
}

// adapt takes in a cycle that has left the given share of the residual, and reports whether the
// next one will be of another kind.
func (r *recurrence) adapt(it *krylovIteration, converged bool, left float64) (changed bool) {
	limit := min(max(basisBudget/(2*r.unknowns), leastLimit), mostLimit)
	switch {
	case it.size <= krylov.MaxFullBasis, converged, left <= slowCycle:
		return false
	case r.short:
		r.short, r.unfit = false, true
		return true
	case !r.unfit:
		if r.short = symmetricDefinite(it); r.short {
			return true
		}
		r.unfit = true
	}
	changed, r.length = r.length < limit, min(2*r.length, limit)
	return changed
}

// symmetricDefinite tests the preconditioner on two random vectors. MINRES notices most of the
// indefinite ones that pass.
func symmetricDefinite(it *krylovIteration) bool {
	size := len(it.residual)
	u, v, image := it.gmres.Scratch(0, size), it.gmres.Scratch(1, size), it.gmres.Scratch(2, size)
	it.norms.Reset()
	for _, w := range [...][]float64{u, v} {
		it.norms.Fill(w, krylov.WideJitter)
		restrict(w, it.k)
	}
	(*plainInverse)(it).Mul(image, u)
	uu, vu := kernel.Dot(u, image), kernel.Dot(v, image)
	(*plainInverse)(it).Mul(image, v)
	uv, vv := kernel.Dot(u, image), kernel.Dot(v, image)
	return uu > 0 && vv > 0 && math.Abs(uv-vu) <= asymmetry*math.Sqrt(uu*vv)
}

// The system and its preconditioner M, as K and M, and as S·K and M·S⁻¹.
type (
	plainSystem       krylovIteration
	plainInverse      krylovIteration
	leftScaled        krylovIteration
	leftScaledInverse krylovIteration
)

func (it *plainSystem) Mul(dst, v []float64) { it.product.MulTo(dst, it.k, v) }

func (it *plainInverse) Mul(dst, v []float64) {
	it.inverse.Mul(dst, v)
	restrict(dst, it.k)
}

func (it *leftScaled) Mul(dst, v []float64) {
	it.product.MulTo(dst, it.k, v)
	(*krylovIteration)(it).applyScale(dst)
}

// Mul uses the residual for its workspace, since GMRES has a copy.
func (it *leftScaledInverse) Mul(dst, v []float64) {
	if len(it.scale) > 0 {
		(*krylovIteration)(it).unscale(it.residual, v)
		v = it.residual
	}
	(*plainInverse)(it).Mul(dst, v)
}

// unscale stores S⁻¹v in dst, unless there is no S.
func (it *krylovIteration) unscale(dst, v []float64) {
	for i, s := range it.scale {
		dst[i] = vec.Select(s == 0, 0, v[i]/s)
	}
}
