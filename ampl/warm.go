package ampl

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// WarmStart returns the file's start with its multipliers, or nil if it has
// none. They come from Duals, and from the suffixes ipopt_zL_in and ipopt_zU_in.
// The working set holds the limits that the start lies on.
func (p *Problem) WarmStart() *qp.Point {
	spec := p.Spec()
	n, m := spec.Dims()
	start := &qp.Point{X: slices.Clone(spec.Start), Y: make([]float64, m), Z: make([]float64, n)}
	copy(start.Y, p.Duals)
	for _, s := range p.Suffixes {
		if s.Target == OnVariables && (s.Name == "ipopt_zL_in" || s.Name == "ipopt_zU_in") {
			for k, j := range s.Index {
				start.Z[j] += s.Value[k]
			}
		}
	}
	nonzero := func(v float64) bool { return v != 0 }
	if !slices.ContainsFunc(start.Y, nonzero) && !slices.ContainsFunc(start.Z, nonzero) || vec.FirstNonFinite(start.Z) >= 0 {
		return nil
	}
	for j, x := range start.X {
		start.X[j] = vec.Clamp(x, spec.XLower[j], spec.XUpper[j])
	}
	if c := make([]float64, m); p.Constraints(c, start.X) == nil {
		start.Working = qp.WorkingSet{X: sides(start.X, spec.XLower, spec.XUpper), C: sides(c, spec.CLower, spec.CUpper)}
	}
	return start
}

// sides says which limit each value lies on, to the accuracy of a solver's answer.
func sides(values, lower, upper []float64) []qp.Side {
	const accuracy = 1e-6
	held := make([]qp.Side, len(values))
	for i, v := range values {
		switch near := accuracy * max(1, math.Abs(v)); {
		case math.IsInf(v, 0):
		case lower[i] == upper[i] || math.Abs(v-lower[i]) <= near:
			held[i] = qp.Lower
		case math.Abs(v-upper[i]) <= near:
			held[i] = qp.Upper
		}
	}
	return held
}
