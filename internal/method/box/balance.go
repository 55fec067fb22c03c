package box

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// Estimates of equal norms differ by less than noiseOctaves in the mean of the squares, and
	// hardly ever by outlierOctaves. Scaling by that noise would only spread the eigenvalues.
	noiseOctaves, outlierOctaves = 1.5, 6
	// Each of at most maxRounds halves the octaves by which the rows differ, or better.
	maxRounds = 8
)

// balance is S·H·S, where the diagonal S gives all rows about the same norm.
type balance struct {
	model *model
	scale []float64 // S

	norms        krylov.RowNorms
	rows, scaled []float64 // scratch
}

// find chooses S by Ruiz's iteration [Ruiz01] on estimated norms, and returns the typical norm of a row.
// It begins in the user's units, in which the rows of a discretised operator are alike.
func (b *balance) find(m *model) (typical float64) {
	n := len(m.x)
	b.model, b.scale, b.rows, b.scaled = m, vec.Resize(b.scale, n), vec.Resize(b.rows, n), vec.Resize(b.scaled, n)
	vec.Fill(b.scale, 1)
	if h, ok := m.p.H.(*scaled.Hessian); ok && len(h.Col) > 0 {
		kernel.Elementwise(kernel.Div, b.scale, b.scale, h.Col)
	}
	b.norms.Reset()
	for range maxRounds {
		b.norms.Estimate(b.rows, b, n, nil, krylov.NarrowJitter)
		if typical = krylov.Typical(b.rows); !b.correct(typical) {
			break
		}
	}
	return typical
}

// correct scales the rows that differ from the typical one by more than noise, and reports whether any did.
func (b *balance) correct(typical float64) (changed bool) {
	octaves := func(norm float64) float64 { return math.Abs(float64(math.Ilogb(norm / typical))) }
	spread := 0.0
	for j, norm := range b.rows {
		if !(norm > 0 && norm <= math.MaxFloat64) {
			b.rows[j] = typical
		}
		spread += octaves(b.rows[j]) * octaves(b.rows[j])
	}
	all := spread > noiseOctaves*noiseOctaves*float64(len(b.rows))
	for j, norm := range b.rows {
		if all || octaves(norm) > outlierOctaves {
			b.scale[j] *= math.Sqrt(typical / norm)
			changed = true
		}
	}
	return changed
}

// Mul implements [nlp.Operator].
func (b *balance) Mul(dst, v []float64) {
	kernel.Elementwise(kernel.Mul, b.scaled, v, b.scale)
	b.model.Mul(dst, b.scaled)
	kernel.Elementwise(kernel.Mul, dst, dst, b.scale)
}

// Project implements [krylov.Quadratic]. A zero in S leaves a variable out.
func (*balance) Project([]float64) error { return nil }
