package ocp

import (
	"fmt"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/nlp"
)

// smooth is a vector function of v in stage k, with two derivatives. It serves
// one goroutine, and a matrix is valid until the same method is called again.
type smooth interface {
	value(dst []float64, k int, v []float64)
	jacobian(k int, v []float64) (*smallmat.Matrix, error)
	// hessian returns the sum of w[i] times the Hessian of value i, symmetric to the last bit.
	// If sloped, the last call was jacobian's, with the same k and v.
	hessian(k int, v, w []float64, sloped bool) (*smallmat.Matrix, error)
}

// function is a user's Func of v = (x, u), with the derivatives that it lacks.
type function struct {
	Func
	nx         int // where u begins
	domain     Range
	v, weights []float64 // copies for the user's functions, which may then change them

	fills      bool      // Jacobian has been seen to fill its destination
	near, ends []float64 // scratch for the test of that

	first, second smallmat.Matrix
	dense         mat.Dense    // shares first
	symmetric     mat.SymDense // shares second

	// Finite differences see these as the function's fixed arguments.
	k                int
	w                []float64
	values, gradient differenced
}

// newFunction wraps f, which has the given number of values. Finite differences
// stay within the domain.
func newFunction(f Func, nx, values int, domain Range) *function {
	g, n := &function{Func: f, nx: nx, domain: domain}, domain.len()
	g.v, g.weights, g.ends = make([]float64, n), make([]float64, values), make([]float64, 2*values)
	g.first.Reset(values, n)
	g.second.Reset(n, n)
	g.dense.SetRawMatrix(blas64.General{Rows: values, Cols: n, Stride: g.first.Stride, Data: g.first.Data})
	g.symmetric.SetRawSymmetric(blas64.Symmetric{N: n, Stride: g.second.Stride, Data: g.second.Data, Uplo: blas.Upper})
	g.values = newDifferenced(values, domain, func(dst, v []float64) error {
		g.value(dst, g.k, v)
		return nil
	})
	g.gradient = newDifferenced(n, domain, func(dst, v []float64) error {
		j, err := g.jacobian(g.k, v)
		if clear(dst); err == nil {
			j.AddTransMulVec(dst, g.w)
		}
		return err
	})
	return g
}

// arguments returns a copy of v, in its two parts.
func (f *function) arguments(v []float64) (x, u []float64) {
	copy(f.v, v)
	return f.v[:f.nx:f.nx], f.v[f.nx:]
}

func (f *function) value(dst []float64, k int, v []float64) {
	clear(dst)
	x, u := f.arguments(v)
	f.Value(dst, k, x, u)
}

func (f *function) jacobian(k int, v []float64) (*smallmat.Matrix, error) {
	if f.Jacobian == nil {
		f.k = k
		return &f.first, f.values.differentiate(&f.first, v)
	}
	known := f.fills
	blank, err := f.givenJacobian(k, v)
	if blank {
		err = f.checkUnfilled(k, v)
	} else if !known && err == nil {
		_, err = f.givenJacobian(k, v) // on plain zeros, so that no bit depends on which call came first
	}
	return &f.first, err
}

// givenJacobian calls Jacobian, and reports whether that has yet to be seen storing anything.
func (f *function) givenJacobian(k int, v []float64) (blank bool, err error) {
	clear(f.first.Data)
	for i := 0; i < f.first.Rows && !f.fills; i++ {
		callback.Blank(f.first.Row(i))
	}
	own := f.dense.RawMatrix()
	x, u := f.arguments(v)
	f.Jacobian(&f.dense, k, x, u)
	if err := callback.RestoreDense(&f.dense, own); err != nil {
		return false, fmt.Errorf("ocp: a Jacobian in stage %d: %w", k, err)
	}
	for i := 0; i < f.first.Rows && !f.fills; i++ {
		f.fills = !callback.AllBlank(f.first.Row(i))
	}
	return !f.fills, nil
}

func (f *function) hessian(k int, v, w []float64, _ bool) (h *smallmat.Matrix, err error) {
	h = &f.second
	if f.Hessian == nil {
		f.k, f.w = k, w
		err = f.gradient.differentiate(h, v)
	} else {
		clear(h.Data)
		own := f.symmetric.RawSymmetric()
		x, u := f.arguments(v)
		copy(f.weights, w)
		f.Hessian(&f.symmetric, k, x, u, f.weights)
		if err := callback.RestoreSym(&f.symmetric, own); err != nil {
			return h, fmt.Errorf("ocp: a Hessian in stage %d: %w", k, err)
		}
	}
	h.MirrorUpper()
	return h, err
}

// differenced takes finite differences of a function, by presenting it to
// package nlp as the rows of a problem.
type differenced struct {
	problem nlp.Differentiable
	base    []float64
}

type rowsOnly struct {
	spec nlp.Spec
	rows func(dst, v []float64) error
}

func (r *rowsOnly) Spec() nlp.Spec                     { return r.spec }
func (*rowsOnly) Objective([]float64) (float64, error) { return 0, nil }
func (r *rowsOnly) Constraints(dst, v []float64) error { return r.rows(dst, v) }

func newDifferenced(values int, domain Range, f func(dst, v []float64) error) differenced {
	spec := nlp.Spec{Start: make([]float64, domain.len()), XLower: domain.Lower, XUpper: domain.Upper, CLower: make([]float64, values)}
	return differenced{nlp.Complete(&rowsOnly{spec, f}), make([]float64, values)}
}

func (d *differenced) differentiate(dst *smallmat.Matrix, v []float64) error {
	// The function changes from stage to stage, so no remembered value will do.
	if err := d.problem.Constraints(d.base, v); err != nil {
		return err
	}
	j, err := d.problem.Jacobian(v)
	if err != nil {
		return err
	}
	for i := range dst.Rows {
		_, values := nlp.EntriesOf(j).Row(i)
		copy(dst.Row(i), values)
	}
	return nil
}
