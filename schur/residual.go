package schur

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
)

// findResidual stores b − K·u in dst, for the current system K. All three are zero
// outside it. Where H and A have entries, it reads only the rows that are in the
// system, and each of them once.
func (s *Solver) findResidual(dst, b, u []float64) {
	k := s.current
	n, m := k.Dims()
	h, a := nlp.EntriesOf(k.H), nlp.EntriesOf(k.A)
	if h == nil && k.H != nil || a == nil && m > 0 {
		s.product.MulTo(dst, k, u)
		floats.SubTo(dst, b, dst)
		return
	}
	clear(dst)
	for i, working := range k.Working {
		if !working {
			continue
		}
		cols, values := a.Row(i)
		w, sum := u[n+i], 0.0
		for e, j := range cols {
			sum += values[e] * u[j]
			dst[j] += values[e] * w
		}
		dst[n+i] = b[n+i] - sum + k.D[i]*w
	}
	for j, free := range k.Free {
		if !free {
			dst[j] = 0
			continue
		}
		sum := dst[j] + k.Sigma[j]*u[j]
		if h != nil {
			cols, values := h.Row(j)
			for e, i := range cols {
				sum += values[e] * u[i]
			}
		}
		dst[j] = b[j] - sum
	}
}
