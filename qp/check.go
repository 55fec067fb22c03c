package qp

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/check/limits"
	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Limits checks p and returns its limits, with nil ones made infinite. An
// error names the field at fault.
func (p *Problem) Limits() (nlp.Limits, error) {
	return p.checked(nlp.Limits{XLower: p.XLower, XUpper: p.XUpper, CLower: p.CLower, CUpper: p.CUpper})
}

// checked is Limits, with l standing for p's own.
func (p *Problem) checked(l nlp.Limits) (nlp.Limits, error) {
	if err := p.checkData(); err != nil {
		return nlp.Limits{}, err
	}
	n, m := p.Dims()
	var xErr, cErr error
	l.XLower, l.XUpper, xErr = limits.Filled("qp", "X", l.XLower, l.XUpper, n)
	l.CLower, l.CUpper, cErr = limits.Filled("qp", "C", l.CLower, l.CUpper, m)
	if xErr != nil {
		return l, xErr
	}
	return l, cErr
}

// checkData checks all but the limits.
func (p *Problem) checkData() error {
	n, m := p.Dims()
	if n == 0 {
		return errors.New("qp: G is empty: it needs one entry per variable")
	}
	if j := vec.FirstNonFinite(p.G); j >= 0 {
		return fmt.Errorf("qp: G[%d] is %v", j, p.G[j])
	}
	if m > 0 && p.A == nil {
		return fmt.Errorf("qp: A is nil, but there are limits for %d rows", m)
	}
	if err := p.checkHessian(); err != nil {
		return fmt.Errorf("qp: H: %w", err)
	}
	if err := p.checkRows(); err != nil {
		return fmt.Errorf("qp: A: %w", err)
	}
	return p.checkWeights()
}

func (p *Problem) checkHessian() error {
	if p.H == nil {
		return nil
	}
	n := len(p.G)
	_, seen := p.H.(*scaled.Hessian) // in the caller's units
	if !seen || !hasShape(p.H, n, n) {
		if err := operator.Check(p.H, n, n); err != nil {
			return err
		}
	}
	h := nlp.EntriesOf(p.H)
	if err := checkFinite(h); err != nil || h == nil || seen {
		return err
	}
	return operator.CheckSymmetric(h)
}

func (p *Problem) checkRows() error {
	n, m := p.Dims()
	if m == 0 && guard.Nil(p.A) {
		return nil
	}
	if _, seen := p.A.(*scaled.Matrix); !seen || !hasShape(p.A, m, n) {
		if err := operator.CheckMatrix(p.A, m, n); err != nil {
			return err
		}
	}
	return checkFinite(nlp.EntriesOf(p.A))
}

// hasShape reports whether op has entries, in so many rows and columns.
func hasShape(op nlp.Operator, rows, cols int) bool {
	a := nlp.EntriesOf(op)
	return a != nil && a.Rows == rows && a.Cols == cols
}

func checkFinite(a *nlp.Sparse) error {
	if a == nil {
		return nil
	}
	if k := vec.FirstNonFinite(a.Val); k >= 0 {
		row, _ := slices.BinarySearch(a.Ptr, k+1)
		return fmt.Errorf("entry (%d, %d) is %v", row-1, a.Ind[k], a.Val[k])
	}
	return nil
}

func (p *Problem) checkWeights() error {
	n, m := p.Dims()
	if p.Diagonal != nil && len(p.Diagonal) != n {
		return fmt.Errorf("qp: Diagonal has length %d, want %d", len(p.Diagonal), n)
	}
	for j, d := range p.Diagonal {
		if d < 0 || d-d != 0 {
			return fmt.Errorf("qp: Diagonal[%d] is %v, want a finite, non-negative number", j, d)
		}
	}
	if p.Penalty != nil && len(p.Penalty) != m {
		return fmt.Errorf("qp: Penalty has length %d, want %d", len(p.Penalty), m)
	}
	for i, rho := range p.Penalty {
		if !(rho > 0) {
			return fmt.Errorf("qp: Penalty[%d] is %v, want a positive number", i, rho)
		}
	}
	if p.Norm > L2 {
		return fmt.Errorf("qp: Norm is %d, want L1 or L2", p.Norm)
	}
	return nil
}

// Check reports whether pt can start a problem with n variables and m rows.
// A nil point can.
func (pt *Point) Check(n, m int) error {
	if pt == nil {
		return nil
	}
	return errors.Join(
		checkValues("X", pt.X, n), checkValues("Y", pt.Y, m), checkValues("Z", pt.Z, n),
		checkSides("Working.X", pt.Working.X, n), checkSides("Working.C", pt.Working.C, m))
}

func checkValues(name string, v []float64, n int) error {
	if len(v) != 0 && len(v) != n {
		return fmt.Errorf("warm start: %s has length %d, want %d", name, len(v), n)
	}
	if i := vec.FirstNonFinite(v); i >= 0 {
		return fmt.Errorf("warm start: %s[%d] is %v", name, i, v[i])
	}
	return nil
}

func checkSides(name string, sides []Side, n int) error {
	if len(sides) != 0 && len(sides) != n {
		return fmt.Errorf("warm start: %s has length %d, want %d", name, len(sides), n)
	}
	for i, s := range sides {
		if s < Lower || s > Upper {
			return fmt.Errorf("warm start: %s[%d] is %d, want -1, 0 or 1", name, i, s)
		}
	}
	return nil
}
