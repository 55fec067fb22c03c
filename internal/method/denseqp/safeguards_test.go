package denseqp_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
)

// Each of these problems defeats at least one of the methods if the safeguard
// that names it is taken out.
func TestSafeguards(t *testing.T) {
	seeded := func(kind qptest.Kind, curvature qptest.Curvature, n, m int, seed uint64) *qp.Problem {
		return qptest.New(kind, curvature, n, m, seed).Problem
	}
	stiff := func(kind qptest.Kind, n, m int, seed uint64) *qp.Problem {
		return stiffen(seeded(kind, qptest.Definite, n, m, seed))
	}
	for _, c := range []struct {
		name    string
		problem *qp.Problem
	}{
		{"careful pivots", seeded(qptest.Infeasible, qptest.Definite, 30, 16, 101)},
		{"refined coefficients", stiff(qptest.Degenerate, 23, 23, 99)},
		{"implied limits", seeded(qptest.Degenerate, qptest.Linear, 12, 30, 37)},
		{"excuses", seeded(qptest.Degenerate, qptest.Definite, 4, 24, 129)},
		{"checked certificates", stiff(qptest.RankDeficient, 12, 21, 197)},
		{"noise", seeded(qptest.Degenerate, qptest.Definite, 21, 10, 91)},
		{"drift", stiff(qptest.Degenerate, 20, 8, 60)},
		{"renewed factors", stiff(qptest.Degenerate, 16, 26, 156)},
		{"lent curvature", seeded(qptest.BadlyScaled, qptest.Semidefinite, 26, 29, 42)},
		{"moves of the centre, and progress in the objective", seeded(qptest.BadlyScaled, qptest.Semidefinite, 30, 12, 94)},
		{"waiting for a ray", seeded(qptest.Unbounded, qptest.Semidefinite, 12, 26, 11)},
		{"still rates", seeded(qptest.Unbounded, qptest.Semidefinite, 8, 21, 0)},
	} {
		t.Run(c.name, func(t *testing.T) {
			eachMethod(t, func(t *testing.T, s qp.Resolver) {
				if err := qptest.Verify(c.problem, solve(t, s, c.problem, nil), 1e-6); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

// stiffen changes the units of H alone, by up to a thousand either way.
func stiffen(p *qp.Problem) *qp.Problem {
	random, units := rand.New(rand.NewPCG(1, 7)), make([]float64, len(p.G))
	for j := range units {
		units[j] = math.Pow(10, 6*(random.Float64()-0.5))
	}
	h := nlp.EntriesOf(p.H)
	for i := range units {
		cols, values := h.Row(i)
		for k, j := range cols {
			values[k] *= units[i] * units[j]
		}
	}
	return p
}

// A step of this series of linear programs stalls under the light shift.
func TestHeavyShift(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		w := newWalk(qptest.New(qptest.BadlyScaled, qptest.Linear, 19, 8, 17).Problem)
		for k := range 5 {
			p := w.step()
			if err := qptest.Verify(p, resolve(t, s, p), 1e-6); err != nil {
				t.Errorf("step %d: %v", k, err)
			}
		}
	})
}

// The last two rows conflict. The first is held too, and its part in their
// dependence is only rounding.
func TestNegligibleParts(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := &qp.Problem{
			H: qptest.Matrix([]float64{3, 1, 0.7}, []float64{1, 2, 0.3}, []float64{0.7, 0.3, 1.1}), G: []float64{0, 0, 0},
			A:      qptest.Matrix([]float64{0.9, -0.4, 0.2}, []float64{0.1, 0.7, 0.3}, []float64{0.3, 2.1, 0.9}),
			CLower: []float64{5, 1, -inf}, CUpper: []float64{5, inf, 2},
		}
		if r := solve(t, s, p, nil); r.Status != nlp.Infeasible || r.Certificate[0] != 0 {
			t.Errorf("%v with the certificate %v, want one without the first row", r.Status, r.Certificate)
		}
	})
}

// Both limits of the start have wrong multipliers, but once the worse has gone
// the other is right.
func TestTiedMembersLeaveWorstFirst(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := &qp.Problem{H: identity(), G: []float64{3, -4}, A: qptest.Matrix([]float64{1, 0}, []float64{-1, 1}), CLower: []float64{0, 0}}
		r := solve(t, s, p, &qp.Settings{Start: &qp.Point{Working: qp.WorkingSet{C: []qp.Side{qp.Lower, qp.Lower}}}})
		if expect(t, p, r, 0, 4); r.Iterations != 1 {
			t.Errorf("%d changes, want 1", r.Iterations)
		}
	})
}

// The pivots of this H are positive, but its inverse has two digits.
func TestNearlySingularHessianIsShifted(t *testing.T) {
	p := &qp.Problem{H: qptest.Matrix([]float64{1, 1}, []float64{1, 1 + 1e-14}), G: []float64{-1, -2}, XLower: []float64{0, 0}}
	if err := (&dual.Solver{Strict: true}).Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, qp.ErrNonconvex) {
		t.Errorf("strict: error %v, want ErrNonconvex", err)
	}
	eachMethod(t, func(t *testing.T, s qp.Resolver) { expect(t, p, solve(t, s, p, nil), 0, 2) })
}

func TestSmallUnits(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := wedge()
		floats.Scale(1e-13, p.CLower)
		if r := solve(t, s, p, nil); !floats.EqualApprox([]float64{r.X[0] * 1e13, r.X[1] * 1e13}, []float64{11. / 6, 2.5}, 1e-9) {
			t.Errorf("%v at %v, want 1e-13 times (11/6, 5/2)", r.Status, r.X)
		}
	})
}

// Rows at an angle of 1e-5 are at one of 1e-9 in the norm of this H's inverse.
func TestFaintlyIndependentRows(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := &qp.Problem{
			H: qptest.Matrix([]float64{1e8, 0}, []float64{0, 1}), G: []float64{-1e4, 0},
			A: qptest.Matrix([]float64{1e-5, 1}), CUpper: []float64{1e-10}, XLower: []float64{-inf, 0},
		}
		expect(t, p, solve(t, s, p, nil), 1e-5, 0)
	})
}

// At the tip of a cusp, a row and a bound are opposite to nine digits. Both hold,
// although either alone would leave the other violated by less than the slop.
func TestCusp(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := &qp.Problem{
			H: identity(), G: []float64{-1e-3, 0}, A: qptest.Matrix([]float64{1e-9, 1}),
			XLower: []float64{-inf, 0}, XUpper: []float64{inf, 0}, CUpper: []float64{0},
		}
		expect(t, p, solve(t, s, p, nil), 0, 0)
	})
}
