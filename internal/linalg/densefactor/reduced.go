package densefactor

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// Hessian is the matrix H, on the variables of a [Basis].
type Hessian interface {
	// Mul stores Hv in dst.
	Mul(dst, v []float64)
	// Noise bounds the rounding error in vᵀHv.
	Noise(v []float64) float64
}

// Curvature is the sign of the least eigenvalue of ZHZᵀ.
type Curvature int8

// The curvatures. Zero is to within rounding error.
const (
	Negative Curvature = iota - 1
	Zero
	Positive
)

// cancellation is the factor by which a Cholesky pivot may come out above the
// rounding error of its diagonal entry, and still be suspected of being noise.
const cancellation = 1e8

// Cover extends C to the whole of Z, as far as the curvature is positive. If H
// is known to be definite, it raises pivots that rounding has wiped out.
func (b *Basis) Cover(h Hessian, definite bool) Curvature {
	if b.conjugate {
		return Positive
	}
	n := b.dim()
	for ; b.covered < b.nz; b.covered++ {
		k := b.covered
		z, hz, row := b.z.row(k, n), b.u[:n], b.c.row(k, k+1)
		h.Mul(hz, z)
		b.z.mul(row, hz)
		b.c.solveLower(row[:k])
		pivot := row[k] - kernel.Dot(row[:k], row[:k])
		if !(pivot > cancellation*h.Noise(z)) {
			noise := b.pivotNoise(h)
			switch {
			case pivot > noise:
			case definite:
				pivot = noise
			case pivot < -noise:
				return Negative
			default:
				return Zero
			}
		}
		row[k] = math.Sqrt(pivot)
	}
	return Positive
}

// pivotNoise bounds the rounding error in the next pivot of C. That pivot is the
// curvature along a combination of rows of Z, and has both the error of H along
// the combination and that of C along its parts.
func (b *Basis) pivotNoise(h Hessian) float64 {
	const roundoff = 2e-15
	k := b.covered
	weights, d := b.v[:k+1], b.u[:b.dim()]
	copy(weights, b.c.row(k, k))
	parts := kernel.Dot(weights[:k], weights[:k])
	b.c.solveLowerTrans(weights[:k])
	for i, w := range weights[:k] {
		row := b.c.row(i, i+1)
		parts += w * w * kernel.Dot(row, row)
	}
	weights[k] = -1
	clear(d)
	b.z.addMulTrans(d, weights)
	return h.Noise(d) + roundoff*parts
}

// rotateCholesky follows a rotation of rows k+1 and k of Z.
func (b *Basis) rotateCholesky(k int, g rotation) {
	*b.c.at(k, k+1) = 0
	g.applyAll(b.c.row(k+1, k+2), b.c.row(k, k+2))
	back, _ := givens(*b.c.at(k, k), *b.c.at(k, k+1))
	for i := k; i < b.covered; i++ {
		back.apply(b.c.at(i, k), b.c.at(i, k+1))
	}
}

// Solve solves Hp + Aᵀw = r, Ap = s, after Cover has found positive curvature.
// It overwrites r, and replaces s by w.
func (b *Basis) Solve(p, r, s []float64, h Hessian) {
	b.l.solveLower(s)
	clear(p)
	b.y.addMulTrans(p, s)
	if b.conjugate {
		b.finishConjugate(p, r, s)
	} else {
		b.finishOrthonormal(p, r, s, h)
	}
	b.l.solveLowerTrans(s)
}

// finishConjugate adds ZᵀZr to p = Yᵀs, and replaces s by Y(r − Hp) = Yr − s.
func (b *Basis) finishConjugate(p, r, s []float64) {
	zr, yr := b.v[:b.nz], b.u[:b.ny]
	b.z.mul(zr, r)
	b.z.addMulTrans(p, zr)
	b.y.mul(yr, r)
	for i := range s {
		s[i] = yr[i] - s[i]
	}
}

// finishOrthonormal adds to p = Yᵀs the step that minimises along Z, and
// replaces s by Y(r − Hp).
func (b *Basis) finishOrthonormal(p, r, s []float64, h Hessian) {
	pz, hp := b.v[:b.nz], b.u[:len(p)]
	if b.nz > 0 {
		b.residual(hp, r, p, h)
		b.z.mul(pz, hp)
		b.c.solveLower(pz)
		b.c.solveLowerTrans(pz)
		b.z.addMulTrans(p, pz)
	}
	if b.ny > 0 {
		b.residual(hp, r, p, h)
		b.y.mul(s, hp)
	}
}

// residual stores r − Hp in dst.
func (b *Basis) residual(dst, r, p []float64, h Hessian) {
	if kernel.Dot(p, p) == 0 {
		copy(dst, r)
		return
	}
	h.Mul(dst, p)
	for i := range dst {
		dst[i] = r[i] - dst[i]
	}
}
