package qp_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/dual"
	"github.com/sqpkit/sqpkit/qp/interior"
	"github.com/sqpkit/sqpkit/qp/online"
)

func everyMethod(kkt kktsolve.Solver) map[string]qp.Resolver {
	return map[string]qp.Resolver{
		"elastic": &elastic.Solver{KKT: kkt}, "interior": &interior.Solver{KKT: kkt}, "auto": &auto.Solver{KKT: kkt},
		"dual": new(dual.Solver), "online": new(online.Solver), "scaled": &qp.Scaled{Solver: &elastic.Solver{KKT: kkt}},
	}
}

// call holds the arguments of a solve.
type call struct {
	ctx context.Context
	dst *qp.Result
	p   *qp.Problem
}

func goodCall(t *testing.T) call {
	t.Helper()
	return call{t.Context(), new(qp.Result), &qp.Problem{
		H: qptest.Matrix([]float64{2, 1}, []float64{1, 2}), G: []float64{-4, -6},
		A: qptest.Matrix([]float64{1, 1}), CUpper: []float64{1}, XLower: []float64{0, 0},
	}}
}

func (c call) mustSolve(t *testing.T, name string, solve func(context.Context, *qp.Result, *qp.Problem, *qp.Settings) error) {
	t.Helper()
	if err := solve(c.ctx, c.dst, c.p, nil); err != nil || c.dst.Status != nlp.Optimal {
		t.Fatalf("%s: got %v, %v", name, c.dst.Status, err)
	}
	if err := qptest.Verify(c.p, c.dst, 1e-6); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func TestEveryMethodNamesMistakesAndRecovers(t *testing.T) {
	var unset *nlp.Sparse
	for want, spoil := range map[string]func(*call){
		"context is nil":                 func(c *call) { c.ctx = nil },
		"destination is nil":             func(c *call) { c.dst = nil },
		"problem is nil":                 func(c *call) { c.p = nil },
		"H: the operator is nil":         func(c *call) { c.p.H = unset },
		"A: the operator is nil":         func(c *call) { c.p.A = unset },
		"H: Products.Forward":            func(c *call) { c.p.H = new(nlp.Products) },
		"A: Products.Transpose":          func(c *call) { c.p.A = nlp.Products{Forward: c.p.A.Mul} },
		"H: the matrix is not symmetric": func(c *call) { c.p.H = qptest.Matrix([]float64{2, 1}, []float64{0, 2}) },
		"H: entry (1, 0) is NaN":         func(c *call) { c.p.H = qptest.Matrix([]float64{2, 1}, []float64{math.NaN(), 2}) },
	} {
		for name, s := range everyMethod(nil) {
			goodCall(t).mustSolve(t, name, s.Solve)
			c := goodCall(t)
			spoil(&c)
			if err := s.Solve(c.ctx, c.dst, c.p, nil); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want an error with %q", name, err, want)
			}
			goodCall(t).mustSolve(t, name, s.Resolve)
		}
	}
}

func TestHugeLimitsAreInfinite(t *testing.T) {
	for name, s := range everyMethod(nil) {
		for _, huge := range []float64{1e20, math.MaxFloat64} {
			c := goodCall(t)
			c.p.XUpper, c.p.CLower = []float64{huge, huge}, []float64{-huge}
			c.mustSolve(t, name, s.Solve)
			c.p.H, c.p.XLower[0] = nil, -huge
			if err := s.Solve(c.ctx, c.dst, c.p, nil); err != nil || c.dst.Status != nlp.Unbounded || c.p.XUpper[0] != huge {
				t.Errorf("%s with limits of %v: got %v, %v", name, c.p.XUpper, c.dst.Status, err)
			}
		}
	}
}

func TestResolveOfAnotherSizeIsSolve(t *testing.T) {
	for name, s := range everyMethod((*kktsolve.Sparse)(nil)) {
		for _, n := range []int{3, 30, 5} {
			c := goodCall(t)
			c.p = qptest.New(qptest.Planted, qptest.Definite, n, n/2, 1).Problem
			c.mustSolve(t, name, s.Resolve)
		}
	}
}
