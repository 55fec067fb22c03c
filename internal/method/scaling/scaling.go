// Package scaling weighs the objective and the constraints against each other.
package scaling

import (
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	largeGradient = 100  // gmax of [WB06], section 3.8
	smallestUnit  = 1e-6 // a smaller gradient may be zero by chance
	probes        = 3    // products that estimate the norms of a Jacobian's rows
)

// Scaling records the sizes of the functions' gradients at the start. A Newton
// step does not depend on them, so no matrix is scaled here: they weigh the
// functions against each other, and tighten the final test.
type Scaling struct {
	Bounds *evaluate.Bounds

	// Objective and Rows are at most 1. They bring large gradients down to
	// largeGradient.
	Objective float64
	Rows      []float64
	// GradientUnit and RowUnits are at most 1. They replace the 1 below which
	// residuals are absolute, for functions whose gradients are all tiny.
	GradientUnit float64
	RowUnits     []float64
	// Level is f at the start, if that is negative. Divergence is measured from
	// it, so that a huge constant in f does not pass for one.
	Level float64
}

// Choose takes the scaling from the start.
func (s *Scaling) Choose(arena *iterate.Arena, start *iterate.Point) {
	norm := vec.NormInf(start.Gradient)
	s.Objective, s.GradientUnit = shrink(norm), unit(norm)
	s.Level = min(0, start.F)
	s.Rows, s.RowUnits = arena.Vector(arena.M), arena.Vector(arena.M)
	RowNorms(s.Rows, start)
	for i, norm := range s.Rows {
		s.Rows[i], s.RowUnits[i] = shrink(norm), unit(largeGradient*norm)
	}
}

func shrink(norm float64) float64 { return largeGradient / max(largeGradient, norm) }

func unit(norm float64) float64 {
	if norm == 0 {
		return 1
	}
	return vec.Clamp(norm, smallestUnit, 1)
}

// Violation returns θ, the weighted ℓ1 norm of the constraints' excesses.
func (s *Scaling) Violation(c []float64) float64 {
	theta := 0.0
	for i, v := range c {
		theta += s.Rows[i] * math.Abs(s.Bounds.Excess(i, v))
	}
	return theta
}

// EuclideanViolation returns v, the weighted Euclidean norm of the excesses.
func (s *Scaling) EuclideanViolation(c []float64) float64 {
	sum := 0.0
	for i, v := range c {
		e := s.Rows[i] * s.Bounds.Excess(i, v)
		sum += e * e
	}
	return math.Sqrt(sum)
}

// Pair returns pt as an acceptor sees it.
func (s *Scaling) Pair(pt *iterate.Point) filter.Pair {
	return filter.Pair{Violation: s.Violation(pt.C), Objective: s.Objective * pt.F}
}

// RowNorms stores the size of each row of pt's Jacobian in dst. Without entries,
// it estimates them from a few products with fixed pseudo-random vectors.
func RowNorms(dst []float64, pt *iterate.Point) {
	if len(dst) == 0 {
		return
	}
	if a := nlp.EntriesOf(pt.Jacobian); a != nil {
		for i := range dst {
			_, values := a.Row(i)
			dst[i] = vec.NormInf(values)
		}
		return
	}
	random := rand.New(rand.NewPCG(1, 1))
	probe, product := make([]float64, len(pt.X)), make([]float64, len(dst))
	clear(dst)
	for range probes {
		for j := range probe {
			probe[j] = 2*random.Float64() - 1
		}
		pt.Jacobian.Mul(product, probe)
		for i, v := range product {
			dst[i] = max(dst[i], math.Abs(v))
		}
	}
}
