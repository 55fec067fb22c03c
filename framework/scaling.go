package framework

import (
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// scaling records the sizes of the functions' gradients at the start. A Newton
// step does not depend on them, so no matrix is scaled here: they weigh the
// functions against each other, and tighten the final test.
type scaling struct {
	// objective and rows are at most 1. They bring large gradients down to
	// largeGradient.
	objective float64
	rows      []float64
	// gradientUnit and rowUnits are at most 1. They replace the 1 below which
	// residuals are absolute, for functions whose gradients are all tiny.
	gradientUnit float64
	rowUnits     []float64
	// level is f at the start, if that is negative. Divergence is measured from
	// it, so that a huge constant in f does not pass for one.
	level float64
}

const (
	largeGradient = 100
	smallestUnit  = 1e-6
)

func (sc *scaling) choose(s *solver) {
	norm := vec.NormInf(s.at.gradient)
	sc.objective, sc.gradientUnit = shrink(norm), unit(norm)
	sc.level = min(0, s.at.f)
	sc.rows, sc.rowUnits = s.vector(s.m), s.vector(s.m)
	s.rowNorms(sc.rows)
	for i, norm := range sc.rows {
		sc.rows[i], sc.rowUnits[i] = shrink(norm), unit(largeGradient*norm)
	}
}

func shrink(norm float64) float64 { return largeGradient / max(largeGradient, norm) }

func unit(norm float64) float64 {
	if norm == 0 {
		return 1
	}
	return vec.Clamp(norm, smallestUnit, 1)
}

// rowNorms stores the size of each row of the Jacobian in dst. Without entries,
// it estimates them from a few products with fixed pseudo-random vectors.
func (s *solver) rowNorms(dst []float64) {
	if s.m == 0 {
		return
	}
	if a := nlp.EntriesOf(s.jacobian); a != nil {
		for i := range dst {
			_, values := a.Row(i)
			dst[i] = vec.NormInf(values)
		}
		return
	}
	const probes = 3
	random := rand.New(rand.NewPCG(1, 1))
	clear(dst)
	for range probes {
		for j := range s.workN {
			s.workN[j] = 2*random.Float64() - 1
		}
		s.jacobian.Mul(s.workM, s.workN)
		for i, v := range s.workM {
			dst[i] = max(dst[i], math.Abs(v))
		}
	}
}
