package online_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/online"
)

// The tests that this method shares with the dual one are in internal/method/denseqp.

// With one change of the working set allowed per call, each call solves a
// problem that is nearer to the one asked for.
func Example() {
	p := &qp.Problem{
		H:      nlp.FromMatrix(mat.NewDiagDense(3, []float64{1, 1, 1})),
		G:      []float64{-8, -4, -2},
		XUpper: []float64{1, 1, 1},
	}
	var (
		solver online.Solver
		r      qp.Result
	)
	for r.Status != nlp.Optimal {
		if err := solver.Resolve(context.Background(), &r, p, &qp.Settings{MaxIterations: 1}); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v: x = %.3g solves g = %.3g\n", r.Status, r.X, solver.Reached().G)
	}
	// Output:
	// iteration_limit: x = [1 1 0.5] solves g = [-2 -1 -0.5]
	// iteration_limit: x = [1 1 1] solves g = [-4 -2 -1]
	// optimal: x = [1 1 1] solves g = [-8 -4 -2]
}

// checkReached checks that r is exactly optimal for the problem that s reached.
func checkReached(t *testing.T, s *online.Solver, r *qp.Result) {
	t.Helper()
	p, claim := s.Reached(), *r
	var v qp.Verifier
	if _, err := v.Reset(p); err != nil {
		t.Fatal(err)
	}
	v.Measure(&claim)
	claim.Status = nlp.Optimal
	if err := qptest.Verify(p, &claim, 1e-9); err != nil || !r.Exact {
		t.Fatalf("%v, exact %v: %v", r.Status, r.Exact, err)
	}
}

func resolve(t *testing.T, s *online.Solver, r *qp.Result, p *qp.Problem, limit int) {
	t.Helper()
	if err := s.Resolve(t.Context(), r, p, &qp.Settings{MaxIterations: limit}); err != nil {
		t.Fatal(err)
	}
}

func TestCappedCallsGoOn(t *testing.T) {
	for c := range qptest.Suite(25, qptest.Planted, qptest.Degenerate, qptest.RankDeficient, qptest.Infeasible) {
		var s online.Solver
		var r qp.Result
		for calls := 0; calls == 0 || r.Status == nlp.IterationLimit; calls++ {
			if resolve(t, &s, &r, c.Problem, 1); r.Iterations > 1 || calls > 1000 {
				t.Fatalf("%s: %d iterations in call %d", c.Name, r.Iterations, calls)
			}
			if c.Curvature == qptest.Definite {
				checkReached(t, &s, &r)
			}
		}
		if err := c.Check(&r, 1e-6); err != nil {
			t.Error(err)
		}
	}
}

// While only the gradient moves, every stop is feasible, and its gradient lies
// between the last stop's and the one asked for.
func TestStopsLieOnTheLine(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 15, 25, 4).Problem
	var s online.Solver
	var r qp.Result
	resolve(t, &s, &r, p, 0)
	random, stops := rand.New(rand.NewPCG(1, 1)), 0
	for range 200 {
		from := s.Reached().G
		for j := range p.G {
			p.G[j] = 10 * random.NormFloat64()
		}
		resolve(t, &s, &r, p, 3)
		checkReached(t, &s, &r)
		at := s.Reached().G
		if detour := floats.Distance(from, at, 2) + floats.Distance(at, p.G, 2) - floats.Distance(from, p.G, 2); detour > 1e-9 || r.Residuals.Primal > 1e-9 {
			t.Fatalf("a detour of %g, and a violation of %g", detour, r.Residuals.Primal)
		}
		if r.Status == nlp.IterationLimit {
			stops++
		}
	}
	if stops < 100 {
		t.Errorf("only %d calls reached the cap", stops)
	}
}

func TestStaysAtTheLastFeasibleProblem(t *testing.T) {
	p := &qp.Problem{
		H: qptest.Matrix([]float64{1, 0}, []float64{0, 1}), G: []float64{-1, -1}, A: qptest.Matrix([]float64{1, 2}),
		XUpper: []float64{6, 6}, CLower: []float64{13},
	}
	var s online.Solver
	var r qp.Result
	if s.Reached() != nil {
		t.Error("a new solver has reached a problem")
	}
	resolve(t, &s, &r, p, 0)
	p.CLower[0] = 30
	resolve(t, &s, &r, p, 0)
	checkReached(t, &s, &r)
	if got := slices.Concat(s.Reached().CLower, r.X); r.Status != nlp.Infeasible || !floats.EqualApprox(got, []float64{18, 6, 6}, 1e-12) {
		t.Errorf("%v with the limit and x at %v, want infeasible at [18 6 6]", r.Status, got)
	}
}

func TestNewMatrices(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 30, 20, 2).Problem
	var s online.Solver
	var r qp.Result
	resolve(t, &s, &r, p, 0)
	cold := r.Iterations
	for _, a := range []*nlp.Sparse{nlp.EntriesOf(p.H), nlp.EntriesOf(p.A)} {
		floats.Scale(1.01, a.Val)
	}
	if err := s.Solve(t.Context(), &r, p, &qp.Settings{Start: &r.Point}); err != nil {
		t.Fatal(err)
	}
	if err := qptest.Verify(p, &r, 1e-9); err != nil || r.Status != nlp.Optimal || r.Iterations > cold/4 {
		t.Errorf("%v after %d iterations (%v); a cold start took %d", r.Status, r.Iterations, err, cold)
	}
}

// Every row of these cones passes through the origin, where the path starts, so
// all of its ratio tests tie. Some cycle unless the ties are broken, whether the
// changes come in one call or each in its own.
func TestTies(t *testing.T) {
	for trial := range 400 {
		random, n := rand.New(rand.NewPCG(uint64(trial), 2)), 2+trial%15
		small := func() []float64 {
			v := make([]float64, n)
			for j := range v {
				v[j] = float64(random.IntN(5) - 2)
			}
			return v
		}
		rows := make([][]float64, 4*n)
		for i := range rows {
			rows[i] = small()
			rows[i][0] = 1
		}
		p := &qp.Problem{Diagonal: slices.Repeat([]float64{1}, n), A: qptest.Matrix(rows...), CLower: make([]float64, len(rows))}
		var whole, capped online.Solver
		var r, last qp.Result
		for range 5 {
			p.G = small()
			resolve(t, &whole, &r, p, 20*n)
			for calls := 0; calls == 0 || calls < 20*n && last.Status == nlp.IterationLimit; calls++ {
				resolve(t, &capped, &last, p, 1)
			}
			if err := errors.Join(qptest.Verify(p, &r, 1e-9), qptest.Verify(p, &last, 1e-9)); err != nil {
				t.Fatalf("trial %d: %v", trial, err)
			}
		}
	}
}

// Both rows block at once, and the one that is violated more is enough.
func TestTiedLimitsEnterFurthestFirst(t *testing.T) {
	p := &qp.Problem{
		Diagonal: []float64{1, 1}, G: []float64{1, 0},
		A: qptest.Matrix([]float64{1, 1}, []float64{1, 0}), CLower: []float64{0, 0},
	}
	var r qp.Result
	if resolve(t, new(online.Solver), &r, p, 0); r.Status != nlp.Optimal || r.Iterations != 1 {
		t.Errorf("%v after %d changes, want optimal after 1", r.Status, r.Iterations)
	}
}
