package fit

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// The relative errors of a Jacobian that is given, and of one from differences, with a
// margin. Columns that agree so far are dependent.
const exactAccuracy, differenceAccuracy = 1e-13, 1e-8

// evaluator calls a problem's residuals and their Jacobian, and applies the weights and the
// loss. Its own residuals are those whose plain sum of squares is to be least.
type evaluator struct {
	problem Problem

	known   bool // whether raw holds the user's residuals at point
	point   []float64
	x       []float64 // for the user's functions
	raw     []float64
	roots   []float64 // of the weights; nil for ones
	factors []float64 // each residual's derivative with respect to the user's; nil for ones

	dense       nlp.Sparse         // DenseJacobian's entries; the pattern is made on demand
	differences nlp.Differentiable // made on demand

	evaluations, jacobians int
}

func newEvaluator(p *Problem) *evaluator {
	n, m := len(p.Start), p.Count
	block := make([]float64, 2*n+m)
	e := &evaluator{problem: *p, point: block[:n:n], x: block[n : 2*n : 2*n], raw: block[2*n:]}
	if p.Weights != nil {
		e.roots = make([]float64, m)
		for i, w := range p.Weights {
			e.roots[i] = math.Sqrt(w)
		}
	}
	if e.factors = e.roots; p.Loss != nil {
		e.factors = make([]float64, m)
	}
	if p.DenseJacobian != nil {
		e.dense = nlp.Sparse{Rows: m, Cols: n, Val: make([]float64, m*n)}
	}
	return e
}

func (e *evaluator) accuracy() float64 {
	if e.problem.DenseJacobian == nil && e.problem.Jacobian == nil {
		return differenceAccuracy
	}
	return exactAccuracy
}

// visit returns the user's residuals at x, which are valid until the next call on e.
func (e *evaluator) visit(x []float64) []float64 {
	if !e.known || !vec.Identical(x, e.point) {
		copy(e.point, x)
		callback.Blank(e.raw)
		e.problem.Residuals(e.raw, e.argument(x))
		e.known = true
		e.evaluations++
	}
	return e.raw
}

// argument returns a copy of x, so that a function that changes it does no harm.
func (e *evaluator) argument(x []float64) []float64 {
	copy(e.x, x)
	return e.x
}

// checkFilled tells a perfect fit at x from residuals that were never stored.
func (e *evaluator) checkFilled(x []float64) error {
	if !callback.AllBlank(e.visit(x)) {
		return nil
	}
	dst := slices.Clone(e.raw)
	if e.evaluations++; callback.Touches(dst, func() { e.problem.Residuals(dst, e.argument(x)) }) {
		return nil
	}
	return errors.New("fit: Residuals never fills dst (" + callback.HowToFill + ")")
}

// weighted returns residual i times the root of its weight. One that is left out may be NaN.
func (e *evaluator) weighted(i int) float64 {
	if e.roots == nil {
		return e.raw[i]
	}
	return times(e.roots[i], e.raw[i])
}

// times returns factor·v, where zero times anything is zero.
func times(factor, v float64) float64 {
	if factor == 0 {
		return 0
	}
	return factor * v
}

// Residuals implements [levmar.Problem].
func (e *evaluator) Residuals(dst, x []float64) {
	if copy(dst, e.visit(x)); e.factors == nil {
		return
	}
	for i := range dst {
		if dst[i] = e.weighted(i); e.problem.Loss != nil {
			dst[i], _ = e.problem.Loss.root(dst[i])
		}
	}
}

// rowFactors returns the factors at x that turn the rows of the user's Jacobian into those of
// e's, or nil for ones.
func (e *evaluator) rowFactors(x []float64) []float64 {
	if e.problem.Loss != nil {
		for i := range e.visit(x) {
			if _, e.factors[i] = e.problem.Loss.root(e.weighted(i)); e.roots != nil {
				e.factors[i] *= e.roots[i]
			}
		}
	}
	return e.factors
}

// Jacobian implements [levmar.Problem].
func (e *evaluator) Jacobian(dst, x []float64) error { return e.columns(dst, x, e.rowFactors(x)) }

// columns stores the user's Jacobian in dst, by columns, with the factors on its rows.
func (e *evaluator) columns(dst, x, factors []float64) error {
	m, n := e.problem.Count, len(x)
	if e.problem.DenseJacobian != nil {
		rows := e.denseRows(x)
		for j := range n {
			for i, column := 0, dst[j*m:][:m]; i < len(column); i++ {
				column[i] = rows[i*n+j]
			}
		}
	} else if jacobian, err := e.matrix(x); err != nil {
		return err
	} else {
		spread(dst, jacobian, m, n)
	}
	for j := range n {
		for i, factor := range factors {
			dst[j*m+i] = times(factor, dst[j*m+i])
		}
	}
	return nil
}

func (e *evaluator) denseRows(x []float64) []float64 {
	e.jacobians++
	callback.Blank(e.dense.Val)
	e.problem.DenseJacobian(e.dense.Val, e.argument(x))
	return e.dense.Val
}

// matrix returns the user's Jacobian at x.
func (e *evaluator) matrix(x []float64) (jacobian nlp.Matrix, err error) {
	switch p := &e.problem; {
	case p.DenseJacobian != nil:
		if e.denseRows(x); e.dense.Ptr == nil {
			e.dense.Ptr, e.dense.Ind = fullPattern(p.Count, len(x))
		}
		return &e.dense, nil
	case p.Jacobian != nil:
		e.jacobians++
		jacobian = p.Jacobian(e.argument(x))
		err = operator.CheckMatrix(jacobian, p.Count, len(x))
	default:
		if e.differences == nil {
			e.differences = nlp.Complete(&nlp.Funcs{
				Start: p.Start, XLower: p.XLower, XUpper: p.XUpper, CLower: make([]float64, p.Count),
				C: e.probe, JacPattern: p.JacobianPattern,
			})
		}
		jacobian, err = e.differences.Jacobian(x)
	}
	if err != nil {
		return nil, fmt.Errorf("fit: the Jacobian: %w", err)
	}
	return jacobian, nil
}

// probe stores the user's residuals in dst, with zeros for those that are left out.
func (e *evaluator) probe(dst, x []float64) {
	copy(dst, e.visit(x))
	for i, root := range e.roots {
		if root == 0 {
			dst[i] = 0
		}
	}
}

// spread stores the m×n matrix a in dst, by columns.
func spread(dst []float64, a nlp.Matrix, m, n int) {
	if entries := nlp.EntriesOf(a); entries != nil {
		clear(dst)
		for i := range m {
			cols, values := entries.Row(i)
			for k, j := range cols {
				dst[j*m+i] = values[k]
			}
		}
		return
	}
	unit := make([]float64, n)
	for j := range n {
		unit[j] = 1
		a.Mul(dst[j*m:][:m:m], unit)
		unit[j] = 0
	}
}

// fullPattern returns that of an m×n matrix with every entry.
func fullPattern(m, n int) (ptr, ind []int) {
	ptr, ind = make([]int, m+1), make([]int, m*n)
	for i := range ptr {
		ptr[i] = i * n
	}
	for k := range ind {
		ind[k] = k % n
	}
	return ptr, ind
}
