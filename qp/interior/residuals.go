package interior

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

const (
	// gapFloor is the size below which an objective counts as zero in the
	// relative duality gap, and gapShare the part of the tolerance that the gap
	// may take.
	gapFloor, gapShare = 1e-3, 0.1
	// boundRelaxation is how far each bound is relaxed during descent, in units of
	// μ. Where the bounds leave no interior, the barrier function would otherwise have
	// no minimiser, and the multipliers would grow until rounding swamped the rest.
	boundRelaxation = 1e-4
)

// residuals measure an iterate against the optimality conditions.
type residuals struct {
	gradient []float64 // Hx + g
	// r holds Aᵀy + z − Hx − g for the variables, and bound − value for the
	// equality rows. It is zero on fixed variables and on other rows.
	r     []float64
	rSide []float64 // slack − t, by side

	objective, mu     float64
	primal, dual, gap float64 // relative, like [nlp.Residuals]
	primalGap         float64 // the primal residuals times their multipliers
	scale             float64 // of the gradient
	xNorm, yNorm      float64
}

// finite reports whether nothing has overflowed.
func (r *residuals) finite() bool {
	sum := r.primal + r.dual + r.gap + r.objective + r.xNorm + r.yNorm
	return sum-sum == 0
}

// largest returns the largest of the primal, dual and complementarity residuals.
func (r *residuals) largest() float64 { return max(r.primal, r.dual, r.mu/r.scale) }

// optimalityError returns the larger of that and the weighted gap. With large
// multipliers the objective can be far off though the residuals are small, so the
// gap must close too.
func (r *residuals) optimalityError() float64 { return max(r.largest(), r.gap/gapShare) }

// leastMu returns a μ at which complementarity and the gap are a tenth of what
// the tolerance allows.
func (it *iterate) leastMu(tol float64) float64 {
	return tol / 10 * min(it.res.scale, gapShare*(gapFloor+math.Abs(it.res.objective))/float64(max(1, len(it.t))))
}

// evaluate brings the rows' values, the net multipliers and the residuals up to
// date with x, t, z and the equalities' multipliers. barrierMu is the barrier
// parameter during descent, and otherwise zero.
func (it *iterate) evaluate(l *layout, barrierMu float64) {
	res, n, y, z := &it.res, l.n, it.y, it.z[:len(l.sides)]
	clear(y[:n])
	for _, d := range l.sides[l.firstRow:] {
		y[d.at] = 0
	}
	l.spread(y, z)
	res.xNorm, res.yNorm = kernel.MaxAbs(it.v[:n]), kernel.MaxAbs(y)
	csr.MulBoth(it.v[n:], res.r[:n], l.p.A, it.v[:n], y[n:])
	// The duality gap is t·z only at a feasible point. Otherwise each residual
	// times its multiplier adds to it.
	dualGap := math.Abs(it.evaluateDual(l))
	res.primalGap = math.Abs(it.evaluatePrimal(l, boundRelaxation*barrierMu/res.scale))
	product := kernel.Dot(it.t, it.z)
	res.mu = product / float64(max(1, len(it.t)))
	res.gap = (product + res.primalGap + dualGap) / (gapFloor + math.Abs(res.objective))
}

// evaluateDual sets the gradient and the dual residuals, given Aᵀy in r, and
// returns their product with x.
func (it *iterate) evaluateDual(l *layout) (gap float64) {
	res, n := &it.res, l.n
	x, r, z := it.v[:n], res.r[:n], it.y[:n]
	l.hessianProduct(res.gradient, x)
	res.objective = kernel.Dot(x, res.gradient)/2 + kernel.Dot(x, l.p.G)
	kernel.Axpy(res.gradient, 1, l.p.G)
	kernel.Axpy(r, -1, res.gradient)
	kernel.Axpy(r, 1, z)
	for _, j := range l.fixed {
		z[j], r[j] = -r[j], 0
	}
	res.scale = max(1, kernel.MaxAbs(res.gradient))
	for i, rho := range l.p.Penalty {
		if y := math.Abs(it.y[n+i]); !math.IsInf(rho, 1) && (len(l.dualReg) > 0 || 2*y > rho) {
			res.scale = max(res.scale, y)
		}
	}
	res.dual = kernel.MaxAbs(r) / res.scale
	return kernel.Dot(r, x)
}

// evaluatePrimal sets the primal residuals, given Ax in v, and returns their
// product with the multipliers. It adds the soft rows' cost to the objective.
func (it *iterate) evaluatePrimal(l *layout, relaxation float64) (gap float64) {
	res := &it.res
	v, c, y, r := it.v, it.v[l.n:], it.y[l.n:], res.r[l.n:]
	for i, reg := range l.dualReg {
		c[i] += reg * y[i]
		res.objective += reg * y[i] * y[i] / 2
	}
	worst, lower := 0.0, l.limits.CLower
	for _, i := range l.equalities {
		r[i] = lower[i] - c[i]
		worst = largerRelative(worst, r[i], lower[i])
	}
	rSide := res.rSide[:len(l.sides)]
	if l.slacks(rSide, v); relaxation != 0 {
		floats.AddConst(relaxation, rSide)
	}
	kernel.Elementwise(kernel.Sub, rSide, rSide, it.t)
	for k := l.firstL1; k < len(rSide); k++ {
		violation := it.t[l.second(k)]
		rSide[k] += violation
		res.objective += violation * l.penalty(k)
	}
	const batch = 64 // most hold no new maximum, which a kernel sees sooner
	for k := 0; k < len(rSide); k += batch {
		if part := rSide[k:min(k+batch, len(rSide))]; kernel.MaxAbs(part) > worst {
			for i, d := range l.sides[k:][:len(part)] {
				worst = largerRelative(worst, part[i], d.bound)
			}
		}
	}
	res.primal = worst
	return kernel.Dot(rSide, it.z) - kernel.Dot(r, y)
}
