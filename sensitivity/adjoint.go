package sensitivity

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/qp"
)

// Adjoint returns the gradient, with respect to all the data, of the sum of the
// solution's entries times weights. It takes one solve, and none if only the
// objective has a weight.
//
// Where constraints are weakly active, the gradient holds for the changes that keep
// the result's working set. The error is [ErrNoDerivative] if a dependent or singular
// working set leaves the weighted sum itself undetermined.
func (a *Analysis) Adjoint(ctx context.Context, weights Solution) (Data, error) {
	if ctx == nil || a.point == nil {
		return Data{}, errUnprepared
	}
	pt, n := a.point, a.point.n
	err := checkVectors(vector{"X", weights.X, n}, vector{"Y", weights.Y, pt.m}, vector{"Z", weights.Z, n},
		vector{"Objective", []float64{weights.Objective}, 1})
	if err != nil {
		return Data{}, err
	}
	// K is symmetric, so the transposed equations are the forward ones. The weights
	// on x take the place of the gradient's change, and those on the multipliers that
	// of the bounds'.
	rhs, target := pt.join(weights.X, nil), pt.join(weights.Z, weights.Y)
	floats.Scale(-pt.sense, target)
	s, err := pt.respond(a.working, rhs, target, func(v []float64) ([]float64, error) {
		if len(weights.X)+len(weights.Y)+len(weights.Z) == 0 {
			return v, nil
		}
		if err := a.use(ctx, a.working); err != nil {
			return nil, err
		}
		return a.system.solve(ctx, v)
	})
	if err != nil {
		return Data{}, err
	}
	lower, upper := pt.join(nil, nil), pt.join(nil, nil)
	for i, side := range a.working.sides {
		switch v := weights.Objective*pt.sense*pt.multiplier[i] - s.multiplier[i]; side {
		case qp.Lower:
			lower[i] = v
		case qp.Upper:
			upper[i] = v
		}
	}
	d := Data{Params: a.params.transposed(s.unknowns), XLower: lower[:n:n], XUpper: upper[:n:n], CLower: lower[n:], CUpper: upper[n:]}
	if weights.Objective != 0 {
		floats.AddScaled(d.Params, weights.Objective, a.params.value)
	}
	return d, checkFinite(d.Params, lower, upper)
}
