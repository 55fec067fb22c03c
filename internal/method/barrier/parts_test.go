package barrier

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/qp"
)

func TestLayoutListsTheBoundsOfWhatCanMove(t *testing.T) {
	f := newFixture(t, nil, everyKind)
	l := newLayout(f.Problem, 1e-6)
	if want := []bool{true, true, true, true, false, false, true, true, true, false}; !slices.Equal(l.moves, want) {
		t.Errorf("moves = %v, want %v", l.moves, want)
	}
	if want := []bool{true, true, true, true, false}; !slices.Equal(l.working, want) {
		t.Errorf("working = %v, want %v", l.working, want)
	}
	var at []int
	for _, b := range l.sides {
		at = append(at, b.at)
		lo, hi := bounds(f.Problem, b.at)
		given := map[float64]float64{1: lo, -1: hi}[b.sign]
		if room := b.distance(given); b.at < l.n && room != 0 || b.at >= l.n && !(room > 0 && room < 1e-7) {
			t.Errorf("the bound of entry %d has moved by %v", b.at, room)
		}
	}
	if want := []int{1, 2, 3, 3, 6, 7, 8, 8}; !slices.Equal(at, want) {
		t.Errorf("sides at %v, want %v", at, want)
	}
}

func TestEntryRetreatsFromWhereTheProblemIsUndefined(t *testing.T) {
	f := newFixture(t, nil, func(m *model.Model) {
		m.Minimize(model.Log(m.Var("x", 0, inf, 0).Neg().Shift(0.01)).Neg())
	})
	must(t, enter(&f.Mover, newLayout(f.Problem, 1e-6), f.it, 0.1))
	if x := f.it.X[0]; !(x > 0 && x < 0.01) || f.it.F != -math.Log(0.01-x) {
		t.Errorf("entered at %v, with f = %v", x, f.it.F)
	}
}

func TestStepSolvesTheUnreducedEquations(t *testing.T) {
	const nu, delta, mu = 0.5, 1e-3, 0.3
	f := newFixture(t, nil, everyKind)
	main := f.follower(t)
	p, k, d := main.point, main.finder.newton, main.finder.step
	main.finder.measure(f.it, p)
	h, err := f.Hessian.At(f.it)
	must(t, err)
	k.load(p, h, false, f.it.Jacobian)
	must(t, k.factor(t.Context(), nu, delta))
	must(t, k.solve(d, &goal{gradient: main.finder.gradient, residual: p.residual, mu: mu}, accuracy{}))

	dual, jty, jdx := make([]float64, p.n+p.m), make([]float64, p.n), make([]float64, p.m)
	h.Mul(dual[:p.n], d.v[:p.n])
	f.it.MulTrans(jty, d.y)
	f.it.Jacobian.Mul(jdx, d.v[:p.n])
	for j := range p.n {
		dual[j] += nu*d.v[j] - jty[j]
	}
	copy(dual[p.n:], d.y)
	for i, b := range p.sides {
		dual[b.at] -= b.sign * (p.z[i] + d.z[i] - b.damping*mu)
		wantNear(t, "a product", p.t[i]*p.z[i]+p.t[i]*d.z[i]+d.t[i]*p.z[i], mu, 1e-12)
		if p.t[i]+d.primal*d.t[i] < -1e-12 || p.z[i]+d.dual*d.z[i] < -1e-12 {
			t.Errorf("side %d is crossed before the boundary", i)
		}
	}
	for j, moves := range p.moves {
		if moves {
			wantNear(t, "a dual residual", main.finder.gradient[j]+dual[j], 0, 1e-10)
		} else if d.v[j] != 0 {
			t.Errorf("entry %d moves", j)
		}
	}
	for i, working := range p.working {
		if working {
			wantNear(t, "a primal residual", p.residual[i]+jdx[i]-d.v[p.n+i]+delta*d.y[i], 0, 1e-10)
		}
	}
}

func TestSlopeIsTheBarriersDerivative(t *testing.T) {
	f := newFixture(t, nil, func(m *model.Model) {
		x := m.Vars("x", 0, 4, []float64{1, 3})
		y := m.Var("y", -inf, 5, 0)
		m.Minimize(model.SumSquares(x[0], x[1], y))
		m.AtLeast("sum", model.Sum(x[0], x[1], y), 1)
	})
	main := f.follower(t)
	must(t, main.prepare(t.Context(), f.it))
	_, err := main.finder.find(t.Context(), f.it, main.point, &main.mu)
	must(t, err)
	const alpha = 1e-7
	p, d, trial := main.point, main.finder.step, main.search.trial
	must(t, f.Mover.Try(t.Context(), f.next, f.it, alpha, d.v, nil))
	trial.advance(p, d, alpha, &f.next.Point)
	wantNear(t, "the slope", p.slope(d), (trial.barrier-p.barrier)/alpha, 1e-5)
}

func TestChangeOfUnitsKeepsThePoint(t *testing.T) {
	f := newFixture(t, nil, everyKind)
	main := f.follower(t)
	p, old := main.point, f.it.Units
	gap := p.gap()
	f.Problem.SetUnits(&iterate.Units{X: []float64{2, 4, 0.5, 8, 1}, C: []float64{4, 0.25, 2, 16, 1}, F: 32}, f.it)
	main.convert(old, f.it)
	wantNear(t, "the gap", 32*p.gap(), gap, 1e-15)
	wantNear(t, "μ", 32*main.mu.mu, 1, 0)
	for k, b := range p.sides {
		wantNear(t, "a distance", p.t[k], b.distance(p.entry(f.it.X, b.at)), 1e-7)
	}
}

func TestEstimatedWorkingSetIsTheSolutions(t *testing.T) {
	f := newFixture(t, nil, everyKind)
	_, err := Run(t.Context(), f.Parts, Plan{}, f.it)
	must(t, err)
	x, c := []qp.Side{qp.Free, qp.Lower, qp.Free, qp.Free, qp.Lower}, []qp.Side{qp.Lower, qp.Free, qp.Upper, qp.Free, qp.Free}
	if w := f.it.Working; !slices.Equal(w.X, x) || !slices.Equal(w.C, c) || f.it.Exact {
		t.Errorf("working set %v, exact %v", w, f.it.Exact)
	}
}

func TestRegularisationTreatsEachFaultWithItsOwnCure(t *testing.T) {
	var r regularisation
	r.begin()
	if r.raise(kktsolve.ErrSingular, true); r.shift != 0 || r.delta != singularDelta {
		t.Errorf("after a singular system, ν = %v and δ = %v", r.shift, r.delta)
	}
	tries := 0
	for ; r.raise(kktsolve.ErrIndefinite, true); tries++ {
		if r.delta != singularDelta {
			t.Fatalf("negative curvature has raised δ to %v", r.delta)
		}
	}
	if tries > 30 || r.shift <= maxShift {
		t.Errorf("gave up at ν = %v after %d tries", r.shift, tries)
	}
}

func TestLastingCurvatureWastesFewFactorisationsAndThenEnds(t *testing.T) {
	var r regularisation
	factorise := func(needed float64) (count int) {
		r.begin()
		for count = 1; r.shift < needed; count++ {
			r.raise(kktsolve.ErrIndefinite, true)
		}
		r.accept()
		return count
	}
	total := 0
	for range 50 {
		total += factorise(1)
	}
	if total > 90 {
		t.Errorf("%d factorisations for 50 systems", total)
	}
	for range 4 {
		factorise(0)
	}
	if r.shift != 0 {
		t.Errorf("ν = %v on a convex problem", r.shift)
	}
}

func TestParameterTurnsMonotoneWithoutProgress(t *testing.T) {
	var p parameter
	p.reset(1, 100, filter.Pair{Violation: 1, Objective: 1})
	p.setFloor(1e-9)
	e := &errorMeasure{primal: 1, mean: 0.5, least: 0.5, most: 0.5, scale: 1}
	if p.probe(e, 0.05); !(p.mu > 0 && p.mu < 0.05) {
		t.Errorf("μ = %v after a good predictor", p.mu)
	}
	if p.observe(filter.Pair{Violation: 2, Objective: 2}, e); !p.monotone || p.mu != 0.4 {
		t.Errorf("after a worse point, μ = %v and monotone is %v", p.mu, p.monotone)
	}
	if p.lower(&errorMeasure{primal: 5, scale: 1}); p.mu != 0.4 {
		t.Errorf("μ fell to %v before its problem was solved", p.mu)
	}
	if p.lower(&errorMeasure{scale: 1}); p.mu != 1e-9 {
		t.Errorf("μ = %v at a solution", p.mu)
	}
	if p.observe(filter.Pair{Violation: 0.5, Objective: 2}, e); p.monotone {
		t.Error("still monotone after progress")
	}
}

func TestJamNeedsShortStepsThatGainLittle(t *testing.T) {
	for _, c := range []struct {
		share, fall float64
		stuck       bool
	}{{0.01, 0.99, true}, {0.5, 0.99, false}, {0.01, 0.8, false}} {
		j, violation := jam{violation: 1}, 1.0
		for range 30 {
			violation *= c.fall
			j.observe(c.share, violation)
		}
		if j.stuck() != c.stuck {
			t.Errorf("%+v: stuck is %v", c, j.stuck())
		}
	}
}

func TestFarBoundLeavesTheSlopeTrue(t *testing.T) {
	f := newFixture(t, nil, func(m *model.Model) {
		x := m.Var("x", -inf, inf, 1)
		m.Minimize(x.Pow(2))
		m.AtMost("far", x.Scale(3), 1.7e18)
	})
	main := f.follower(t)
	must(t, main.prepare(t.Context(), f.it))
	_, err := main.finder.find(t.Context(), f.it, main.point, &main.mu)
	must(t, err)
	wantNear(t, "the slope", main.point.slope(main.finder.step), 0, 1e-9)
}
