// Package evaluate shows the outer methods a user's problem as a minimisation in
// the units that package scaling has chosen, so that they can take 1 as the size of
// everything. It fills in missing first derivatives, counts the calls and checks
// what comes back. A value that is not finite becomes [nlp.ErrUndefined].
//
// Scaled operators remember the user's, which is what a user's KKT solver receives.
package evaluate

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// Problem is a user's problem as the methods see it. Load makes it ready, and it must not be
// copied after that.
type Problem struct {
	Bounds                // in the present units
	Given  nlp.Limits     // in the user's
	Sense  float64        // −1 when maximising, and otherwise 1
	Units  *iterate.Units // the present ones
	User   iterate.Units  // all ones

	caller caller
	serial int        // of the latest Jacobian,
	latest nlp.Matrix // which is this, as the user gave it

	// The factors on the Jacobian's columns and rows, each nil if all are 1.
	columns, rows []float64
	jacobian      scaled.Matrix
	hessian       scaled.Hessian
	x, weights    []float64 // scratch
}

// New returns a new Problem, loaded with p and no options.
func New(p nlp.Problem, spec *nlp.Spec) (*Problem, error) {
	e := new(Problem)
	return e, e.Load(p, spec, Options{})
}

// Load checks spec, which is p's, and makes e that problem in the user's units. Of an earlier
// problem it keeps only storage, and a colouring that still fits.
func (e *Problem) Load(p nlp.Problem, spec *nlp.Spec, o Options) error {
	if err := callback.Signatures[nlp.Gradienter, nlp.Jacobianer, nlp.Hessianer](p); err != nil {
		return err
	}
	limits, err := spec.Limits()
	if err != nil {
		return err
	}
	e.Bounds, e.Given, e.Sense = Bounds{Limits: limits, linear: spec.Linear}, limits, 1
	if spec.Maximize {
		e.Sense = -1
	}
	e.N, e.M = spec.Dims()
	if len(e.User.X) != e.N || len(e.User.C) != e.M {
		ones := slices.Repeat([]float64{1}, max(e.N, e.M))
		e.User = iterate.Units{X: ones[:e.N], C: ones[:e.M], F: 1}
	}
	e.Units, e.latest, e.columns, e.rows = &e.User, nil, nil, nil
	e.caller.reset(p, spec, &e.Given, o)
	return nil
}

// LimitReached reports whether the limit on evaluations has refused one.
func (e *Problem) LimitReached() bool { return e.caller.sampler.reached }

// Counts returns the calls so far, those for finite differences included.
func (e *Problem) Counts() Counts { return e.caller.counter.count }

// SetUnits makes u the present units, and restates it in them. Its residuals are
// then for the caller to measure.
func (e *Problem) SetUnits(u *iterate.Units, it *iterate.Iterate) {
	if u != e.Units {
		e.adopt(u)
	}
	if u != it.Units {
		it.Convert(u)
	}
	if e.M > 0 && e.Linearized(&it.Point) {
		it.Jacobian = e.scaledJacobian()
	}
}

func (e *Problem) adopt(u *iterate.Units) {
	if !slices.Equal(u.X, e.Units.X) {
		e.caller.followUnits(u.X)
	}
	e.Units, e.Limits, e.columns, e.rows = u, e.Given, nil, nil
	if !slices.Equal(u.X, e.User.X) {
		e.columns, e.XLower, e.XUpper = u.X, divided(e.XLower, u.X), divided(e.XUpper, u.X)
	}
	if !slices.Equal(u.C, e.User.C) {
		e.rows, e.CLower, e.CUpper = divided(e.User.C, u.C), divided(e.CLower, u.C), divided(e.CUpper, u.C)
	}
}

func divided(v, by []float64) []float64 {
	quotient := make([]float64, len(v))
	for i, x := range v {
		quotient[i] = x / by[i]
	}
	return quotient
}

// UserX returns x in the user's units. It is valid until the next call on e.
func (e *Problem) UserX(x []float64) []float64 {
	if e.columns == nil {
		return x
	}
	e.x = vec.Resize(e.x, e.N)
	for j, v := range x {
		e.x[j] = vec.Clamp(v*e.columns[j], e.Given.XLower[j], e.Given.XUpper[j]) // in case a bound has underflowed
	}
	return e.x
}

// Evaluate evaluates the functions and first derivatives at pt.X.
func (e *Problem) Evaluate(pt *iterate.Point) error {
	if err := e.Values(pt); err != nil {
		return err
	}
	return e.Derivatives(pt)
}

// Values evaluates f and c at pt.X.
func (e *Problem) Values(pt *iterate.Point) error {
	pt.Units, pt.Serial = e.Units, 0
	f, err := e.caller.values(pt.C, e.UserX(pt.X))
	pt.F = e.Sense * f / e.Units.F
	for i, r := range e.rows {
		pt.C[i] *= r
	}
	if err == nil && (pt.F-pt.F != 0 || e.rows != nil && vec.FirstNonFinite(pt.C) >= 0) {
		return nlp.ErrUndefined // it has overflowed in these units
	}
	return err
}

// Derivatives evaluates ∇f and the Jacobian at pt.X.
func (e *Problem) Derivatives(pt *iterate.Point) error {
	pt.Units, pt.Serial = e.Units, 0
	if err := e.caller.gradient(pt.Gradient, e.UserX(pt.X)); err != nil {
		return err
	}
	if factor := e.Sense / e.Units.F; factor != 1 || e.columns != nil {
		for j, unit := range e.Units.X {
			pt.Gradient[j] *= factor * unit
		}
		if vec.FirstNonFinite(pt.Gradient) >= 0 {
			return nlp.ErrUndefined
		}
	}
	err := e.Linearize(pt)
	if s := &e.caller.sampler; err == nil {
		s.stop = s.Done
	}
	return err
}

// Linearized reports whether pt.Jacobian is still that of pt.X.
func (e *Problem) Linearized(pt *iterate.Point) bool {
	return e.M == 0 || pt.Serial > 0 && pt.Serial == e.serial
}

// Overwritten says that someone else may have called the problem's Jacobian.
func (e *Problem) Overwritten() { e.serial++ }

// Linearize evaluates pt.Jacobian, unless it is still that of pt.X.
func (e *Problem) Linearize(pt *iterate.Point) (err error) {
	if e.Linearized(pt) {
		return nil
	}
	e.serial++
	if e.latest, err = e.caller.jacobian(e.UserX(pt.X), e.M); err != nil {
		return err
	}
	pt.Jacobian, pt.Serial = e.scaledJacobian(), e.serial
	return nil
}

func (e *Problem) scaledJacobian() nlp.Matrix {
	if e.rows == nil && e.columns == nil {
		return e.latest
	}
	e.jacobian.Set(e.latest, e.rows, e.columns)
	return &e.jacobian
}

// Hessian returns sigma·∇²f − Σ y[i]·∇²cᵢ, or nil if that is zero. A problem
// without second derivatives gives [errors.ErrUnsupported].
func (e *Problem) Hessian(x []float64, sigma float64, y []float64) (nlp.Operator, error) {
	e.weights = vec.Resize(e.weights, e.M)
	for i, unit := range e.Units.C {
		e.weights[i] = -y[i] * (e.Units.F / unit)
	}
	h, err := e.caller.hessian(e.UserX(x), e.Sense*sigma, e.weights)
	if h == nil {
		return nil, err
	}
	return e.ScaleHessian(h), nil
}

// ScaleHessian returns h, which is in the user's units, in the present ones. The
// result is valid until the next call of it or of Hessian.
func (e *Problem) ScaleHessian(h nlp.Operator) nlp.Operator {
	if e.columns == nil && e.Units.F == 1 {
		return h
	}
	e.hessian.Set(h, 1/e.Units.F, e.columns)
	return &e.hessian
}
