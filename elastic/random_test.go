package elastic_test

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
)

// variants calls test with a solver in each mode.
func variants(t *testing.T, test func(*testing.T, *elastic.Solver)) {
	for _, v := range []struct {
		name   string
		solver *elastic.Solver
	}{
		{"l1", &elastic.Solver{}},
		{"l2", &elastic.Solver{Relaxation: qp.L2}},
		{"l1-feasible", &elastic.Solver{Feasible: true}},
		{"l2-aggressive", &elastic.Solver{Relaxation: qp.L2, Aggressive: true}},
	} {
		t.Run(v.name, func(t *testing.T) { test(t, v.solver) })
	}
}

func solve(t testing.TB, s qp.Solver, p *qp.Problem, settings *qp.Settings) *qp.Result {
	t.Helper()
	r := new(qp.Result)
	if err := s.Solve(t.Context(), r, p, settings); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestSeededProblems(t *testing.T) {
	variants(t, func(t *testing.T, s *elastic.Solver) {
		for c := range qptest.Suite(15) {
			r := solve(t, s, c.Problem, nil)
			if err := c.Check(r, 1e-6); err != nil {
				t.Error(err)
			} else if r.Exact {
				again := solve(t, s, c.Problem, &qp.Settings{Start: &r.Point})
				if err := c.Check(again, 1e-6); err != nil || again.Iterations > 2 {
					t.Errorf("%s: %d iterations from its own solution, %v", c.Name, again.Iterations, err)
				}
			}
		}
	})
}

func TestProductsOnly(t *testing.T) {
	for c := range qptest.Suite(3, qptest.Planted, qptest.Degenerate, qptest.RankDeficient, qptest.Infeasible, qptest.Unbounded, qptest.SoftL2) {
		if err := c.Check(solve(t, new(elastic.Solver), qptest.ProductsOnly(c.Problem), nil), 1e-6); err != nil {
			t.Error(err)
		}
	}
}

func TestSparseBackEndUnderSchur(t *testing.T) {
	s := &elastic.Solver{KKT: new(kktsolve.Sparse)}
	for c := range qptest.Suite(8) {
		if err := c.Check(solve(t, s, c.Problem, nil), 1e-6); err != nil {
			t.Error(err)
		}
	}
}

// randomStart has a working set that is overdetermined and inconsistent.
func randomStart(p *qp.Problem, random *rand.Rand) *qp.Point {
	draw := func(n int) (values v, sides []qp.Side) {
		for range n {
			values, sides = append(values, 10*random.NormFloat64()), append(sides, qp.Side(random.IntN(3)-1))
		}
		return values, sides
	}
	var start qp.Point
	n, m := p.Dims()
	start.X, start.Working.X = draw(n)
	start.Y, start.Working.C = draw(m)
	return &start
}

func TestAnyStart(t *testing.T) {
	variants(t, func(t *testing.T, s *elastic.Solver) {
		random := rand.New(rand.NewPCG(1, 1))
		for c := range qptest.Suite(6) {
			if err := c.Check(solve(t, s, c.Problem, &qp.Settings{Start: randomStart(c.Problem, random)}), 1e-6); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestNonconvexEndsAtLocalMinimum(t *testing.T) {
	variants(t, func(t *testing.T, s *elastic.Solver) {
		for seed := range uint64(40) {
			c := qptest.New(qptest.Planted, qptest.Indefinite, 4+int(seed%20), int(seed%9), seed)
			// The planted point is first-order, and mostly a saddle.
			for _, start := range []*qp.Point{nil, &c.Solution} {
				r := solve(t, s, c.Problem, &qp.Settings{Start: start})
				if err := c.Check(r, 1e-6); err != nil {
					t.Error(err)
				} else if errors.Is(factorWorkingSet(c.Problem, r.Working), kktsolve.ErrIndefinite) {
					t.Errorf("%s: ended at a saddle", c.Name)
				}
			}
		}
	})
}

func factorWorkingSet(p *qp.Problem, w qp.WorkingSet) error {
	k := &kktsolve.System{H: p.H, A: p.A}
	for _, side := range w.X {
		k.Free, k.Sigma = append(k.Free, side == qp.Free), append(k.Sigma, 1e-7)
	}
	for _, side := range w.C {
		k.Working, k.D = append(k.Working, side != qp.Free), append(k.D, 1e-10)
	}
	return new(kktsolve.NullSpace).Factor(k)
}
