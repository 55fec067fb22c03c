package sensitivity

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/qp"
)

// negligible is the share of its own terms below which a number counts as zero.
const negligible = 1e-8

// state has a value and a multiplier for each variable and row, or changes in those.
type state struct {
	value, multiplier []float64
	unknowns          []float64 // (x, −y)
}

// respond solves K·u = rhs + (z, slacks) on a working set, whose constraints take
// the values in target. The rows' values are A·x − rhs.
func (k matrix) respond(w workingSet, rhs, target []float64, solve func([]float64) ([]float64, error)) (state, error) {
	held := make([]float64, len(rhs))
	for j, side := range w.sides[:k.n] {
		if side != qp.Free {
			held[j] = target[j]
		}
	}
	reduced := k.times(held)
	floats.SubTo(reduced, rhs, reduced)
	floats.Add(reduced[k.n:], target[k.n:])
	u, err := solve(reduced)
	if err != nil {
		return state{}, err
	}
	floats.Add(u, held)
	s := state{value: k.times(u), multiplier: make([]float64, len(u)), unknowns: u}
	floats.Sub(s.value, rhs)
	for i, side := range w.sides {
		switch {
		case side == qp.Free:
		case i < k.n:
			s.multiplier[i] = s.value[i]
		default:
			s.multiplier[i] = 0 - u[i]
		}
	}
	copy(s.value, u[:k.n])
	return s, nil
}

// sizes returns magnitudes against which to judge each value and multiplier, in
// equations K·u = rhs. An unknown's size is the change in it that moves some
// equation by as much as that equation's terms, so no choice of units affects it.
func (k matrix) sizes(u, rhs []float64) state {
	terms, inverse := k.magnitudes(u), make([]float64, len(u))
	for i := range terms {
		if terms[i] += math.Abs(rhs[i]); terms[i] > 0 {
			inverse[i] = 1 / terms[i]
		}
	}
	reach := k.magnitudes(inverse)
	for i, r := range reach {
		if reach[i] = math.Abs(u[i]); r > 0 {
			reach[i] = max(reach[i], 1/r)
		}
	}
	s := state{value: k.magnitudes(reach), multiplier: terms}
	for i := k.n; i < len(u); i++ {
		s.value[i], s.multiplier[i] = s.value[i]+math.Abs(rhs[i]), reach[i]
	}
	copy(s.value, reach[:k.n])
	return s
}
