package sensitivity

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/nlp"
)

// parameters is the linear map from a change in the parameters to the right-hand
// side that it gives K.
type parameters struct {
	n, m   int
	blocks []block
	value  []float64 // the optimal value's gradient
}

// block is a multiple of a matrix, whose rows are those from lo to hi.
type block struct {
	nlp.Matrix
	lo, hi int
	factor float64
}

func newParameters(pt *point) (*parameters, error) {
	ps := &parameters{n: pt.n, m: pt.m}
	parametric, ok := pt.given.(nlp.Parametric)
	if !ok {
		return ps, nil
	}
	w := floats.ScaleTo(make([]float64, pt.m), -pt.sense, pt.multiplier[pt.n:])
	d, err := parametric.ParamDerivatives(pt.inside(pt.value[:pt.n]), w)
	if errors.Is(err, errors.ErrUnsupported) || err == nil && len(d.Objective) == 0 && d.Gradient == nil && d.Constraints == nil {
		return ps, nil
	}
	if err != nil {
		return nil, fmt.Errorf("sensitivity: ParamDerivatives: %w", err)
	}
	if len(d.Objective) == 0 {
		return nil, errors.New("sensitivity: ParamDerivatives.Objective is empty: it needs one entry per parameter")
	}
	for name, b := range []block{{d.Gradient, 0, pt.n, -pt.sense}, {d.Constraints, pt.n, pt.n + pt.m, -1}} {
		if guard.Nil(b.Matrix) || b.lo == b.hi {
			continue
		}
		if err := operator.CheckMatrix(b.Matrix, b.hi-b.lo, len(d.Objective)); err != nil {
			return nil, fmt.Errorf("sensitivity: ParamDerivatives.%s: %w", [...]string{"Gradient", "Constraints"}[name], err)
		}
		b.Matrix = kept(b.Matrix)
		ps.blocks = append(ps.blocks, b)
	}
	ps.value = slices.Clone(d.Objective)
	floats.Sub(ps.value, ps.transposed(append(make([]float64, pt.n), w...)))
	return ps, nil
}

// times returns the right-hand side for a change, which may be empty.
func (ps *parameters) times(change []float64) []float64 {
	rhs := make([]float64, ps.n+ps.m)
	if len(change) == 0 {
		return rhs
	}
	for _, b := range ps.blocks {
		b.Mul(rhs[b.lo:b.hi], change)
		floats.Scale(b.factor, rhs[b.lo:b.hi])
	}
	return rhs
}

// transposed is the transpose of times.
func (ps *parameters) transposed(v []float64) []float64 {
	sum, term := make([]float64, len(ps.value)), make([]float64, len(ps.value))
	for _, b := range ps.blocks {
		b.MulTrans(term, v[b.lo:b.hi])
		floats.AddScaled(sum, b.factor, term)
	}
	return sum
}
