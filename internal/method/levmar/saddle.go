package levmar

import "math"

// probeShare is the largest relative change that a probe makes in a variable.
const probeShare = 1e-2

// leaveSaddle looks for a lower point than pt along the directions in which the model is
// flat, and reports whether next is one. A symmetric start, such as two equal exponentials,
// leads to a saddle point that only they reveal.
func (s *stepper) leaveSaddle(next, pt *point, noise float64) bool {
	m, direction := s.model, s.corrected
	if m.deficiency() == 0 || noise*noiseMargin >= 1 {
		return false
	}
	for l := m.rank; l < m.n; l++ {
		s.flatDirection(direction, pt.x, l)
		for _, share := range [...]float64{probeShare, -probeShare} {
			for j, x := range pt.x {
				next.x[j] = s.bounds.clamp(j, x+share*direction[j])
			}
			if s.try(next, pt) > max(noiseMargin*noise, math.Sqrt(epsilon)) {
				return true
			}
		}
	}
	return false
}

// flatDirection stores in dst the direction that moves the dependent column l and leaves
// the model as it is. It changes some variable by its own size, and none by more.
func (s *stepper) flatDirection(dst, x []float64, l int) {
	m, q := s.model, s.residual
	clear(dst)
	if j := m.perm[l]; m.lengths[j] == 0 {
		if dst[j] = math.Abs(x[j]); dst[j] == 0 {
			dst[j] = 1 // neither the point nor the Jacobian gives a size
		}
		return
	}
	clear(q)
	copy(q, m.r[l*m.n:][:m.rank])
	backSubstitute(q[:m.rank], m.r, m.n)
	q[l] = -1
	largest := 0.0
	for k, j := range m.perm {
		if dst[j] = q[k] * m.unit(k); dst[j] != 0 {
			largest = max(largest, math.Abs(dst[j])/max(math.Abs(x[j]), probeShare*m.unit(k)))
		}
	}
	for j := range dst {
		dst[j] /= largest
	}
}
