package interior_test

import (
	"errors"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/interior"
)

func TestNonconvexFamilies(t *testing.T) {
	kinds := []qptest.Kind{qptest.Planted, qptest.Degenerate, qptest.RankDeficient, qptest.SoftL1, qptest.SoftL2, qptest.Infeasible, qptest.BadlyScaled}
	s, r := qp.Scaled{Solver: new(interior.Solver)}, new(qp.Result)
	for seed := range 280 {
		c := qptest.New(kinds[seed%len(kinds)], qptest.Indefinite, 2+seed%29, 3+seed%13, uint64(seed))
		if err := errors.Join(s.Solve(t.Context(), r, c.Problem, nil), c.Check(r, 1e-6)); err != nil {
			t.Error(err)
		}
	}
}

func TestNonconvexWithoutAnInterior(t *testing.T) {
	solve(t, nil, qptest.New(qptest.RankDeficient, qptest.Indefinite, 140, 310, 2).Problem, nil, nlp.Optimal)
}

// saddle is min 3xy over a box whose centre is stationary.
func saddle() *qp.Problem {
	return &qp.Problem{
		H: qptest.Matrix([]float64{0, 3}, []float64{3, 0}), G: []float64{0, 0},
		XLower: []float64{-2, -1}, XUpper: []float64{2, 1},
	}
}

func TestLeavesASaddle(t *testing.T) {
	if r := solve(t, nil, saddle(), nil, nlp.Optimal); math.Abs(r.Objective+6) > 1e-5 {
		t.Errorf("objective %v at %v, want -6", r.Objective, r.X)
	}
}

func TestNegativeCurvatureWithoutLimitsIsUnbounded(t *testing.T) {
	p := saddle()
	p.XLower, p.XUpper = nil, nil
	solve(t, nil, p, nil, nlp.Unbounded)
	p.XLower, p.G = []float64{0, math.Inf(-1)}, []float64{1, 1}
	solve(t, nil, p, nil, nlp.Unbounded)
}

// blind is a back end for one variable that knows nothing of inertia.
type blind struct{ pivot float64 }

func (b *blind) Factor(k *kktsolve.System) error {
	h := []float64{0}
	k.H.Mul(h, []float64{1})
	b.pivot = h[0] + k.Sigma[0]
	return nil
}

func (b *blind) SolveTo(dst, rhs []float64) error {
	dst[0] = rhs[0] / b.pivot
	return nil
}

func TestConvexRefusesNegativeCurvature(t *testing.T) {
	var r qp.Result
	convex := &qp.Settings{Convex: true}
	if err := new(interior.Solver).Solve(t.Context(), &r, saddle(), convex); !errors.Is(err, qp.ErrNonconvex) {
		t.Errorf("saddle: %v, %v", r.Status, err)
	}
	hill := &qp.Problem{H: qptest.Matrix([]float64{-1}), G: []float64{1}}
	if err := (&interior.Solver{KKT: new(blind)}).Solve(t.Context(), &r, hill, convex); !errors.Is(err, qp.ErrNonconvex) {
		t.Errorf("back end without inertia: %v, %v", r.Status, err)
	}
}

func TestConvexOnTheRowsIsConvexEnough(t *testing.T) {
	p := &qp.Problem{
		H: qptest.Matrix([]float64{-1, 0, 0}, []float64{0, 4, 0}, []float64{0, 0, 2}), G: []float64{-2, 0, -4},
		A: qptest.Matrix([]float64{1, -1, 0}), CLower: []float64{1}, CUpper: []float64{1},
	}
	if r := solve(t, nil, p, &qp.Settings{Convex: true}, nlp.Optimal); !floats.EqualApprox(r.X, []float64{2, 1, 2}, 1e-6) {
		t.Errorf("x = %v, want (2, 1, 2)", r.X)
	}
}

// hints is a back end that notes whether it was ever promised convexity.
type hints struct {
	kktsolve.Sparse
	convex bool
}

func (h *hints) Factor(k *kktsolve.System) error {
	h.convex = h.convex || k.Convex
	return h.Sparse.Factor(k)
}

func TestPromisesConvexityOnlyWhenKnown(t *testing.T) {
	for offDiagonal, want := range map[float64]bool{0.5: true, 2: true, 2.01: false} { // dominant, singular, indefinite
		p, kkt := saddle(), new(hints)
		p.H = qptest.Matrix([]float64{1, offDiagonal}, []float64{offDiagonal, 4})
		if solve(t, kkt, p, nil, nlp.Optimal); kkt.convex != want {
			t.Errorf("off-diagonal %v: Convex is %v", offDiagonal, kkt.convex)
		}
	}
}
