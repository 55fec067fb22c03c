package krylov

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Quadratic is a symmetric matrix H on a subspace.
type Quadratic interface {
	nlp.Operator
	// Project replaces v by its orthogonal projection on the subspace.
	Project(v []float64) error
}

const (
	// negligible is the curvature, relative to the size of H, that cannot be
	// told from the error of a projection.
	negligible = 1e-8
	// exhausted is the reduction of the residual that ends a search. No step
	// with positive curvature shrinks the residual's component along a negative
	// eigenvector, so the start can have had next to none.
	exhausted = 1e-6
	// maxStored bounds the numbers kept for reorthogonalisation.
	maxStored = 1 << 16
)

// Search looks for negative curvature by projected conjugate gradients.
type Search struct {
	work, residuals vectors
	unused          []float64
}

// Finding is the outcome of a [Search].
type Finding uint8

// The findings.
const (
	Undecided Finding = iota // no negative curvature in the steps allowed
	Positive                 // none in all that the start can reach
	Negative
)

// Run searches from the start r, which it overwrites. It ignores goal.Residual.
func (s *Search) Run(q Quadratic, r []float64, goal Goal) (Finding, error) {
	n := len(r)
	d, hd := s.work.at(0, n), s.work.at(1, n)
	clear(d)
	start, previous, size := Norm(r), 1.0, 0.0
	for steps := 0; goal.allows(steps); steps++ {
		before := Norm(r)
		if err := q.Project(r); err != nil {
			return Undecided, err
		}
		length := s.reorthogonalise(r, steps)
		if !(length > exhausted*max(start, before)) {
			return Positive, nil
		}
		kernel.ScaleTo(d, length*length/previous, d)
		kernel.Axpy(d, 1, r)
		previous = length * length

		q.Mul(hd, d)
		norm := Norm(d)
		size = max(size, Norm(hd)/norm)
		shift := negligible * size
		curvature := kernel.Dot(d, hd) + shift*norm*norm
		if curvature < 0 {
			return Negative, nil
		} else if !(curvature > 0) {
			break
		}
		kernel.Axpy(hd, shift, d)
		kernel.Axpy(r, -previous/curvature, hd)
	}
	return Undecided, nil
}

// reorthogonalise restores the orthogonality of r to the earlier residuals, as
// many as are stored, and returns its norm.
func (s *Search) reorthogonalise(r []float64, steps int) float64 {
	capacity := maxStored / len(r)
	s.unused = vec.Resize(s.unused, min(steps, capacity))
	s.residuals.orthogonalise(r, s.unused)
	length := Norm(r)
	if steps < capacity && length > 0 {
		kernel.ScaleTo(s.residuals.at(steps, len(r)), 1/length, r)
	}
	return length
}
