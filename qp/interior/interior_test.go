package interior_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/interior"
)

// solve solves p with the scaled method, and verifies that it ends as wanted.
func solve(t *testing.T, kkt kktsolve.Solver, p *qp.Problem, settings *qp.Settings, want nlp.Status) *qp.Result {
	t.Helper()
	s, r := qp.Scaled{Solver: &interior.Solver{KKT: kkt}}, new(qp.Result)
	if err := s.Solve(t.Context(), r, p, settings); err != nil {
		t.Fatal(err)
	}
	if err := qptest.Verify(p, r, 1e-6); r.Status != want || err != nil {
		t.Fatalf("%v, want %v: %v", r.Status, want, err)
	}
	return r
}

func TestSeededFamilies(t *testing.T) {
	for _, kkt := range []kktsolve.Solver{new(kktsolve.NullSpace), new(kktsolve.Sparse)} {
		s, r := qp.Scaled{Solver: &interior.Solver{KKT: kkt}}, new(qp.Result)
		for c := range qptest.Suite(25) {
			if err := errors.Join(s.Solve(t.Context(), r, c.Problem, nil), c.Check(r, 1e-6)); err != nil {
				t.Errorf("%T: %v", kkt, err)
			}
		}
	}
}

func TestProductsOnly(t *testing.T) {
	for c := range qptest.Suite(3, qptest.Planted, qptest.Infeasible, qptest.SoftL2) {
		solve(t, nil, qptest.ProductsOnly(c.Problem), nil, c.Status)
	}
}

func TestEndsOnThePlantedWorkingSet(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Definite, 400, 200, 1)
	r := solve(t, nil, c.Problem, nil, nlp.Optimal)
	if !r.Exact || r.Iterations > 15 || !floats.EqualApprox(r.X, c.Solution.X, 1e-9) {
		t.Errorf("exact %v after %d iterations, off by %g", r.Exact, r.Iterations, floats.Distance(r.X, c.Solution.X, 2))
	}
}

func TestEqualitiesTakeOneFactorisation(t *testing.T) {
	b := []float64{6, 6, -2} // the first two rows are the same
	p := &qp.Problem{
		Diagonal: []float64{2, 2, 2}, G: make([]float64, 3), CLower: b, CUpper: b,
		A: qptest.Matrix([]float64{1, 1, 1}, []float64{1, 1, 1}, []float64{1, 0, -1}),
	}
	kkt := new(hooked)
	if r := solve(t, kkt, p, nil, nlp.Optimal); kkt.factors != 1 || !r.Exact || !floats.EqualApprox(r.X, []float64{1, 2, 3}, 1e-6) {
		t.Errorf("x = %v, exact %v, after %d factorisations", r.X, r.Exact, kkt.factors)
	}
}

// The nearest convex sequence to a wave has multipliers near 1e4 and rows with
// singular values near 1e-6. Steps jam, proximal terms bias them, and a point
// that is feasible to 1e-6 has quite the wrong objective.
func TestIllConditionedRows(t *testing.T) {
	const n = 3000
	p := convexFit(n, func(t float64) float64 { return math.Sin(math.Pi*t) / 4 })
	mean := -floats.Sum(p.G) / n // a concave hump's best convex fit is level
	r := solve(t, nil, p, nil, nlp.Optimal)
	if want := -n * mean * mean / 2; math.Abs(r.Objective/want-1) > 1e-6 || r.Iterations > 50 {
		t.Errorf("objective %v after %d iterations, want %v", r.Objective, r.Iterations, want)
	}
}

func TestLimitsOfAnySize(t *testing.T) {
	for _, far := range []float64{1e-6, 1, 1e6, 1e20} {
		p := &qp.Problem{
			G: []float64{-1, 1, 0}, Diagonal: []float64{1, 0, 0}, A: qptest.Matrix([]float64{1, -1, 0}, []float64{0, 1, 1}),
			XLower: []float64{-far, 0, -far}, XUpper: []float64{far, far, far}, CLower: []float64{-far, 0}, CUpper: []float64{far, 0},
		}
		if r := solve(t, nil, p, nil, nlp.Optimal); math.Abs(r.X[0]/min(1, far)-1) > 1e-6 || r.Iterations > 20 {
			t.Errorf("limits of %g: x = %v after %d iterations", far, r.X, r.Iterations)
		}
	}
}

func TestHeavierWeightsAnswerAFailingBackEnd(t *testing.T) {
	needing := func(leastD float64) kktsolve.Solver {
		return &hooked{onFactor: func(h *hooked) error {
			if floats.Min(h.system.D) < leastD {
				return kktsolve.ErrSingular
			}
			return nil
		}}
	}
	c := qptest.New(qptest.RankDeficient, qptest.Definite, 20, 12, 3)
	var r qp.Result
	s := interior.Solver{KKT: needing(1e-7)}
	if err := errors.Join(s.Solve(t.Context(), &r, c.Problem, nil), c.Check(&r, 1e-6)); err != nil {
		t.Error(err)
	}
	s = interior.Solver{KKT: needing(math.Inf(1))}
	if err := s.Solve(t.Context(), &r, c.Problem, nil); err != nil || r.Status != nlp.Stalled || len(r.X) != 20 {
		t.Errorf("with no solves at all: %v, %v", r.Status, err)
	}
}

func TestOverflowLeavesAFiniteResult(t *testing.T) {
	p := &qp.Problem{H: qptest.Matrix([]float64{1e300}), G: []float64{1}, XLower: []float64{1e200}}
	var r qp.Result
	if err := new(interior.Solver).Solve(t.Context(), &r, p, nil); err != nil || r.Status != nlp.Stalled || r.Check(1, 0) != nil {
		t.Errorf("%v at %+v: %v", r.Status, r.Point, err)
	}
}

func TestInfeasibleBeatsUnbounded(t *testing.T) {
	p := &qp.Problem{
		G: []float64{-1, 0, 0}, A: qptest.Matrix([]float64{0, 1, 1}, []float64{0, 1, 1}),
		CLower: []float64{1.001, math.Inf(-1)}, CUpper: []float64{math.Inf(1), 1},
	}
	solve(t, nil, p, nil, nlp.Infeasible)
}

func TestWarmStartsSaveIterations(t *testing.T) {
	cold, warm := 0, 0
	for c := range qptest.Suite(5, qptest.Planted, qptest.SoftL1, qptest.SoftL2) {
		var s interior.Solver
		var r qp.Result
		err := s.Resolve(t.Context(), &r, c.Problem, nil)
		cold += r.Iterations
		floats.Scale(1+1e-8, c.Problem.G)
		err = errors.Join(err, s.Resolve(t.Context(), &r, c.Problem, nil), qptest.Verify(c.Problem, &r, 1e-6))
		warm += r.Iterations
		if err = errors.Join(err, s.Solve(t.Context(), &r, c.Problem, &qp.Settings{Start: &r.Point}), c.Check(&r, 1e-6)); err != nil {
			t.Error(c.Name, err)
		}
	}
	if 2*warm > cold {
		t.Errorf("%d iterations warm, %d cold", warm, cold)
	}
}

func TestLimitsAndLogs(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 30, 20, 1).Problem
	var s interior.Solver
	var r qp.Result
	core, records := observer.New(zap.DebugLevel)
	err := s.Solve(t.Context(), &r, p, &qp.Settings{MaxIterations: 2, Logger: zap.New(core)})
	if err != nil || r.Status != nlp.IterationLimit || r.Iterations != 2 || records.Len() != 3 || r.Residuals.Max() == 0 {
		t.Errorf("%v after %d iterations and %d records: %v", r.Status, r.Iterations, records.Len(), err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := s.Solve(ctx, &r, p, nil); err != nil || r.Status != nlp.Canceled || len(r.X) != 30 {
		t.Errorf("%v: %v", r.Status, err)
	}
}

func TestBadInputNamesTheField(t *testing.T) {
	good := &qp.Problem{G: []float64{0}}
	var s interior.Solver
	for want, err := range map[string]error{
		"destination": s.Solve(t.Context(), nil, good, nil),
		"problem":     s.Solve(t.Context(), new(qp.Result), nil, nil),
		"G[0]":        s.Solve(t.Context(), new(qp.Result), &qp.Problem{G: []float64{math.NaN()}}, nil),
		"Tolerance":   s.Solve(t.Context(), new(qp.Result), good, &qp.Settings{Tolerance: -1}),
		"X has":       s.Solve(t.Context(), new(qp.Result), good, &qp.Settings{Start: &qp.Point{X: []float64{1, 2}}}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one about %s", err, want)
		}
	}
}

func TestSecondSolveRepeatsWithoutAllocating(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 60, 40, 2).Problem
	var s interior.Solver
	var first, r qp.Result
	ctx := context.Background()
	_ = s.Solve(ctx, &first, p, nil)
	if allocs := alloctest.PerRun(3, func() { _ = s.Solve(ctx, &r, p, nil) }); allocs > 0 || !reflect.DeepEqual(r, first) {
		t.Errorf("%v allocations, same result %v", allocs, reflect.DeepEqual(r, first))
	}
}
