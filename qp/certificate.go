package qp

import (
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// negligible is the relative change in A or H that a certificate or a ray
	// may need in order to be exact. A computed one never cancels to zero.
	negligible = 1e-9
	// rounding bounds the relative error of a sum of products.
	rounding = 1e-13
)

// Infeasible reports whether y is a [Result.Certificate]: whether every x
// within the bounds violates some hard row by more than tol·max(1, |limit|).
//
// By Farkas's lemma it is if Σ yᵢ·limitᵢ exceeds the largest value of yᵀAx over
// the bounds, where limitᵢ is the lower limit if yᵢ is positive and otherwise
// the upper. Towards an absent bound, Aᵀy must vanish to nine digits.
func (v *Verifier) Infeasible(y []float64, tol float64) bool {
	return v.infeasible(y, tol, negligible)
}

// infeasible is Infeasible for a given relative size of what counts as zero.
func (v *Verifier) infeasible(y []float64, tol, zero float64) bool {
	if len(y) != len(v.c) || len(y) == 0 || vec.FirstNonFinite(y) >= 0 {
		return false
	}
	gap, margin := 0.0, 0.0
	for i, w := range y {
		if w == 0 {
			continue
		}
		limit := named(w, v.limits.CLower[i], v.limits.CUpper[i])
		if math.IsInf(limit, 0) || v.p.soft(i) {
			return false
		}
		gap += w * limit
		margin += math.Abs(w) * (tol*max(1, math.Abs(limit)) + rounding*math.Abs(limit))
	}
	v.p.A.MulTrans(v.aty, y)
	v.columnTolerances(y, zero)
	for j, a := range v.aty {
		if a == 0 {
			continue
		}
		if bound := named(-a, v.limits.XLower[j], v.limits.XUpper[j]); !math.IsInf(bound, 0) {
			gap -= a * bound
			margin += rounding * math.Abs(a*bound)
		} else if !(math.Abs(a) <= v.colTol[j]) {
			return false
		}
	}
	return gap > margin
}

// named returns the limit that a multiplier's sign names.
func named(w, lower, upper float64) float64 {
	if w > 0 {
		return lower
	}
	return upper
}

// columnTolerances stores in colTol the sizes below which entries of Aᵀy count
// as zero. They do not depend on the units of the rows.
func (v *Verifier) columnTolerances(y []float64, zero float64) {
	v.colTol = vec.Zeros(v.colTol, len(v.aty))
	a := nlp.EntriesOf(v.p.A)
	if a == nil {
		v.p.A.MulTrans(v.colTol, scramble(v.c, y, 0))
		vec.Fill(v.colTol, zero*vec.NormInf(v.colTol))
		return
	}
	largest := 0.0
	for i, w := range y {
		cols, values := a.Row(i)
		norm := vec.NormInf(values)
		if w == 0 || norm == 0 {
			continue
		}
		largest = max(largest, math.Abs(w)*norm)
		for k, j := range cols {
			v.colTol[j] = max(v.colTol[j], math.Abs(values[k])/norm)
		}
	}
	for j := range v.colTol {
		v.colTol[j] *= zero * largest
	}
}

// Unbounded reports whether d is a [Result.Ray] from x: whether no bound or
// hard row ever stops it, and the objective, with the cost of soft rows, falls
// along it without limit. That x is feasible is for Measure to say.
func (v *Verifier) Unbounded(x, d []float64) bool { return v.unbounded(x, d, negligible) }

// unbounded is Unbounded for a given relative size of what counts as zero.
func (v *Verifier) unbounded(x, d []float64, zero float64) bool {
	p, l := v.p, &v.limits
	if len(x) != len(p.G) || len(d) != len(p.G) || vec.FirstNonFinite(d) >= 0 {
		return false
	}
	length := vec.NormInf(d)
	for j, dj := range d {
		if math.Abs(dj) > zero*length && !math.IsInf(named(-dj, l.XLower[j], l.XUpper[j]), 0) {
			return false
		}
	}
	slope, curvature, ok := v.rowsAlong(d, zero)
	if !ok {
		return false
	}
	noise := v.curvatureNoise(d)
	p.curve(v.gradient, d)
	size := slope
	for j, dj := range d {
		curvature += dj * v.gradient[j]
		slope += p.G[j]*dj + x[j]*v.gradient[j]
		size += math.Abs(p.G[j]*dj) + math.Abs(x[j]*v.gradient[j])
	}
	return curvature < -noise || curvature <= noise && slope < -negligible*size
}

// rowsAlong returns the slope and curvature of the soft rows' cost far along d.
// It is not ok if a hard row stops d.
func (v *Verifier) rowsAlong(d []float64, zero float64) (slope, curvature float64, ok bool) {
	if len(v.c) == 0 {
		return 0, 0, true
	}
	v.rowTol = vec.Resize(v.rowTol, len(v.c))
	v.productSizes(v.rowTol, v.p.A, d)
	v.p.A.Mul(v.c, d)
	for i, ad := range v.c {
		switch {
		case math.Abs(ad) <= zero*v.rowTol[i] || math.IsInf(named(-ad, v.limits.CLower[i], v.limits.CUpper[i]), 0):
		case !v.p.soft(i):
			return 0, 0, false
		case v.p.Norm == L2:
			curvature += v.p.Penalty[i] * ad * ad
		default:
			slope += v.p.Penalty[i] * math.Abs(ad)
		}
	}
	return slope, curvature, true
}

// curvatureNoise returns the size below which dᵀHd counts as zero.
func (v *Verifier) curvatureNoise(d []float64) float64 {
	if v.p.H == nil {
		return 0
	}
	v.productSizes(v.aty, v.p.H, d)
	noise := 0.0
	for j, size := range v.aty {
		noise += math.Abs(d[j]) * size
	}
	return rounding * noise
}

// productSizes stores in dst the size that each entry of op·d would have
// without cancellation, were every nonzero of d as large as the largest.
func (v *Verifier) productSizes(dst []float64, op nlp.Operator, d []float64) {
	a := nlp.EntriesOf(op)
	if a == nil {
		op.Mul(dst, scramble(v.gradient, d, 0))
		vec.Fill(dst, vec.NormInf(dst))
		return
	}
	length := vec.NormInf(d)
	for i := range dst {
		dst[i] = 0
		cols, values := a.Row(i)
		for k, j := range cols {
			if d[j] != 0 {
				dst[i] = max(dst[i], length*math.Abs(values[k]))
			}
		}
	}
}

// scramble stores in dst, and returns, v with each entry multiplied by a fixed
// pseudo-random number of either sign and a size between ½ and 1½. A product
// with it is unlikely to cancel. Each round has its own numbers.
func scramble(dst, v []float64, round uint64) []float64 {
	var source rand.PCG
	source.Seed(1, round)
	for i, x := range v {
		u := float64(int64(source.Uint64())) / (1 << 63)
		dst[i] = x * (u + math.Copysign(0.5, u))
	}
	return dst
}
