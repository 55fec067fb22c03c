package framework

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// metric is the diagonal M that shifts multiply in a scaled run: Marquardt's
// choice, the curvature along each variable, which makes a step independent of
// the variables' units. Its methods return nil, for the identity, in other runs
// and where there are no entries.
type metric struct {
	sizes, diagonal []float64
}

// fromHessian returns the metric for a step with the Hessian h.
func (m *metric) fromHessian(s *solver, h nlp.Operator) []float64 {
	a := nlp.EntriesOf(h)
	if !s.plan.scaled || a == nil {
		return nil
	}
	m.diagonal = vec.Zeros(m.diagonal, s.n)
	for j := range s.n {
		cols, values := a.Row(j)
		if k, ok := slices.BinarySearch(cols, j); ok {
			m.diagonal[j] = math.Abs(values[k])
		}
	}
	return m.smooth()
}

// fromJacobian returns the metric for a restoration step: the diagonal of JᵀJ.
func (m *metric) fromJacobian(s *solver) []float64 {
	a := nlp.EntriesOf(s.jacobian)
	if !s.plan.scaled || a == nil {
		return nil
	}
	m.diagonal = vec.Zeros(m.diagonal, s.n)
	for i, w := range s.scale.rows {
		cols, values := a.Row(i)
		for k, j := range cols {
			m.diagonal[j] += w * values[k] * w * values[k]
		}
	}
	return m.smooth()
}

// smooth keeps the diagonal from falling fast, since curvature may vanish at a
// point by chance, and scales it to a largest entry of 1.
func (m *metric) smooth() []float64 {
	const decay, smallest = 0.5, 1e-20
	if m.sizes == nil {
		m.sizes = make([]float64, len(m.diagonal))
	}
	for j, d := range m.diagonal {
		m.sizes[j] = max(d, decay*m.sizes[j])
	}
	top := vec.NormInf(m.sizes)
	for j, size := range m.sizes {
		if m.diagonal[j] = 1; size > 0 && top < math.MaxFloat64 {
			m.diagonal[j] = max(size/top, smallest)
		}
	}
	return m.diagonal
}

// weightedSquare returns pᵀMp.
func weightedSquare(p, metric []float64) float64 {
	sum := 0.0
	for j, v := range p {
		if metric != nil {
			sum += metric[j] * v * v
		} else {
			sum += v * v
		}
	}
	return sum
}
