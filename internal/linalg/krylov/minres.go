package krylov

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
)

// leastSquares is how nearly the residual must lie in the null space for the
// system to count as inconsistent. Beyond that, rounding makes the estimate of the
// residual fall while x runs off.
const leastSquares = 1e-7

// MINRES is the minimal residual method for a symmetric matrix. Its three-term
// recurrences need five vectors, however long it runs, and two more with a preconditioner.
type MINRES struct {
	Steps int // counts those of all solves
	work  vectors
}

// Solve adds to x an approximation to a⁻¹b, and returns its estimate of the residual. The
// preconditioner is nil, or symmetric and positive definite; the run ends if it proves not to be.
// The residual is in its norm, scaled to agree with the 2-norm at b.
func (m *MINRES) Solve(x, b []float64, a, preconditioner nlp.Operator, goal Goal) float64 {
	for i := range 5 {
		clear(m.work.at(i, len(b)))
	}
	previous, v, next := m.work[0], m.work[1], m.work[2] // Lanczos vectors
	older, old := m.work[3], m.work[4]                   // search directions
	var z, image []float64                               // of v and of next, under the preconditioner
	if preconditioner != nil {
		z, image = m.work.at(5, len(b)), m.work.at(6, len(b))
	}
	norm := func() float64 {
		if preconditioner == nil {
			return Norm(next)
		}
		preconditioner.Mul(image, next)
		return math.Sqrt(kernel.Dot(image, next))
	}
	copy(next, b)
	beta := norm()
	if !(beta > 0) {
		return Norm(b)
	}
	unit := Norm(b) / beta
	residual, flat := beta, plateau{goal.Patience, beta}
	// The last two rotations of the tridiagonal matrix's QR factorisation.
	c1, s1, c2, s2 := 1.0, 0.0, 1.0, 0.0
	size := 0.0 // of a
	for steps := 0; unit*math.Abs(residual) > goal.Residual && goal.allows(steps) && !flat.reached(steps, residual); steps++ {
		previous, v, next = v, next, previous
		kernel.ScaleTo(v, 1/beta, v)
		if preconditioner == nil {
			z = v
		} else {
			kernel.ScaleTo(z, 1/beta, image)
		}
		a.Mul(next, z)
		kernel.Axpy(next, -beta, previous)
		alpha := kernel.Dot(z, next)
		kernel.Axpy(next, -alpha, v)

		// Rotate the column (beta, alpha, new beta) to (far, near, pivot, 0).
		far, near, diagonal := s2*beta, c1*c2*beta+s1*alpha, c1*alpha-s1*c2*beta
		beta = norm()
		pivot := math.Hypot(diagonal, beta)
		size = max(size, math.Abs(alpha), beta)
		// The second norm is ‖a·r‖/‖r‖ for the residual r.
		if !(pivot > 0) || math.Hypot(diagonal, c1*beta) < leastSquares*size {
			break
		}
		c2, s2, c1, s1 = c1, s1, diagonal/pivot, beta/pivot

		inverse, length := 1/pivot, c1*residual
		for i, zi := range z {
			older[i] = (zi - near*old[i] - far*older[i]) * inverse
			x[i] += length * older[i]
		}
		older, old = old, older
		residual *= -s1
		m.Steps++
	}
	return unit * math.Abs(residual)
}
