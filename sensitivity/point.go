package sensitivity

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// A result belongs to another problem if its residuals here pass both
// staleResidual and staleFactor times its own.
const staleResidual, staleFactor = 1e-5, 100

// point is a solution with its derivatives, restated as a minimum of sense·f.
type point struct {
	matrix
	given   nlp.Problem
	problem nlp.Differentiable // given, with differences for the first derivatives that it lacks
	spec    nlp.Spec
	sense   float64

	gradient     []float64
	value        []float64 // x and c(x)
	multiplier   []float64 // z and y
	lower, upper []float64
}

func newPoint(ctx context.Context, p nlp.Problem, r *framework.Result) (*point, error) {
	spec := p.Spec()
	limits, err := spec.Limits()
	if err != nil {
		return nil, err
	}
	n, m := spec.Dims()
	if len(r.X) != n || len(r.Y) != m || len(r.Z) != n || r.Check(n, m) != nil {
		return nil, fmt.Errorf("%w: it is not a point in %d variables and %d rows, with its multipliers", ErrNoSolution, n, m)
	}
	pt := &point{
		matrix: matrix{n: n, m: m}, given: p, problem: nlp.Complete(p), spec: spec, sense: 1,
		gradient: make([]float64, n), value: append(slices.Clone(r.X), make([]float64, m)...), multiplier: slices.Concat(r.Z, r.Y),
		lower: slices.Concat(limits.XLower, limits.CLower), upper: slices.Concat(limits.XUpper, limits.CUpper),
	}
	if spec.Maximize {
		pt.sense = -1
	}
	floats.Scale(pt.sense, pt.multiplier)
	if err := pt.evaluate(ctx); err != nil {
		return nil, fmt.Errorf("sensitivity: at the result: %w", err)
	}
	e := nlp.Evaluation{X: r.X, C: pt.value[n:], Z: pt.multiplier[:n], Y: pt.multiplier[n:], Gradient: pt.gradient, JTY: make([]float64, n)}
	if m > 0 {
		pt.a.MulTrans(e.JTY, e.Y)
	}
	if residual := limits.Residuals(&e).Max(); residual > max(staleResidual, staleFactor*r.Residuals.Max()) {
		return nil, fmt.Errorf("%w: its residual is %.1e, so the problem has changed since it was solved", ErrNoSolution, residual)
	}
	return pt, nil
}

func (pt *point) evaluate(ctx context.Context) (err error) {
	x := pt.inside(pt.value[:pt.n])
	if pt.m > 0 {
		if err := pt.problem.Constraints(pt.value[pt.n:], x); err != nil {
			return err
		}
	}
	if err := pt.problem.Gradient(pt.gradient, x); err != nil {
		return err
	}
	floats.Scale(pt.sense, pt.gradient)
	pt.matrix, err = pt.matrixAt(ctx, pt.unknowns())
	return err
}

// inside returns the nearest point to x within the bounds.
func (pt *point) inside(x []float64) []float64 {
	moved := make([]float64, len(x))
	for j, v := range x {
		moved[j] = vec.Clamp(v, pt.lower[j], pt.upper[j])
	}
	return moved
}

// unknowns returns (x, −y), the vector that K multiplies.
func (pt *point) unknowns() []float64 {
	u := slices.Concat(pt.value[:pt.n], pt.multiplier[pt.n:])
	floats.Scale(-1, u[pt.n:])
	return u
}

// matrixAt evaluates K at the given unknowns.
func (pt *point) matrixAt(ctx context.Context, u []float64) (matrix, error) {
	k, x, w := matrix{n: pt.n, m: pt.m}, pt.inside(u[:pt.n]), u[pt.n:]
	h, err := pt.problem.Hessian(x, pt.sense, w)
	if errors.Is(err, errors.ErrUnsupported) {
		h, err = pt.differenceHessian(ctx, x, w)
	}
	if err != nil {
		return k, err
	}
	if err := operator.Check(h, k.n, k.n); err != nil {
		return k, fmt.Errorf("the Hessian: %w", err)
	}
	if k.h = kept(h); k.m > 0 {
		a, err := pt.problem.Jacobian(x)
		if err != nil {
			return k, err
		}
		if err := operator.CheckMatrix(a, k.m, k.n); err != nil {
			return k, fmt.Errorf("the Jacobian: %w", err)
		}
		k.a = kept(a)
	}
	if !k.finite() {
		return k, fmt.Errorf("a first or second derivative is not finite: %w", nlp.ErrUndefined)
	}
	return k, nil
}

// workingSet returns the result's, with every equality and no infinite bound in it.
func (pt *point) workingSet(r *framework.Result) workingSet {
	w := workingSet{pt.n, make([]qp.Side, len(pt.value))}
	copy(w.sides[:pt.n], r.Working.X)
	copy(w.sides[pt.n:], r.Working.C)
	for i, side := range w.sides {
		if pt.equality(i) {
			w.sides[i] = qp.Lower
		} else if side != qp.Free && math.IsInf(pt.bound(i, side), 0) {
			w.sides[i] = qp.Free
		}
	}
	return w
}

func (pt *point) equality(i int) bool { return pt.lower[i] == pt.upper[i] }

func (pt *point) bound(i int, side qp.Side) float64 {
	if side == qp.Upper {
		return pt.upper[i]
	}
	return pt.lower[i]
}

// inward is the sign of a feasible move from a bound, and of its multiplier.
func inward(side qp.Side) float64 { return -float64(side) }
