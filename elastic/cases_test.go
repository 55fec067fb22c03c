package elastic_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

type v = []float64

var (
	inf    = math.Inf(1)
	matrix = qptest.Matrix
)

func diagonal(d ...float64) *nlp.Sparse {
	a := &nlp.Sparse{Rows: len(d), Cols: len(d), Ptr: []int{0}, Val: d}
	for j := range d {
		a.Ptr, a.Ind = append(a.Ptr, j+1), append(a.Ind, j)
	}
	return a
}

func TestTraps(t *testing.T) {
	for _, c := range []struct {
		name    string
		problem qp.Problem
		start   v
		status  nlp.Status
		minima  []v // the leading entries of each local minimum
	}{
		{"curvatures ten orders apart",
			qp.Problem{H: diagonal(1e8, 0.01), G: v{-3e8, -0.04}, XLower: v{-2, -10}, XUpper: v{2, 10}},
			nil, nlp.Optimal, []v{{2, 4}}},
		{"small curvature beside a flat direction",
			qp.Problem{H: diagonal(1e8, 1e-3, 1e-2, 0), G: v{-1e8, -4e-3, -2e-2, 0}},
			nil, nlp.Optimal, []v{{1, 4, 2}}},
		{"tiny Hessian on a simplex",
			qp.Problem{
				H: matrix(v{4e-7, 1e-7, 0, 3e-7}, v{1e-7, 3e-7, 1e-7, 3e-7}, v{0, 1e-7, 5e-7, 2e-7}, v{3e-7, 3e-7, 2e-7, 9e-7}),
				G: v{0, 0, 0, 0}, A: matrix(v{1, 1, 1, 1}), CLower: v{1}, CUpper: v{1}, XLower: v{0, 0, 0, 0}, XUpper: v{1, 1, 1, 1}},
			v{0.25, 0.25, 0.25, 0.25}, nlp.Optimal, []v{{10. / 29, 11. / 29, 8. / 29, 0}}},
		{"empty row and unused variables",
			qp.Problem{H: diagonal(3, 0, 0), G: v{-6, 0, 0}, A: matrix(v{0, 0, 0}), CUpper: v{3}, XLower: v{-8, -5000, -7}, XUpper: v{8, 2, 7}},
			nil, nlp.Optimal, []v{{2}}},
		{"violated empty row",
			qp.Problem{H: matrix(v{3, 1}, v{1, 2}), G: v{-1, 2}, A: matrix(v{1, 1}, v{0, 0}), CUpper: v{4, -0.25}, XLower: v{-5, -5}, XUpper: v{5, 5}},
			nil, nlp.Infeasible, nil},
		{"dependent equalities",
			qp.Problem{H: diagonal(2, 2, 2), G: v{0, 0, 0}, A: matrix(v{1, 1, 1}, v{1, 1, 1}, v{1, 0, -1}, v{2, 1, 0}, v{0, 1, 2}),
				CLower: v{6, 6, -2, 4, 8}, CUpper: v{6, 6, -2, 4, 8}},
			nil, nlp.Optimal, []v{{1, 2, 3}}},
		{"equalities inconsistent within the tolerance",
			qp.Problem{H: diagonal(1, 1), G: v{0, 0}, A: matrix(v{1, 1}, v{1, 1}), CLower: v{2, 2 + 1e-7}, CUpper: v{2, 2 + 1e-7}},
			nil, nlp.Optimal, []v{{1, 1}}},
		{"ray in the Hessian's null space",
			qp.Problem{H: matrix(v{2, -2}, v{-2, 2}), G: v{-1, -2}, A: matrix(v{1, -1}), CUpper: v{3}, XLower: v{0, 0}},
			nil, nlp.Unbounded, nil},
		{"slope far within the tolerance",
			qp.Problem{G: v{1, 1e-9}, XLower: v{0, -inf}},
			nil, nlp.Optimal, []v{{0}}},
		{"ray, but no feasible point",
			qp.Problem{G: v{-1, 0}, A: matrix(v{0, 1}, v{0, 1}), CLower: v{2, -inf}, CUpper: v{inf, 1}},
			nil, nlp.Infeasible, nil},
		{"concave ray",
			qp.Problem{H: diagonal(-1, 1), G: v{0, 0}, A: matrix(v{1, 1}), CLower: v{1}},
			nil, nlp.Unbounded, nil},
		{"concave, and bounded by a violated row",
			qp.Problem{H: diagonal(-1e3), G: v{0}, A: matrix(v{1}), CLower: v{1}, CUpper: v{2}},
			v{-5}, nlp.Optimal, []v{{2}}},
		{"indefinite, but definite on the null space",
			qp.Problem{H: diagonal(-1, 4, 2), G: v{-2, 0, -4}, A: matrix(v{1, -1, 0}), CLower: v{1}, CUpper: v{1}},
			nil, nlp.Optimal, []v{{2, 1, 2}}},
		{"concave, and held by a tiny pivot",
			qp.Problem{H: diagonal(-20, 0.125), G: v{-0.02, 0}, A: matrix(v{-1e-8, -1}), CLower: v{-1e-11}, XLower: v{-8, 0}, XUpper: v{8, 1}},
			nil, nlp.Optimal, nil},
		{"least squares with a negligible Hessian",
			qp.Problem{G: v{0, 0}, Diagonal: v{1e-24, 1e-24}, A: matrix(v{1, 1}, v{1, 1}, v{2, 2}),
				CLower: v{1, 3, 4}, CUpper: v{1, 3, 4}, Penalty: v{1, 1, 1}, Norm: qp.L2},
			nil, nlp.Optimal, nil},
		{"saddle at the start",
			qp.Problem{H: matrix(v{0, 3}, v{3, 0}), G: v{0, 0}, XLower: v{-2, -1}, XUpper: v{2, 1}},
			nil, nlp.Optimal, []v{{2, -1}, {-2, 1}}},
		{"degenerate vertex",
			qp.Problem{H: diagonal(1, 1, 1), G: v{-5, -5, -7}, XLower: v{0, 0, 0}, CUpper: v{2, 2, 0, 0, 4, 4, 3},
				A: matrix(v{1, 0, 1}, v{0, 1, 1}, v{-1, 0, 1}, v{0, -1, 1}, v{1, 1, 2}, v{2, 0, 2}, v{1, 1, 1})},
			nil, nlp.Optimal, []v{{1, 1, 1}}},
		{"Beale's cycling example",
			qp.Problem{G: v{-0.75, 150, -0.02, 6}, XLower: v{0, 0, 0, 0}, CUpper: v{0, 0, 1},
				A: matrix(v{0.25, -60, -0.04, 9}, v{0.5, -90, -0.02, 3}, v{0, 0, 1, 0})},
			nil, nlp.Optimal, []v{{0.04, 0, 1, 0}}},
		{"negative bounds only",
			qp.Problem{H: diagonal(2, 6), G: v{-2, 0}, XLower: v{-inf, -7}, XUpper: v{-3, -2}},
			v{-4, -5}, nlp.Optimal, []v{{-3, -2}}},
		{"all variables fixed",
			qp.Problem{H: diagonal(1, 1), G: v{1, -9}, A: matrix(v{1, 1}), CLower: v{3}, CUpper: v{3}, XLower: v{1, 2}, XUpper: v{1, 2}},
			nil, nlp.Optimal, []v{{1, 2}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			variants(t, func(t *testing.T, s *elastic.Solver) {
				r := solve(t, s, &c.problem, &qp.Settings{Start: &qp.Point{X: c.start}, WellScaled: true})
				if err := qptest.Verify(&c.problem, r, 1e-6); err != nil || r.Status != c.status {
					t.Fatalf("%v, want %v: %v", r.Status, c.status, err)
				}
				reached := func(x v) bool { return floats.EqualApprox(r.X[:len(x)], x, 1e-7) }
				if c.minima != nil && !slices.ContainsFunc(c.minima, reached) {
					t.Errorf("x = %v, want one of %v", r.X, c.minima)
				}
			})
		})
	}
}

func TestSaddleWithZeroMultipliers(t *testing.T) {
	corner := &qp.Settings{Start: &qp.Point{Working: qp.WorkingSet{X: []qp.Side{qp.Lower, qp.Lower}}}}
	for _, c := range []struct{ coupling, want float64 }{{-3, -6}, {3, 0}} {
		p := &qp.Problem{H: matrix(v{0, c.coupling}, v{c.coupling, 0}), G: v{0, 0}, XLower: v{0, 0}, XUpper: v{2, 1}}
		if r := solve(t, new(elastic.Solver), p, corner); r.Status != nlp.Optimal || r.Objective != c.want {
			t.Errorf("%v·xy: %v with objective %v, want %v", c.coupling, r.Status, r.Objective, c.want)
		}
	}
}

func TestConvexRefusesNegativeCurvature(t *testing.T) {
	p := &qp.Problem{H: diagonal(1, -1), G: v{1, 1}, XLower: v{-4, -4}, XUpper: v{4, 4}}
	kkt := new(counter)
	s, convex := &elastic.Solver{KKT: kkt}, &qp.Settings{Convex: true}
	if err := s.Solve(t.Context(), new(qp.Result), p, convex); !errors.Is(err, qp.ErrNonconvex) || kkt.factors > 2 {
		t.Errorf("got %v after %d factorisations, want ErrNonconvex after two at most", err, kkt.factors)
	}
	if err := (&elastic.Solver{KKT: new(blind)}).Solve(t.Context(), new(qp.Result), &qp.Problem{H: p.H, G: v{1, 2}}, convex); !errors.Is(err, qp.ErrNonconvex) {
		t.Errorf("without inertia: got %v, want ErrNonconvex", err)
	}
	p.Diagonal = v{0, 2}
	if r := solve(t, s, p, convex); !floats.EqualApprox(r.X, v{-1, -1}, 1e-14) {
		t.Errorf("with a diagonal, x = %v, want (-1, -1)", r.X)
	}
}

func TestResolveFollowsChangingLimits(t *testing.T) {
	variants(t, func(t *testing.T, s *elastic.Solver) {
		p := &qp.Problem{H: diagonal(1, 1), G: v{-1, -1}, A: matrix(v{1, 2}), CLower: v{0}, XLower: v{0, 0}, XUpper: v{6, 6}}
		var r qp.Result
		for _, step := range []struct {
			limit float64
			x     v
		}{{13, v{3, 5}}, {13, v{3, 5}}, {8, v{2, 3}}, {1, v{1, 1}}, {17, v{5, 6}}, {19, nil}, {13, v{3, 5}}, {-inf, v{1, 1}}} {
			p.CLower[0] = step.limit
			if err := errors.Join(s.Resolve(t.Context(), &r, p, nil), qptest.Verify(p, &r, 1e-9)); err != nil {
				t.Fatalf("limit %v: %v", step.limit, err)
			}
			if (r.Status == nlp.Infeasible) != (step.x == nil) || step.x != nil && !floats.EqualApprox(r.X, step.x, 1e-12) {
				t.Errorf("limit %v: %v at %v, want %v", step.limit, r.Status, r.X, step.x)
			}
		}
	})
}

// Example 4.82 and table 4.6 of the thesis.
func TestRightWorkingSetTakesOneStep(t *testing.T) {
	p := &qp.Problem{H: diagonal(1, 1), G: v{0, 0}, A: matrix(v{1, 1}, v{1, 0}), CLower: v{1.5, 1}, CUpper: v{inf, 3}, XLower: v{-inf, 0}}
	s := &elastic.Solver{Relaxation: qp.L2, Penalty: 1e8}
	for _, x := range []v{{1.5, 1.5}, {4, 2}, {0.5, 1.5}, {-1, 0.5}} {
		for _, rows := range [][]qp.Side{{qp.Lower, qp.Lower}, nil} {
			r := solve(t, s, p, &qp.Settings{Start: &qp.Point{X: x, Working: qp.WorkingSet{C: rows}}})
			if !floats.EqualApprox(r.X, v{1, 0.5}, 1e-14) || !floats.EqualApprox(r.Y, v{0.5, 0.5}, 1e-7) || rows != nil && r.Iterations != 1 {
				t.Errorf("from %v and %v: x = %v, y = %v after %d iterations", x, rows, r.X, r.Y, r.Iterations)
			}
		}
	}
}

// Example 16.4 of Nocedal and Wright. A solve that is cut short shows the point
// and the working set of the next step.
func TestFeasibleStartFollowsClassicalTrace(t *testing.T) {
	p := &qp.Problem{H: diagonal(2, 2), G: v{-2, -5}, CLower: v{-2, -6, -2, 0, 0},
		A: matrix(v{1, -2}, v{-1, -2}, v{-1, 2}, v{1, 0}, v{0, 1})}
	start := &qp.Point{X: v{2, 0}, Working: qp.WorkingSet{C: []qp.Side{0, 0, -1, 0, -1}}}
	for k, want := range []struct {
		x      v
		rows   []qp.Side
		status nlp.Status
	}{
		{v{2, 0}, []qp.Side{0, 0, 0, 0, -1}, nlp.IterationLimit},
		{v{1, 0}, []qp.Side{0, 0, 0, 0, 0}, nlp.IterationLimit},
		{v{1, 1.5}, []qp.Side{-1, 0, 0, 0, 0}, nlp.IterationLimit},
		{v{1.4, 1.7}, []qp.Side{-1, 0, 0, 0, 0}, nlp.Optimal},
	} {
		r := solve(t, new(elastic.Solver), p, &qp.Settings{Start: start, MaxIterations: k + 1})
		if r.Status != want.status || !floats.EqualApprox(r.X, want.x, 1e-14) || !slices.Equal(r.Working.C, want.rows) {
			t.Errorf("after %d: %v at %v with %v, want %v", k+1, r.Status, r.X, r.Working.C, want)
		}
	}
}
