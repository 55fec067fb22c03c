package auto

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// resolveCase solves c on from the last call, and reports whether the dual
// method will take the next.
func resolveCase(t *testing.T, s *Solver, r *qp.Result, c *qptest.Case) bool {
	t.Helper()
	if err := s.Resolve(t.Context(), r, c.Problem, nil); err != nil {
		t.Fatal(err)
	}
	if err := c.Check(r, 1e-6); err != nil {
		t.Error(err)
	}
	return s.hot.ready
}

func TestWhoGetsTheDualMethod(t *testing.T) {
	small := func(kind qptest.Kind, curvature qptest.Curvature) *qptest.Case {
		return qptest.New(kind, curvature, 12, 9, 1)
	}
	for _, test := range []struct {
		c    *qptest.Case
		kkt  kktsolve.Solver
		want bool
	}{
		{small(qptest.Planted, qptest.Definite), nil, true},
		{small(qptest.Planted, qptest.Definite), new(kktsolve.Auto), true},
		{small(qptest.Planted, qptest.Definite), (*kktsolve.Sparse)(nil), true},
		{small(qptest.Infeasible, qptest.Definite), nil, true},
		{small(qptest.Planted, qptest.Definite), new(kktsolve.Sparse), false},
		{small(qptest.Planted, qptest.Semidefinite), nil, false},
		{small(qptest.Planted, qptest.Indefinite), nil, false},
		{small(qptest.SoftL1, qptest.Definite), nil, false},
	} {
		s := Solver{KKT: test.kkt}
		for range 2 {
			if got := resolveCase(t, &s, new(qp.Result), test.c); got != test.want {
				t.Errorf("%s over %T: dual method %v, want %v", test.c.Name, test.kkt, got, test.want)
			}
		}
	}
}

func TestSparseSeriesEarnsTheDualMethod(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Definite, 200, 100, 1)
	var s Solver
	calls := 1
	for ; calls < 20; calls++ {
		var r qp.Result // the hand-over must not rely on the destination
		if resolveCase(t, &s, &r, c) {
			if r.Iterations > 10 { // a cold start takes several times as many
				t.Errorf("the hand-over took %d iterations", r.Iterations)
			}
			break
		}
	}
	if calls == 1 || calls == 20 {
		t.Errorf("the dual method took over at call %d, want after a few", calls)
	}
}

func TestDenseSeriesGetsTheDualMethodAtOnceIfThatPays(t *testing.T) {
	for _, c := range []struct {
		n, bounds int
		want      bool
	}{{smallSize, 0, true}, {smallSize + 1, fewChanges + 1, true}, {smallSize + 1, fewChanges, false}} {
		rows := make([][]float64, c.n)
		for i := range rows {
			rows[i] = slices.Repeat([]float64{1}, c.n)
			rows[i][i] = 2
		}
		p := &qp.Problem{H: qptest.Matrix(rows...), G: rows[0], XLower: slices.Repeat([]float64{math.Inf(-1)}, c.n)}
		clear(p.XLower[:c.bounds])
		var s Solver
		if err := s.Resolve(t.Context(), new(qp.Result), p, nil); err != nil || s.hot.ready != c.want {
			t.Errorf("%d variables and %d bounds: dual method %v, want %v (error %v)", c.n, c.bounds, s.hot.ready, c.want, err)
		}
	}
}

func TestSurveyOfTheHessian(t *testing.T) {
	ones := []float64{1, 1}
	for name, test := range map[string]struct {
		p    qp.Problem
		want int
	}{
		"positive diagonal": {qp.Problem{H: qptest.Matrix([]float64{1, 0}, []float64{0, 1})}, 0},
		"missing entry":     {qp.Problem{H: qptest.Matrix([]float64{1, 1}, []float64{1, 0})}, never},
		"negative entry":    {qp.Problem{H: qptest.Matrix([]float64{1, 0}, []float64{0, -1})}, never},
		"malformed":         {qp.Problem{H: &nlp.Sparse{Ptr: []int{0, 3, 1}, Ind: []int{0}, Val: []float64{1}}}, never},
		"shifted":           {qp.Problem{H: qptest.Matrix([]float64{1, 0}, []float64{0, 0}), Diagonal: ones}, 0},
		"only a Diagonal":   {qp.Problem{Diagonal: ones}, 0},
		"linear":            {qp.Problem{}, never},
	} {
		var h hot
		test.p.G = ones
		if h.survey(&test.p, new(kktsolve.Auto)); h.wait != test.want {
			t.Errorf("%s: a wait of %d, want %d", name, h.wait, test.want)
		}
	}
}

func TestFallsBackAndReturns(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Definite, 12, 9, 1)
	var s Solver
	var r qp.Result
	resolveCase(t, &s, &r, c)
	overflowing := *c.Problem
	overflowing.G = slices.Repeat([]float64{1.7e308}, len(c.Problem.G))
	if _ = s.Resolve(t.Context(), &r, &overflowing, nil); s.hot.ready {
		t.Fatalf("the dual method kept a problem that overflows, as %v", r.Status)
	}
	for range pause + 1 {
		resolveCase(t, &s, &r, c)
	}
	if !s.hot.ready {
		t.Error("the dual method did not get another turn")
	}
}

func TestHotStepDoesNotAllocate(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 20, 30, 1).Problem
	var s Solver
	var r qp.Result
	allocs := alloctest.PerRun(50, func() {
		slices.Reverse(p.G)
		if err := s.Resolve(t.Context(), &r, p, nil); err != nil || r.Status != nlp.Optimal {
			t.Fatal(r.Status, err)
		}
	})
	if allocs != 0 {
		t.Errorf("%v allocations in a hot step", allocs)
	}
}
