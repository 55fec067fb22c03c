package sensitivity

import (
	"context"
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

var (
	// ErrNoSolution reports a result that is not a local solution of the problem
	// as it now stands.
	ErrNoSolution = errors.New("sensitivity: the result is not a solution")
	// ErrNoDerivative reports that a degenerate working set does not determine the
	// derivative that was asked for.
	ErrNoDerivative = errors.New("sensitivity: the working set gives no such derivative")
)

// Settings control [New]. The zero value gives the defaults.
type Settings struct {
	// KKT is the back end, by default a [kktsolve.Auto]. It holds the factors, so
	// nothing else may use it while the analysis is in use.
	KKT kktsolve.Solver

	_ struct{} // literals must name their fields, so that more can be added
}

// Data has a number for each parameter and each bound of a problem: a change in
// them, or a gradient with respect to them. An empty slice stands for zeros.
//
// An equality, or a variable whose bounds are equal, follows its lower bound. The
// change in its upper bound must be the same or zero, and the gradient there is zero.
type Data struct {
	Params         []float64 // as in [nlp.Parametric]
	XLower, XUpper []float64
	CLower, CUpper []float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Solution has a number for each variable, each multiplier and the optimal value:
// their derivatives, or weights on them. An empty slice stands for zeros.
type Solution struct {
	X, Y, Z   []float64
	Objective float64

	_ struct{} // literals must name their fields, so that more can be added
}

// Analysis holds the factorised optimality conditions at one solution. It serves
// one goroutine at a time.
//
// It copies derivatives that are of type [nlp.Sparse]. Any other operator stays
// the problem's own, and then the analysis lasts only until the problem is next
// solved or differentiated.
type Analysis struct {
	point      *point
	system     *system
	params     *parameters
	working    workingSet
	weak       workingSet // the bound at which each weakly active constraint lies
	degeneracy Degeneracy
}

// New prepares the derivatives of result, which must be an optimal or acceptable
// solution of p. They are as accurate as the result is. Unless p is
// [nlp.Parametric], it has no parameters. Second derivatives that p lacks are
// found by differences, as a dense matrix. Nil settings mean the defaults.
//
// New takes one factorisation and up to three solves. It takes more at a
// degenerate solution, and where an estimated working set proves wrong.
func New(ctx context.Context, p nlp.Problem, result *framework.Result, settings *Settings) (*Analysis, error) {
	switch {
	case ctx == nil || guard.Nil(p) || result == nil:
		return nil, errors.New("sensitivity: New needs a context, a problem and a result")
	case result.Status != nlp.Optimal && result.Status != nlp.Acceptable:
		return nil, fmt.Errorf("%w: its status is %v", ErrNoSolution, result.Status)
	case settings == nil:
		settings = new(Settings)
	}
	pt, err := newPoint(ctx, p, result)
	if err != nil {
		return nil, err
	}
	a := &Analysis{point: pt, working: pt.workingSet(result)}
	a.system = newSystem(pt.matrix, a.working, settings.KKT)
	switch err := a.diagnose(ctx, result.Exact); {
	case errors.Is(err, kktsolve.ErrIndefinite) && result.SecondOrder:
		// The solver found no way down along that curvature, so this is no saddle point.
		a.degeneracy = Degeneracy{Singular: true}
	case errors.Is(err, kktsolve.ErrIndefinite):
		return nil, fmt.Errorf("%w: there is negative curvature on its working set, as at a saddle point", ErrNoSolution)
	case err != nil:
		return nil, err
	}
	if a.params, err = newParameters(pt); err != nil {
		return nil, err
	}
	return a, nil
}

// Degeneracy says what, if anything, keeps the solution from being differentiable.
func (a *Analysis) Degeneracy() Degeneracy { return a.degeneracy }

// use factorises the system on a working set. One with negative curvature has no derivatives.
func (a *Analysis) use(ctx context.Context, w workingSet) error {
	err := a.system.use(ctx, w)
	if errors.Is(err, kktsolve.ErrIndefinite) {
		return fmt.Errorf("%w: %v", ErrNoDerivative, a.degeneracy)
	}
	return err
}

// vector is an argument whose length must be zero or want.
type vector struct {
	name   string
	values []float64
	want   int
}

func checkVectors(vectors ...vector) error {
	for _, v := range vectors {
		if len(v.values) != 0 && len(v.values) != v.want {
			return fmt.Errorf("sensitivity: %s has length %d, want %d", v.name, len(v.values), v.want)
		}
		if j := vec.FirstNonFinite(v.values); j >= 0 {
			return fmt.Errorf("sensitivity: %s[%d] is %v", v.name, j, v.values[j])
		}
	}
	return nil
}
