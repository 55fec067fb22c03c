package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// A search for a ray or a certificate costs products. It waits until x or y has grown
// by the factor runaway, and a step has left the share stuck of the residual.
const runaway, stuck = 1e3, 0.75

// noiseLevels are the relative sizes, tried in turn, below which an entry of a
// diverging vector is taken for what is left of its bounded part.
var noiseLevels = [...]float64{1e-4, 1e-13}

// divergence looks for proof that there is no solution. Without a feasible point the
// multipliers diverge along a Farkas certificate, and on an unbounded problem x does
// along a ray. The last step shows that direction better than the iterate does.
type divergence struct {
	n        int
	it       *iterate
	step     *direction
	verifier *qp.Verifier
	tol      float64
}

// certificate reports whether the step proves infeasibility, and builds the proof in
// dst. leastPrimal is the primal residual as it was when it last fell.
func (g divergence) certificate(dst *[]float64, leastPrimal float64) bool {
	if res := &g.it.res; !(res.primal > max(g.tol, stuck*leastPrimal) && res.yNorm > runaway*res.scale) {
		return false
	}
	for _, noise := range noiseLevels {
		*dst = cleaned(*dst, g.step.u[g.n:], -1, noise)
		if g.verifier.Infeasible(*dst, g.tol/10) {
			return true
		}
	}
	return false
}

// ray is the like for unboundedness. Along negative curvature the relative dual
// residual may fall, so it matters only on a convex problem.
func (g divergence) ray(dst *[]float64, leastDual float64, convex bool) bool {
	res, dx := &g.it.res, g.step.u[:g.n]
	dualStuck := res.dual > max(g.tol, stuck*leastDual) || !convex
	if !(dualStuck && res.xNorm > runaway && g.step.primal*kernel.MaxAbs(dx) > res.xNorm/runaway) {
		return false
	}
	for _, noise := range noiseLevels {
		*dst = cleaned(*dst, dx, 1, noise)
		if g.verifier.Unbounded(g.it.v[:g.n], *dst) {
			return true
		}
	}
	return false
}

// cleaned returns sign·v/‖v‖∞ in dst's storage, without the entries below noise.
func cleaned(dst, v []float64, sign, noise float64) []float64 {
	dst = vec.Resize(dst, len(v))
	kernel.ScaleTo(dst, sign/kernel.MaxAbs(v), v)
	for i, x := range dst {
		if math.Abs(x) < noise {
			dst[i] = 0
		}
	}
	return dst
}
