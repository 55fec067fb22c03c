package kktsolve

import (
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// normSamples is the number of random products behind an estimate of row norms.
	normSamples = 4
	// Plain signs estimate a dominant entry exactly, which suits a Hessian. Only
	// a wide jitter keeps entries of equal size from cancelling.
	narrowJitter, wideJitter = 0.05, 0.6
)

// rowNorms estimates the 2-norms of a matrix's rows from its products with
// random vectors. It keeps its workspace, and repeats itself after reset.
type rowNorms struct {
	random   rand.PCG
	z, image []float64
}

func (e *rowNorms) reset() { e.random.Seed(1, 1) }

// fill fills v with random signs, each moved by up to jitter.
func (e *rowNorms) fill(v []float64, jitter float64) {
	jitter /= 1 << 63
	for i := range v {
		bits := e.random.Uint64()
		v[i] = float64(int(bits&2)-1) + float64(int64(bits))*jitter
	}
}

// estimate stores in dst the norms for op·diag(scale). A nil scale means ones.
func (e *rowNorms) estimate(dst []float64, op nlp.Operator, columns int, scale []float64, jitter float64) {
	e.z, e.image = vec.Resize(e.z, columns), vec.Resize(e.image, len(dst))
	clear(dst)
	for range normSamples {
		e.fill(e.z, jitter)
		for j, s := range scale {
			e.z[j] *= s
		}
		op.Mul(e.image, e.z)
		for i, v := range e.image {
			dst[i] += v * v
		}
	}
	for i, sum := range dst {
		dst[i] = math.Sqrt(sum / normSamples)
	}
}

// variableScales stores in dst the scales that bring the rows of H + Σ to a norm
// of about one. A variable without curvature gets a typical scale.
func (e *rowNorms) variableScales(dst []float64, k *System) {
	const flat = 1e-6
	if clear(dst); k.H != nil {
		e.estimate(dst, k.H, len(dst), nil, narrowJitter)
	}
	exponents, curved := 0, 0
	for _, norm := range dst {
		if norm > 0 {
			exponents, curved = exponents+math.Ilogb(norm), curved+1
		}
	}
	typical := math.Ldexp(1, exponents/max(curved, 1))
	for j, norm := range dst {
		if norm += k.Sigma[j]; !(norm > flat*typical) {
			norm = typical
		}
		dst[j] = 1 / math.Sqrt(norm)
	}
}

// equilibrate scales the variables by their curvature and then the rows by their
// norms, which is Jacobi's method on H + Σ and on its Schur complement. Ruiz's
// iteration [Ruiz01] follows, for the variables that only the rows give a scale to. It
// works from random products, so it keeps scales that are roughly right: its noise
// would spread the eigenvalues.
func (it *krylovIteration) equilibrate() {
	const maxRounds, slack = 4, 30.0
	k := it.k
	n, m := k.Dims()
	it.reserveScale()
	it.norms.reset()
	variables, rows := it.scale[:n], it.scale[n:]
	it.norms.variableScales(variables, k)
	if mask(variables, variables, k.Free); m > 0 {
		it.norms.estimate(rows, k.A, n, variables, wideJitter)
	}
	for i, norm := range rows {
		if rows[i] = 1; norm*norm+k.D[i] > 0 {
			rows[i] = 1 / math.Sqrt(norm*norm+k.D[i])
		}
	}
	mask(rows, rows, k.Working)

	for round, changed := 0, true; changed && round < maxRounds; round++ {
		it.norms.estimate(it.x, it, n+m, nil, wideJitter)
		changed = false
		for i, norm := range it.x {
			if norm > slack || norm > 0 && norm < 1/slack {
				it.scale[i] /= math.Sqrt(norm)
				changed = true
			}
		}
	}
}

// tameDiagonals scales Σ and D down to one at most, if any is large.
func (it *krylovIteration) tameDiagonals() {
	const large = 1e4
	k := it.k
	if it.scale = it.scale[:0]; max(kernel.MaxAbs(k.Sigma), kernel.MaxAbs(k.D)) <= large {
		return
	}
	it.reserveScale()
	copy(it.scale, k.Sigma)
	copy(it.scale[len(k.Sigma):], k.D)
	for i, diagonal := range it.scale {
		it.scale[i] = 1 / math.Sqrt(max(1, diagonal))
	}
	restrict(it.scale, k)
}

func (it *krylovIteration) reserveScale() {
	size := len(it.residual)
	it.scale, it.u, it.x = vec.Resize(it.scale, size), vec.Resize(it.u, size), vec.Resize(it.x, size)
}

// Mul multiplies by S·K·S.
func (it *krylovIteration) Mul(dst, v []float64) {
	if len(it.scale) == 0 {
		it.product.MulTo(dst, it.k, v)
		return
	}
	copy(it.u, v)
	it.applyScale(it.u)
	it.product.MulTo(dst, it.k, it.u)
	it.applyScale(dst)
}

func (it *krylovIteration) applyScale(v []float64) {
	for i, s := range it.scale {
		v[i] *= s
	}
}

// scaledInverse is the preconditioner of S·K·S.
type scaledInverse krylovIteration

func (it *scaledInverse) Mul(dst, v []float64) {
	if len(it.scale) == 0 {
		it.inverse.Mul(dst, v)
		restrict(dst, it.k)
		return
	}
	it.divide(it.u, v)
	it.inverse.Mul(dst, it.u)
	it.divide(dst, dst)
}

func (it *scaledInverse) divide(dst, v []float64) {
	for i, s := range it.scale {
		if s == 0 {
			dst[i] = 0
		} else {
			dst[i] = v[i] / s
		}
	}
}
