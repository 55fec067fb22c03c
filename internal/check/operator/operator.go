// Package operator checks the Hessians and Jacobians that users give.
package operator

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/nlp"
)

// Check reports whether op can be applied and, if it has entries, whether they
// form a rows×cols matrix. It does not look at their values. An operator without
// entries may have a low-rank form, which must have that order too.
func Check(op nlp.Operator, rows, cols int) error {
	if guard.Nil(op) {
		return errors.New("the operator is nil")
	}
	if p, ok := products(op); ok && p.Forward == nil {
		return errors.New("Products.Forward is nil")
	}
	if a := nlp.EntriesOf(op); a != nil {
		return a.Check(rows, cols)
	}
	if b := nlp.LowRankOf(op); b != nil {
		return b.Check(cols)
	}
	return nil
}

// CheckMatrix is [Check] for an operator whose transpose is needed too.
func CheckMatrix(a nlp.Matrix, rows, cols int) error {
	if err := Check(a, rows, cols); err != nil {
		return err
	}
	if p, ok := products(a); ok && p.Transpose == nil {
		return errors.New("Products.Transpose is nil")
	}
	return nil
}

func products(op nlp.Operator) (nlp.Products, bool) {
	if p, ok := op.(*nlp.Products); ok {
		return *p, true
	}
	p, ok := op.(nlp.Products)
	return p, ok
}

// CheckSymmetric catches the usual mistake of giving one triangle only, in one
// pass and with no storage. It sums the entries with scattered weights that
// change sign under transposition, which gives about the Frobenius norm of
// H − Hᵀ. The errors of finite differences pass.
func CheckSymmetric(h *nlp.Sparse) error {
	const allowed = 1e-4 // relative to the norm of H
	var sum, squares float64
	for i := range h.Rows {
		cols, values := h.Row(i)
		for k, j := range cols {
			v := values[k]
			weight := 1 + float64(uint32(i*j+i+j)*2654435769)*0x1p-32
			if squares += v * v; j < i {
				sum += weight * v
			} else if j > i {
				sum -= weight * v
			}
		}
	}
	if squares > 0 && math.Abs(sum) > allowed*math.Sqrt(squares) {
		return errors.New("the matrix is not symmetric: give both triangles")
	}
	return nil
}

// ProductsOnly reports whether a KKT system on h, which may be nil, and on the given rows of a cannot
// be factorised.
func ProductsOnly(h nlp.Operator, a nlp.Matrix, rows int) bool {
	return h != nil && nlp.EntriesOf(h) == nil && nlp.LowRankOf(h) == nil || rows > 0 && nlp.EntriesOf(a) == nil
}
