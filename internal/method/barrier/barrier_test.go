package barrier

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
)

// solve runs the method alone, and returns x in the user's units.
func (f *fixture) solve(t *testing.T) (Report, []float64) {
	t.Helper()
	report, err := Run(t.Context(), f.Parts, Plan{}, f.it)
	must(t, err)
	if report.Status != nlp.Optimal {
		t.Fatalf("%v at %v after %d iterations", report.Status, f.it.X, f.it.Index)
	}
	return report, f.Problem.UserX(f.it.X)
}

// hangingChain has n links of fixed length, above a floor. It starts level and too short.
func hangingChain(n int) func(m *model.Model) {
	return func(m *model.Model) {
		x, y := []model.Expr{{}}, []model.Expr{{}}
		for k := 1; k < n; k++ {
			x, y = append(x, m.Var("", -inf, inf, float64(k))), append(y, m.Var("", -0.2*float64(n), inf, -1))
		}
		x, y = append(x, model.Const(float64(n))), append(y, model.Expr{})
		for k := range n {
			m.Equal("", model.SumSquares(x[k+1].Sub(x[k]), y[k+1].Sub(y[k])), 1.5)
		}
		m.Minimize(model.Sum(y...))
	}
}

func TestConvexProblemTakesOneFactorisationAnIteration(t *testing.T) {
	f := newFixture(t, nil, everyKind)
	report, x := f.solve(t)
	wantNear(t, "x₂", x[2], math.Sqrt(4-x[0]*x[0]), 1e-6)
	if !report.SecondOrder || f.it.Index > 12 || report.Factorisations > f.it.Index+2 {
		t.Errorf("%+v after %d iterations", report, f.it.Index)
	}
}

// patterns is a back end that notes the number of entries in each system.
type patterns struct {
	kktsolve.Sparse
	t    *testing.T
	seen []int
}

func (p *patterns) Factor(k *kktsolve.System) error {
	if !k.NoUpdate || k.H == nil {
		p.t.Fatalf("a system has NoUpdate %v and H %v", k.NoUpdate, k.H)
	}
	p.seen = append(p.seen, len(nlp.EntriesOf(k.H).Ind)+len(nlp.EntriesOf(k.A).Ind))
	return p.Sparse.Factor(k)
}

func TestRestorationEndsAJamOnTheSamePattern(t *testing.T) {
	kkt := &patterns{t: t}
	f := newFixture(t, kkt, jamming)
	_, x := f.solve(t)
	wantNear(t, "x", x[0], 2, 1e-6)
	if f.history.count(iterate.Restoration) == 0 || f.Subproblems.Iterations > 0 {
		t.Errorf("%d restoration steps, with %d QP iterations", f.history.count(iterate.Restoration), f.Subproblems.Iterations)
	}
	if len(slices.Compact(kkt.seen)) != 1 {
		t.Errorf("the systems' entries number %v", kkt.seen)
	}
}

func TestRestorerStaysInsideAndStopsAtTheLeastViolation(t *testing.T) {
	f := newFixture(t, nil, func(m *model.Model) {
		x := m.Vars("x", 1, 5, []float64{4, 3})
		m.AtMost("disc", model.SumSquares(x...), 1)
	})
	main := f.follower(t)
	r := newRestorer(&f.Mover, main.finder.newton, main.point.layout)
	for steps := 0; ; steps++ {
		moved, err := r.descend(t.Context(), f.next, f.it)
		if must(t, err); !moved {
			break
		}
		if f.it.Swap(f.next); slices.Min(f.it.X) <= 1 || steps > 30 {
			t.Fatalf("at %v after %d steps", f.it.X, steps)
		}
	}
	wantNear(t, "c", f.it.C[0], 2, 1e-5)
}

func TestDependentAndSurplusEqualities(t *testing.T) {
	f := newFixture(t, nil, func(m *model.Model) {
		x := m.Vars("x", 0, inf, []float64{3, 0.5})
		m.Minimize(x[0].Add(x[1]))
		for _, weight := range []float64{1, 2, -3} {
			m.Equal("", x[0].Mul(x[1]).Scale(weight), 4*weight)
		}
	})
	_, x := f.solve(t)
	wantNear(t, "x", x[0], 2, 1e-5)
}

// blind is a back end that cannot tell the inertia. It takes diagonal systems without rows.
type blind struct{ k *kktsolve.System }

func (b *blind) Factor(k *kktsolve.System) error { b.k = k; return nil }

func (b *blind) SolveTo(dst, rhs []float64) error {
	b.k.H.Mul(dst, slices.Repeat([]float64{1}, len(dst)))
	for j := range dst {
		dst[j] = rhs[j] / (dst[j] + b.k.Sigma[j])
	}
	return nil
}

func TestCurvatureTestStandsInForTheInertia(t *testing.T) {
	f := newFixture(t, new(blind), func(m *model.Model) {
		x := m.Vars("x", -10, 10, []float64{0.1, -0.2})
		m.Minimize(model.SumSquares(x[0].Pow(2).Shift(-1), x[1].Pow(2).Shift(-1)))
	})
	_, x := f.solve(t)
	wantNear(t, "x₀", x[0], 1, 1e-5)
	wantNear(t, "x₁", x[1], -1, 1e-5)
	if f.history.steps[0].Shift == 0 {
		t.Error("the first step, which leads to the maximum, was not shifted")
	}
}

func TestViolationCannotBeTradedWithoutLimit(t *testing.T) {
	f := newFixture(t, nil, func(m *model.Model) {
		x := m.Vars("x", -inf, inf, []float64{0.01, 0.02, 0.03})
		m.Minimize(model.Product(x...).Add(x[0]).Neg())
		m.Equal("sphere", model.SumSquares(x...), 1)
	})
	f.solve(t)
	if worst := slices.Max(f.history.violations); worst > 100 {
		t.Errorf("the violation rose from 1 to %v", worst)
	}
}

func TestLongStepIsTakenForTheConstraintsSake(t *testing.T) {
	f := newFixture(t, nil, func(m *model.Model) {
		stress, area := m.Var("stress", -1e9, 1e9, 0), m.Var("area", 0.5, 2, 1)
		m.Minimize(area)
		m.Equal("load", stress.Mul(area), 4e8)
	})
	if _, x := f.solve(t); f.history.count(iterate.Restoration) > 0 || f.it.Index > 15 {
		t.Errorf("at %v after %d iterations", x, f.it.Index)
	}
}

func TestRunGivesWayAtItsBudget(t *testing.T) {
	f := newFixture(t, nil, hangingChain(20))
	report, err := Run(t.Context(), f.Parts, Plan{Budget: 3}, f.it)
	if must(t, err); report.Status != nlp.Unsolved || f.it.Index != 3 {
		t.Errorf("%v after %d iterations", report.Status, f.it.Index)
	}
}

func TestStepsDoNotAllocate(t *testing.T) {
	f := newFixture(t, nil, hangingChain(40))
	main := f.follower(t)
	advance := func() {
		if outcome, err := main.step(t.Context(), f.next, f.it); outcome != step.Accepted || err != nil {
			t.Fatal(outcome, err)
		}
		f.it.Swap(f.next)
	}
	for range 4 {
		advance()
	}
	if n := alloctest.PerRun(1, advance); n > 0 {
		t.Errorf("%v allocations in a step", n)
	}
}
