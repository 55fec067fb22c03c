package kktsolve

// Product multiplies by a [System], using only products with H and A. The zero
// value is ready to use, and keeps its workspace between calls.
type Product struct {
	masked, scratch []float64
}

// MulTo stores k·v in dst. Both have length n+m and do not overlap. Entries
// that are not in the system are ignored in v and set to zero in dst.
func (p *Product) MulTo(dst []float64, k *System, v []float64) {
	n, m := k.Dims()
	if len(p.masked) != n+m || len(p.scratch) != n {
		p.masked, p.scratch = make([]float64, n+m), make([]float64, n)
	}
	x, w, atw := p.masked[:n], p.masked[n:], p.scratch
	mask(x, v[:n], k.Free)
	mask(w, v[n:], k.Working)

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
