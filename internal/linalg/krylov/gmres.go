// Package krylov has the iterations behind the matrix-free KKT solver: two that
// minimise the residual of a linear system, and one that searches for negative
// curvature. Each keeps its workspace between calls.
package krylov

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// MaxFullBasis is the largest system for which a full orthogonal basis costs less than the steps
// that it saves. Beyond it, a solve is a long iteration.
const MaxFullBasis = 400

// Goal says when an iteration ends.
type Goal struct {
	Residual float64         // the 2-norm to reach
	Steps    int             // the most steps to take
	Done     <-chan struct{} // ends the iteration when it is closed
	// Patience, if positive, is the first number of steps at which the residual
	// must have fallen. It is looked at again each time that number doubles.
	Patience int
}

// plateau notices a residual that has stopped falling, as that of a singular,
// inconsistent system does long before the steps run out.
type plateau struct {
	next     int     // the step of the next look
	residual float64 // at the last one
}

func (p *plateau) reached(steps int, residual float64) bool {
	const level = 0.98
	if steps == 0 || steps != p.next {
		return false
	}
	before := p.residual
	p.next, p.residual = 2*steps, math.Abs(residual)
	return p.residual > level*before
}

// allows reports whether there may be another step after the given number.
func (g Goal) allows(steps int) bool { return steps < g.Steps && !halt.Closed(g.Done) }

// Norm returns the 2-norm of v, whose squares are taken not to overflow.
func Norm(v []float64) float64 { return math.Sqrt(kernel.Dot(v, v)) }

// vectors is a list of vectors that are allocated when first used.
type vectors [][]float64

func (s *vectors) at(i, n int) []float64 {
	if i == len(*s) {
		*s = append(*s, nil)
	}
	(*s)[i] = vec.Resize((*s)[i], n)
	return (*s)[i]
}

// orthogonalise removes from w its components along the first len(h) vectors,
// and stores them in h.
func (s vectors) orthogonalise(w, h []float64) {
	for i := range h {
		h[i] = kernel.Dot(s[i], w)
		kernel.Axpy(w, -h[i], s[i])
	}
}

// GMRES is the flexible generalised minimal residual method, without restarts.
// On a symmetric matrix without a preconditioner it is MINRES with full
// reorthogonalisation.
type GMRES struct {
	v, z      vectors // the orthonormal basis and its preconditioned images
	r         vectors // columns of the triangular factor of the projected matrix
	cos, sin  []float64
	projected []float64 // the right-hand side, rotated
}

// Solve adds to x an approximation to a⁻¹b, and returns its estimate of the
// residual. The preconditioner approximates a⁻¹, and may be nil. Either may overwrite b.
func (g *GMRES) Solve(x, b []float64, a, preconditioner nlp.Operator, goal Goal) float64 {
	n, length := len(b), Norm(b)
	g.cos, g.sin, g.projected = g.cos[:0], g.sin[:0], append(g.projected[:0], length)
	next, steps, flat := b, 0, plateau{goal.Patience, length}
	for ; math.Abs(g.projected[steps]) > goal.Residual && goal.allows(steps) && !flat.reached(steps, g.projected[steps]); steps++ {
		v := g.v.at(steps, n)
		kernel.ScaleTo(v, 1/length, next)
		if preconditioner != nil {
			z := g.z.at(steps, n)
			preconditioner.Mul(z, v)
			v = z
		}
		next = g.v.at(steps+1, n)
		a.Mul(next, v)

		h := g.r.at(steps, steps+1)
		g.v.orthogonalise(next, h)
		if length = Norm(next); !g.triangularise(h, length) {
			break
		}
	}
	directions := g.v
	if preconditioner != nil {
		directions = g.z
	}
	y := g.projected
	for i := steps - 1; i >= 0; i-- {
		y[i] /= g.r[i][i]
		kernel.Axpy(y, -y[i], g.r[i][:i])
		kernel.Axpy(x, y[i], directions[i])
	}
	return math.Abs(y[steps])
}

// Scratch lends the i-th vector of the basis until the next solve. Ask for them in order.
func (g *GMRES) Scratch(i, n int) []float64 { return g.v.at(i, n) }

// triangularise rotates the new column h, whose entry under the diagonal is
// below, into the triangular factor. It reports false if that is singular.
func (g *GMRES) triangularise(h []float64, below float64) bool {
	for i, c := range g.cos {
		s := g.sin[i]
		h[i], h[i+1] = c*h[i]+s*h[i+1], c*h[i+1]-s*h[i]
	}
	last := len(h) - 1
	pivot := math.Hypot(h[last], below)
	if !(pivot > 0) {
		return false
	}
	c, s := h[last]/pivot, below/pivot
	g.cos, g.sin, h[last] = append(g.cos, c), append(g.sin, s), pivot
	g.projected = append(g.projected, -s*g.projected[last])
	g.projected[last] *= c
	return true
}
