package kktsolve

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Product multiplies by a [System], using only products with H and A. The zero
// value is ready to use, and keeps its workspace between calls.
type Product struct {
	x, w, scratch []float64
}

// MulTo stores k·v in dst. Both have length n+m and do not overlap. Entries
// that are not in the system are ignored in v and set to zero in dst.
func (p *Product) MulTo(dst []float64, k *System, v []float64) {
	n, m := k.Dims()
	p.scratch = vec.Resize(p.scratch, n)
	x, w, atw := maskedCopy(&p.x, v[:n], k.Free), maskedCopy(&p.w, v[n:], k.Working), p.scratch

	top, bottom := dst[:n], dst[n:]
	if k.H != nil {
		k.H.Mul(top, x)
	} else {
		clear(top)
	}
	if m > 0 {
		k.A.MulTrans(atw, w)
		k.A.Mul(bottom, x)
	} else {
		clear(atw)
	}
	for j, free := range k.Free {
		if free {
			top[j] += k.Sigma[j]*x[j] + atw[j]
		} else {
			top[j] = 0
		}
	}
	for i, working := range k.Working {
		if working {
			bottom[i] -= k.D[i] * w[i]
		} else {
			bottom[i] = 0
		}
	}
}

// maskedCopy returns v itself if all its entries are kept, and otherwise a copy in store with
// zeros for the others.
func maskedCopy(store *[]float64, v []float64, keep []bool) []float64 {
	if !slices.Contains(keep, false) {
		return v
	}
	*store = vec.Resize(*store, len(v))
	mask(*store, v, keep)
	return *store
}
