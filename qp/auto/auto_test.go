package auto_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/interior"
)

func TestMethodsAgree(t *testing.T) {
	methods := map[string]qp.Solver{
		"auto":         new(auto.Solver),
		"auto, sparse": &auto.Solver{KKT: new(kktsolve.Sparse), Relaxation: qp.L2, Scaling: qp.GeometricMean},
		"interior":     &qp.Scaled{Solver: new(interior.Solver)},
		"elastic":      &qp.Scaled{Solver: new(elastic.Solver)},
	}
	var r qp.Result
	for c := range qptest.Suite(15) {
		for name, s := range methods {
			if err := errors.Join(s.Solve(t.Context(), &r, c.Problem, nil), c.Check(&r, 1e-6)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
	}
}

// traced solves c, checks the result, and counts each method's log records.
func traced(t *testing.T, s *auto.Solver, r *qp.Result, c *qptest.Case, start *qp.Point) (elasticSteps, interiorSteps int) {
	t.Helper()
	core, records := observer.New(zap.DebugLevel)
	err := s.Solve(t.Context(), r, c.Problem, &qp.Settings{Start: start, Logger: zap.New(core)})
	if err = errors.Join(err, c.Check(r, 1e-6)); err != nil {
		t.Fatal(err)
	}
	return records.FilterMessageSnippet("elastic").Len(), records.FilterMessageSnippet("interior").Len()
}

func TestLargeProblemsEndExactAndResolveAtOnce(t *testing.T) {
	for _, kind := range []qptest.Kind{qptest.Planted, qptest.RankDeficient, qptest.BadlyScaled, qptest.SoftL1, qptest.SoftL2} {
		for _, curvature := range []qptest.Curvature{qptest.Definite, qptest.Semidefinite, qptest.Indefinite} {
			c := qptest.New(kind, curvature, 300, 150, 1)
			var r qp.Result
			if _, steps := traced(t, new(auto.Solver), &r, c, nil); steps == 0 || !r.Exact {
				t.Errorf("%s: exact %v after %d interior iterations", c.Name, r.Exact, steps)
			}
			if _, steps := traced(t, new(auto.Solver), &r, c, &r.Point); steps > 0 || r.Iterations > 2 {
				t.Errorf("%s: %d iterations from its own result", c.Name, r.Iterations)
			}
		}
	}
}

func TestPoorGuessFallsBack(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Linear, 800, 500, 1)
	guess := &qp.Point{Working: qp.WorkingSet{X: make([]qp.Side, 800)}}
	var s auto.Solver
	var r qp.Result
	first, steps := traced(t, &s, &r, c, guess)
	if first == 0 || first > 200 || steps == 0 {
		t.Errorf("%d elastic and %d interior iterations", first, steps)
	}
	traced(t, &s, &r, c, guess)
	if third, _ := traced(t, &s, &r, c, guess); third >= first {
		t.Errorf("the third poor guess got %d iterations, and the first %d", third, first)
	}
}

func TestProductsOnlyStayWithElastic(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Definite, 250, 20, 1)
	c.Problem = qptest.ProductsOnly(c.Problem)
	if _, steps := traced(t, new(auto.Solver), new(qp.Result), c, nil); steps > 0 {
		t.Errorf("%d interior iterations", steps)
	}
}

// picky is a back end that fails on the interior-point method's systems alone,
// or on all others.
type picky struct {
	kktsolve.Sparse
	barrier bool
}

func (p *picky) Factor(k *kktsolve.System) error {
	if k.Convex != p.barrier {
		return kktsolve.ErrSingular
	}
	return p.Sparse.Factor(k)
}

func TestEachMethodStandsInForTheOther(t *testing.T) {
	for _, n := range []int{10, 100} {
		for _, barrier := range []bool{false, true} {
			traced(t, &auto.Solver{KKT: &picky{barrier: barrier}}, new(qp.Result), qptest.New(qptest.SoftL1, qptest.Definite, n, n/2, 1), nil)
		}
	}
}

func TestLimitsCoverAllMethods(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Linear, 300, 150, 1).Problem
	var s auto.Solver
	var r qp.Result
	if err := s.Solve(t.Context(), &r, p, &qp.Settings{MaxIterations: 3}); err != nil || r.Status != nlp.IterationLimit || r.Iterations != 3 {
		t.Errorf("%v after %d iterations: %v", r.Status, r.Iterations, err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	if err := s.Solve(ctx, &r, p, nil); err != nil || r.Status != nlp.TimeLimit || len(r.X) != 300 {
		t.Errorf("%v: %v", r.Status, err)
	}
}

// Near an SQP method's solution, the steps and the limits that bind shrink to
// nothing while the gradient stays.
func TestSeriesOfShrinkingSubproblems(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Definite, 300, 150, 2)
	p, x := c.Problem, c.Solution.X
	hx, ax := make([]float64, 300), make([]float64, 150)
	p.H.Mul(hx, x)
	p.A.Mul(ax, x)
	var s auto.Solver
	var r qp.Result
	settings := &qp.Settings{Start: &r.Point, Tolerance: 1e-10, Convex: true, WellScaled: true}
	for left, size := 1.0, 0.1; size > 1e-13; left, size = size, size/100 {
		floats.AddScaled(p.G, left-size, hx) // the solution becomes size·x
		floats.AddScaled(p.XLower, size-left, x)
		floats.AddScaled(p.XUpper, size-left, x)
		floats.AddScaled(p.CLower, size-left, ax)
		floats.AddScaled(p.CUpper, size-left, ax)
		r.X = nil
		err := errors.Join(s.Solve(t.Context(), &r, p, settings), qptest.Verify(p, &r, 1e-10))
		if miss := floats.Distance(r.X, floats.ScaleTo(make([]float64, 300), size, x), math.Inf(1)); err != nil || miss > 1e-6*size+1e-13 || left < 1 && r.Iterations > 2 {
			t.Errorf("size %g: off by %g after %d iterations: %v", size, miss, r.Iterations, err)
		}
	}
}

func TestRayPastSoftRowsIsReported(t *testing.T) {
	// x₁ falls without limit, and the two soft rows on x₀ + x₂ conflict.
	a := nlp.FromMatrix(mat.NewDense(2, 3, []float64{1, 0, 1, 1, 0, 1}))
	for _, norm := range []qp.Norm{qp.L1, qp.L2} {
		p := &qp.Problem{G: []float64{1, 1, 1}, A: a, CLower: []float64{1, 3}, CUpper: []float64{1, 3}, Penalty: []float64{1, 100}, Norm: norm}
		var r qp.Result
		if err := new(auto.Solver).Solve(t.Context(), &r, p, nil); err != nil || r.Status != nlp.Unbounded {
			t.Errorf("norm %v: %v, %v", norm, r.Status, err)
		}
	}
}
