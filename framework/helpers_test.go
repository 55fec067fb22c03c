package framework_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

var inf = math.Inf(1)

// solve solves p, and checks a claim of optimality against the rows' values.
func solve(t *testing.T, p nlp.Problem, settings *framework.Settings) *framework.Result {
	t.Helper()
	r, err := framework.Solve(t.Context(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	spec := p.Spec()
	limits, _ := spec.Limits()
	if r.Status != nlp.Optimal || len(r.C) == 0 {
		return r
	}
	c := make(vector, len(r.C))
	if err := p.Constraints(c, r.X); err != nil {
		t.Fatal(err)
	}
	for i, v := range c {
		if lo, hi := limits.CLower[i], limits.CUpper[i]; v < lo-1e-6*max(1, math.Abs(lo)) || v > hi+1e-6*max(1, math.Abs(hi)) {
			t.Errorf("optimal, but row %d is %v, outside [%v, %v]", i, v, lo, hi)
		}
	}
	return r
}

// near checks got against want, to tol relative to max(floor, |want|).
func near(t *testing.T, name string, got, want vector, tol, floor float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(got[i]-w) <= tol*max(floor, math.Abs(w))) {
			t.Errorf("%s = %v, want %v", name, got, want)
			return
		}
	}
}

func matrix(rows ...vector) *nlp.Sparse {
	a := &nlp.Sparse{Rows: len(rows), Ptr: []int{0}}
	for _, row := range rows {
		a.Cols = len(row)
		for j, v := range row {
			a.Ind, a.Val = append(a.Ind, j), append(a.Val, v)
		}
		a.Ptr = append(a.Ptr, len(a.Ind))
	}
	return a
}

func diag(d ...float64) [][]float64 {
	rows := make([][]float64, len(d))
	for i, v := range d {
		rows[i] = make(vector, len(d))
		rows[i][i] = v
	}
	return rows
}

// forSteps is a QP solver that refuses the QPs of estimates, restoration and elastic
// steps, and so leaves them to the default solver.
type forSteps struct{ qp.Resolver }

func (s forSteps) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	if settings.Start == nil || p.Penalty != nil && p.Norm == qp.L2 {
		return errors.ErrUnsupported
	}
	return s.Resolver.Solve(ctx, dst, p, settings)
}
