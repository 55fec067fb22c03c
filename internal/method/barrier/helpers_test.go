package barrier

import (
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/model"
)

var inf = math.Inf(1)

// history is an observer that keeps each iterate's step and violation.
type history struct {
	problem    *evaluate.Problem
	steps      []iterate.Step
	violations []float64
}

func (h *history) Iterate(it *iterate.Iterate, _ *filter.Filter) bool {
	h.steps, h.violations = append(h.steps, it.Step), append(h.violations, h.problem.Violation(it.C))
	return true
}

func (*history) Switch(int, string, string) {}

func (h *history) count(kind iterate.Kind) (n int) {
	for _, s := range h.steps {
		if s.Kind == kind {
			n++
		}
	}
	return n
}

// fixture is a problem at its start, in the user's units.
type fixture struct {
	*outer.Parts
	it, next *iterate.Iterate
	history  *history
}

func newFixture(t *testing.T, kkt kktsolve.Solver, state func(m *model.Model)) *fixture {
	t.Helper()
	var m model.Model
	state(&m)
	p, err := m.Problem()
	must(t, err)
	spec := p.Spec()
	problem, err := evaluate.New(p, &spec)
	must(t, err)
	parts := outer.New(problem, &outer.Settings{Tolerance: 1e-6, MaxIterations: 200, KKT: kkt})
	it, next := parts.Arena.Iterate(), parts.Arena.Iterate()
	f := &fixture{parts, &it, &next, &history{problem: problem}}
	parts.Observer = f.history
	copy(it.X, spec.Start)
	must(t, problem.Evaluate(&it.Point))
	parts.Scaler.Choose(&it)
	problem.SetUnits(&problem.User, &it)
	parts.Origin = termination.NewOrigin(&it.Point)
	parts.Test.Measure(&it)
	return f
}

// follower returns the main phase, started cold.
func (f *fixture) follower(t *testing.T) *follower {
	t.Helper()
	l := newLayout(f.Problem, f.Test.Tolerance)
	main := newFollower(&f.Mover, newNewton(l, f.Subproblems.KKT), l)
	must(t, enter(&f.Mover, l, f.it, 0.1))
	must(t, main.startCold(t.Context(), f.it, 0.1, 1))
	return main
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantNear(t *testing.T, name string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol*max(1, math.Abs(want))) {
		t.Errorf("%s = %v, want %v", name, got, want)
	}
}

// everyKind has a variable and a constraint with each kind of bounds. It is convex but for
// the equality.
func everyKind(m *model.Model) {
	x := []model.Expr{
		m.Var("free", -inf, inf, 0.5), m.Var("above", 0, inf, 0), m.Var("below", -inf, 2, 1),
		m.Var("between", -1, 1, 1), m.Var("fixed", 3, 3, 3),
	}
	m.Minimize(model.SumSquares(x[0].Shift(-2), x[1].Shift(1), x[2].Shift(-3), x[3]))
	m.Equal("equal", x[0].Add(x[3].Pow(2).Scale(0.1)), 1)
	m.AtLeast("least", x[2].Add(x[4]), 1)
	m.AtMost("most", model.SumSquares(x[0], x[2]), 4)
	m.Between("range", x[1].Sub(x[3]), -2, 2)
	m.Between("idle", x[0].Mul(x[1]), -inf, inf)
}

// jamming is a problem on which steps to the linearised constraints shrink to nothing
// against the bounds. Its solution is (2, 3, 0).
func jamming(m *model.Model) {
	x, a, b := m.Var("x", -inf, inf, -3), m.Var("a", 0, inf, 1), m.Var("b", 0, inf, 1)
	m.Minimize(x)
	m.Equal("square", x.Pow(2).Sub(a), 1)
	m.Equal("line", x.Sub(b), 2)
}
