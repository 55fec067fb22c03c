package sensitivity

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// Exchanges of weakly active constraints are first made all at once. That can
// cycle, so they then go one at a time, by least index.
const blockExchanges, maxExchanges = 10, 100

// Forward returns the derivative of the solution as the data move along change,
// for one solve.
//
// Where constraints are weakly active, it is the one-sided derivative in that
// direction, and finding those that stay active may take further factorisations.
// At a dependent or singular working set it is one of many, or the error is
// [ErrNoDerivative].
func (a *Analysis) Forward(ctx context.Context, change Data) (Solution, error) {
	if ctx == nil || a.point == nil {
		return Solution{}, errUnprepared
	}
	pt, n := a.point, a.point.n
	bounds, err := pt.boundChanges(change, len(a.params.value))
	if err != nil {
		return Solution{}, err
	}
	rhs := a.params.times(change.Params)
	s, err := a.follow(ctx, rhs, bounds)
	if err != nil {
		return Solution{}, err
	}
	floats.Scale(pt.sense, s.multiplier)
	d := Solution{X: s.value[:n:n], Z: s.multiplier[:n:n], Y: s.multiplier[n:]}
	d.Objective = pt.sense * floats.Dot(pt.multiplier, bounds.on(a.working))
	for k, v := range change.Params {
		if v != 0 {
			d.Objective += a.params.value[k] * v
		}
	}
	return d, checkFinite(d.X, d.Y, d.Z, []float64{d.Objective})
}

// follow returns the response on the working set that the change leads to.
func (a *Analysis) follow(ctx context.Context, rhs []float64, bounds boundChanges) (state, error) {
	if err := checkFinite(rhs); err != nil {
		return state{}, err
	}
	w := a.working.clone()
	for round := range maxExchanges {
		if err := a.use(ctx, w); err != nil {
			return state{}, err
		}
		s, err := a.point.respond(w, rhs, bounds.on(w), func(v []float64) ([]float64, error) { return a.system.solve(ctx, v) })
		if err != nil || len(a.degeneracy.WeakVars)+len(a.degeneracy.WeakRows) == 0 {
			return s, err
		}
		wrong := bounds.violated(w, a.weak, s, a.point.sizes(s.unknowns, rhs))
		if len(wrong) == 0 {
			return s, nil
		}
		if round >= blockExchanges {
			wrong = wrong[:1]
		}
		for _, i := range wrong {
			w.sides[i] = a.weak.sides[i] - w.sides[i]
		}
	}
	return state{}, fmt.Errorf("%w: %v", ErrNoDerivative, a.degeneracy)
}

// boundChanges has the change in each lower and upper bound.
type boundChanges map[qp.Side][]float64

func (pt *point) boundChanges(d Data, params int) (boundChanges, error) {
	err := checkVectors(vector{"Params", d.Params, params},
		vector{"XLower", d.XLower, pt.n}, vector{"XUpper", d.XUpper, pt.n},
		vector{"CLower", d.CLower, pt.m}, vector{"CUpper", d.CUpper, pt.m})
	if err != nil {
		return nil, err
	}
	lower, upper := pt.join(d.XLower, d.CLower), pt.join(d.XUpper, d.CUpper)
	for i, v := range upper {
		if pt.equality(i) && v != 0 && v != lower[i] {
			name := "X"
			if i >= pt.n {
				name, i = "C", i-pt.n
			}
			return nil, fmt.Errorf("sensitivity: %sUpper[%d] is the bound of an equality, which follows %[1]sLower", name, i)
		}
	}
	return boundChanges{qp.Lower: lower, qp.Upper: upper}, nil
}

// on returns the changes in the bounds that hold a working set.
func (b boundChanges) on(w workingSet) []float64 {
	target := make([]float64, len(w.sides))
	for i, side := range w.sides {
		if side != qp.Free {
			target[i] = b[side][i]
		}
	}
	return target
}

// violated lists the weakly active constraints whose multiplier or slack turns
// negative in a response.
func (b boundChanges) violated(w, weak workingSet, s, size state) (wrong []int) {
	for i, side := range weak.sides {
		if side == qp.Free {
			continue
		}
		rate, margin := s.multiplier[i], size.multiplier[i]
		if w.sides[i] == qp.Free {
			rate, margin = s.value[i]-b[side][i], size.value[i]+math.Abs(b[side][i])
		}
		if inward(side)*rate < -negligible*margin {
			wrong = append(wrong, i)
		}
	}
	return wrong
}

// join returns a vector on the variables and the rows. Either part may be empty.
func (k matrix) join(variables, rows []float64) []float64 {
	v := make([]float64, k.n+k.m)
	copy(v, variables)
	copy(v[k.n:], rows)
	return v
}

var errUnprepared = errors.New("sensitivity: a derivative needs a context, and an Analysis from New")

func checkFinite(vectors ...[]float64) error {
	for _, v := range vectors {
		if vec.FirstNonFinite(v) >= 0 {
			return fmt.Errorf("%w: it is not finite", ErrNoDerivative)
		}
	}
	return nil
}
