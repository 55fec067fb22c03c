package kktsolve

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// variableScales stores in dst the scales that bring the rows of H + Σ to a norm
// of about one. A variable without curvature gets a typical scale.
func variableScales(e *krylov.RowNorms, dst []float64, k *System) {
	const flat = 1e-6
	if clear(dst); k.H != nil {
		e.Estimate(dst, k.H, len(dst), nil, krylov.NarrowJitter)
	}
	typical := krylov.Typical(dst)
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
	it.scale, it.u, it.x = vec.Resize(it.scale, n+m), vec.Resize(it.u, n+m), vec.Resize(it.x, n+m)
	it.norms.Reset()
	variables, rows := it.scale[:n], it.scale[n:]
	variableScales(&it.norms, variables, k)
	if mask(variables, variables, k.Free); m > 0 {
		it.norms.Estimate(rows, k.A, n, variables, krylov.WideJitter)
	}
	for i, norm := range rows {
		if rows[i] = 1; norm*norm+k.D[i] > 0 {
			rows[i] = 1 / math.Sqrt(norm*norm+k.D[i])
		}
	}
	mask(rows, rows, k.Working)

	for round, changed := 0, true; changed && round < maxRounds; round++ {
		it.norms.Estimate(it.x, it, n+m, nil, krylov.WideJitter)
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
	it.scale = vec.Resize(it.scale, len(it.residual))
	copy(it.scale, k.Sigma)
	copy(it.scale[len(k.Sigma):], k.D)
	for i, diagonal := range it.scale {
		it.scale[i] = 1 / math.Sqrt(max(1, diagonal))
	}
	restrict(it.scale, k)
}

// Mul multiplies by S·K·S.
func (it *krylovIteration) Mul(dst, v []float64) {
	kernel.Elementwise(kernel.Mul, it.u, v, it.scale)
	it.product.MulTo(dst, it.k, it.u)
	it.applyScale(dst)
}

func (it *krylovIteration) applyScale(v []float64) {
	kernel.Elementwise(kernel.Mul, v[:len(it.scale)], v, it.scale)
}
