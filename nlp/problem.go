package nlp

import "github.com/sqpkit/sqpkit/internal/linalg/difference"

// ErrUndefined says "cannot evaluate here". A solver answers it, and any NaN
// or infinite value, by trying a point nearer to the last good one. Any other
// error from a problem ends the solve and is returned to the caller.
var ErrUndefined = difference.ErrUndefined

// Problem is a nonlinear program. Solvers call it from one goroutine at a
// time, unless they are told to use more, and only at points inside the variable
// bounds. Its methods must not keep or change x. A solver zeroes dst before each
// call, so they may add to it.
//
// A Problem gives derivatives by also implementing [Gradienter], [Jacobianer]
// and [Hessianer]. A derivative method that returns [errors.ErrUnsupported]
// counts as absent.
type Problem interface {
	// Spec describes the problem. Callers do not change its slices.
	Spec() Spec
	// Objective returns f(x).
	Objective(x []float64) (float64, error)
	// Constraints stores c(x) in dst. It is not called without rows.
	Constraints(dst, x []float64) error
}

// Evaluator gives f and c in one call, as a simulation does. A solver then makes
// that call in place of the other two, and once at most for each point.
type Evaluator interface {
	// ObjectiveAndConstraints returns f(x), and stores c(x) in dst. If it returns
	// [errors.ErrUnsupported], it counts as absent.
	ObjectiveAndConstraints(dst, x []float64) (float64, error)
}

// Gradienter gives ∇f. Without it, solvers use finite differences.
type Gradienter interface {
	Gradient(dst, x []float64) error
}

// Jacobianer gives the m×n Jacobian of c. Without it, solvers use finite
// differences.
type Jacobianer interface {
	// Jacobian returns J(x). The result must stay valid until the next call
	// of Jacobian, which may overwrite it.
	Jacobian(x []float64) (Matrix, error)
}

// Hessianer gives second derivatives. Without it, solvers use a quasi-Newton
// model.
type Hessianer interface {
	// Hessian returns sigma·∇²f(x) + Σ w[i]·∇²cᵢ(x), both triangles. The
	// result must stay valid until the next call of Hessian, which may
	// overwrite it.
	Hessian(x []float64, sigma float64, w []float64) (Operator, error)
}

// Spec holds everything about a problem but its functions.
type Spec struct {
	// Start is the first guess, and its length is n. It may lie outside the
	// limits.
	Start []float64
	// XLower and XUpper bound the variables. Nil means unbounded, and so does
	// an upper limit of 1e19 or more, or a lower one of −1e19 or less.
	XLower, XUpper []float64
	// CLower and CUpper limit the rows, and their length is m. One of them
	// may be nil, for no limit on that side.
	CLower, CUpper []float64
	// Maximize asks for a maximum of f.
	Maximize bool

	// XScale, CScale and ObjectiveScale are the typical magnitudes of the
	// variables, the rows and f, in the problem's own units: 1e5 for a pressure
	// in pascals. A nil slice or a zero leaves the scale to be found
	// automatically. They guide a solver and finite differences, and change
	// neither the problem nor the units of a result.
	XScale, CScale []float64
	ObjectiveScale float64

	// ObjectiveNoise and CNoise are the typical absolute errors in the values of f and
	// of the rows, such as a simulation's tolerance leaves. They set the steps of
	// finite differences, and the accuracy at which a solver stops. A nil slice or a
	// zero leaves the noise of a function without derivatives to be estimated.
	ObjectiveNoise float64
	CNoise         []float64

	// Linear marks the rows that are known to be affine. It may be nil.
	Linear []bool
	// Quadratic promises that f is a polynomial of degree two at most. If all
	// rows are linear too, the problem goes straight to a QP solver, and is
	// evaluated at the origin whatever its bounds.
	Quadratic bool

	// Name, XNames and CNames label reports. Each may be empty.
	Name           string
	XNames, CNames []string

	_ struct{} // literals must name their fields, so that more can be added
}

// Dims returns the numbers of variables and rows.
func (s *Spec) Dims() (n, m int) {
	return len(s.Start), max(len(s.CLower), len(s.CUpper))
}
