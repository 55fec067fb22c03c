package scaling

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Metric is the diagonal M that shifts multiply: Marquardt's
// choice, the curvature along each variable, which makes a step independent of
// the variables' units. Its methods return nil, for the identity, on a nil Metric
// and where there are no entries.
type Metric struct {
	sizes, diagonal []float64
}

// FromHessian returns the metric for a step with the Hessian h.
func (m *Metric) FromHessian(h nlp.Operator) []float64 {
	a := nlp.EntriesOf(h)
	if m == nil || a == nil {
		return nil
	}
	m.diagonal = vec.Zeros(m.diagonal, a.Cols)
	for j := range a.Cols {
		cols, values := a.Row(j)
		if k, ok := slices.BinarySearch(cols, j); ok {
			m.diagonal[j] = math.Abs(values[k])
		}
	}
	return m.smooth()
}

// FromJacobian returns the metric for a restoration step: the diagonal of JᵀJ.
func (m *Metric) FromJacobian(jacobian nlp.Matrix, weights []float64) []float64 {
	a := nlp.EntriesOf(jacobian)
	if m == nil || a == nil {
		return nil
	}
	m.diagonal = vec.Zeros(m.diagonal, a.Cols)
	for i, w := range weights {
		cols, values := a.Row(i)
		for k, j := range cols {
			m.diagonal[j] += w * values[k] * w * values[k]
		}
	}
	return m.smooth()
}

// smooth keeps the diagonal from falling fast, since curvature may vanish at a
// point by chance, and scales it to a largest entry of 1.
func (m *Metric) smooth() []float64 {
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
