package krylov

import (
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// normSamples is the number of random products behind an estimate of row norms.
	normSamples = 4
	// NarrowJitter leaves signs almost plain. They estimate a dominant entry exactly, which
	// suits a Hessian.
	NarrowJitter = 0.05
	// WideJitter keeps entries of equal size from cancelling.
	WideJitter = 0.6
)

// RowNorms estimates the 2-norms of a matrix's rows from its products with
// random vectors. It keeps its workspace, and repeats itself after Reset.
type RowNorms struct {
	Probe, Image []float64 // the workspace, which a caller may lend
	random       rand.PCG
}

// Reset begins the random vectors anew.
func (e *RowNorms) Reset() { e.random.Seed(1, 1) }

// Fill fills v with random signs, each moved by up to jitter.
func (e *RowNorms) Fill(v []float64, jitter float64) {
	jitter /= 1 << 63
	for i := range v {
		bits := e.random.Uint64()
		v[i] = float64(int(bits&2)-1) + float64(int64(bits))*jitter
	}
}

// Estimate stores in dst the norms for op·diag(scale). A nil scale means ones.
func (e *RowNorms) Estimate(dst []float64, op nlp.Operator, columns int, scale []float64, jitter float64) {
	e.Probe, e.Image = vec.Resize(e.Probe, columns), vec.Resize(e.Image, len(dst))
	clear(dst)
	for range normSamples {
		if e.Fill(e.Probe, jitter); scale != nil {
			kernel.Elementwise(kernel.Mul, e.Probe, e.Probe, scale)
		}
		op.Mul(e.Image, e.Probe)
		for i, v := range e.Image {
			dst[i] += v * v
		}
	}
	for i, sum := range dst {
		dst[i] = math.Sqrt(sum / normSamples)
	}
}

// Typical returns the geometric mean of the positive norms, roughly, or 1 if there are none.
func Typical(norms []float64) float64 {
	exponents, count := 0, 0
	for _, norm := range norms {
		if norm > 0 {
			exponents, count = exponents+math.Ilogb(norm), count+1
		}
	}
	return math.Ldexp(1, exponents/max(count, 1))
}
