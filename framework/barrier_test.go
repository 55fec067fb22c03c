package framework_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

func byBarrier() *framework.Settings { return &framework.Settings{Method: framework.Barrier} }

// pipeline meets a demand at each of n stations, from its own source or over a lossy line
// from the last station. Sources and lines have limits, of which about half are reached.
func pipeline(t *testing.T, n int, load float64) nlp.Problem {
	t.Helper()
	var m model.Model
	ones := slices.Repeat(vector{1}, n)
	source, flow := m.Vars("source", 0, 2, ones), m.Vars("flow", -0.8, 0.8, make(vector, n))
	var cost []expr
	for k := range n {
		in := flow[(k+n-1)%n]
		m.Equal("", model.Sum(source[k], in, in.Pow(2).Scale(-0.1), flow[k].Neg()), load*(1+0.5*math.Sin(1.7*float64(k))))
		cost = append(cost, source[k].Scale(2+math.Cos(0.9*float64(k))), source[k].Pow(2).Scale(0.1))
	}
	m.Minimize(model.Sum(cost...))
	p, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestTrapsUnderTheBarrier(t *testing.T) {
	for _, c := range traps() {
		for order := c.needs; order <= second; order++ {
			t.Run(fmt.Sprint(c.name, "/", order), func(t *testing.T) {
				c.check(t, solve(t, guarded(t, build(c.p, order, c.f, c.rows...)), byBarrier()))
			})
		}
	}
}

func TestBarrierSolvesRandomProblems(t *testing.T) {
	checkPlantedStatuses(t, 10, byBarrier())
}

func TestBarrierMakesNoFalseClaimWithAnyBlocks(t *testing.T) {
	const each = 20
	for f := range flavours {
		for seed := range each {
			c := combination(each*int(f) + seed)
			if _, err := solvePlanted(t, f, seed, &framework.Settings{Method: framework.Barrier, KKT: c.KKT, Hessian: c.Hessian, MaxIterations: 60}); err != nil {
				t.Error(err)
			}
		}
	}
}

func TestEveryBackEndAndModelServesTheBarrier(t *testing.T) {
	p := pipeline(t, 30, 1)
	want := solve(t, p, &framework.Settings{Method: framework.SQP}).Objective
	work := new(kktWork)
	for name, s := range map[string]framework.Settings{
		"null space": {KKT: new(kktsolve.NullSpace)}, "range space": {KKT: new(kktsolve.RangeSpace)},
		"sparse": {KKT: new(kktsolve.Sparse)}, "Krylov": {KKT: new(kktsolve.Krylov)},
		"a user's": {KKT: forwardKKT{new(kktsolve.Sparse), work}},
		"BFGS":     {Hessian: new(framework.BFGS)}, "L-BFGS": {Hessian: new(framework.LBFGS)}, "SR1": {Hessian: new(framework.SR1)},
	} {
		var steps []framework.Iteration
		s.Method = framework.Barrier
		r := solve(t, p, record(&steps, s))
		if last := steps[max(0, len(steps)-5)]; r.Status != nlp.Optimal || last.Step != framework.BarrierStep {
			t.Errorf("%s: %v, with a %v step near the end", name, r.Status, last.Step)
		}
		near(t, name, vector{r.Objective}, vector{want}, 1e-6, 1)
	}
	if work.factorisations == 0 {
		t.Error("the user's back end was not called")
	}
}

func TestRiccatiServesTheBarrier(t *testing.T) {
	p := builtIn(t, "rocket-car", nlp.Param{Name: "N", Value: 20}).Problem
	var steps []framework.Iteration
	r := solve(t, p, record(&steps, framework.Settings{Method: framework.Barrier, KKT: new(ocp.Riccati)}))
	if r.Status != nlp.Optimal || !took(steps, framework.BarrierStep) {
		t.Fatalf("%v after %d iterations", r.Status, r.Iterations)
	}
	near(t, "objective", vector{r.Objective}, vector{solve(t, p, &framework.Settings{Method: framework.SQP}).Objective}, 1e-6, 1)
}

func TestCrossoverGivesAnExactAnswerThatWarmStarts(t *testing.T) {
	p := pipeline(t, 30, 1)
	r, want := solve(t, p, byBarrier()), solve(t, p, &framework.Settings{Method: framework.SQP})
	if !r.Exact || !r.SecondOrder || !slices.Equal(r.Working.X, want.Working.X) {
		t.Errorf("exact %v, second order %v, working set %v, want %v", r.Exact, r.SecondOrder, r.Working.X, want.Working.X)
	}
	near(t, "x", r.X, want.X, 1e-6, 1)
	if again := solve(t, pipeline(t, 30, 1.001), &framework.Settings{Start: &r.Point}); again.Status != nlp.Optimal || again.Iterations > 2 {
		t.Errorf("the warm start is %v after %d iterations", again.Status, again.Iterations)
	}
}

func TestInteriorAnswerStandsWhereCrossoverIsCostlyAndWarmStarts(t *testing.T) {
	const n = 3000
	cold := solve(t, pipeline(t, n, 1), nil)
	if cold.Status != nlp.Optimal || cold.Exact || !cold.SecondOrder || cold.InnerIterations > 0 {
		t.Fatalf("%v after %d QP iterations, exact %v, second order %v", cold.Status, cold.InnerIterations, cold.Exact, cold.SecondOrder)
	}
	for load, most := range map[float64]int{1: 2, 1.01: cold.Iterations * 2 / 3} {
		r := solve(t, pipeline(t, n, load), &framework.Settings{Start: &cold.Point})
		if r.Status != nlp.Optimal || r.Iterations > most {
			t.Errorf("load %v: %v after %d iterations; cold took %d", load, r.Status, r.Iterations, cold.Iterations)
		}
	}
}

func TestCrossoverThatIsCutShortLeavesTheInteriorAnswer(t *testing.T) {
	p := pipeline(t, 30, 1)
	var steps []framework.Iteration
	solve(t, p, record(&steps, *byBarrier()))
	limit := slices.IndexFunc(steps, func(it framework.Iteration) bool { return it.Step == framework.NewtonStep }) - 1
	r := solve(t, p, &framework.Settings{Method: framework.Barrier, MaxIterations: limit})
	if r.Status != nlp.Optimal || r.Exact || r.Iterations != limit || r.Objective != steps[limit].Objective {
		t.Errorf("%v after %d of %d iterations, exact %v", r.Status, r.Iterations, limit, r.Exact)
	}
}

func TestAutoChoosesTheFirstMethod(t *testing.T) {
	small, large := pipeline(t, 5, 1), pipeline(t, 300, 1)
	exact := solve(t, large, &framework.Settings{Method: framework.SQP})
	corner := func(start float64) nlp.Problem {
		return bounded(t, 0, vector{start, start}, func(m *model.Model, x []expr) {
			m.Maximize(x[0].Mul(x[1]))
			m.AtMost("", model.SumSquares(x...), 2)
		})
	}
	for name, c := range map[string]struct {
		p        nlp.Problem
		settings framework.Settings
		barrier  bool
	}{
		"small":         {small, framework.Settings{}, false},
		"large":         {large, framework.Settings{}, true},
		"no start":      {corner(0), framework.Settings{}, true},
		"a start":       {corner(0.5), framework.Settings{}, false},
		"warm":          {pipeline(t, 300, 1.01), framework.Settings{Start: &exact.Point}, false},
		"only x":        {large, framework.Settings{Start: &qp.Point{X: large.Spec().Start}}, true},
		"back end":      {large, framework.Settings{KKT: new(kktsolve.Sparse)}, true},
		"iterative":     {large, framework.Settings{KKT: new(kktsolve.Krylov)}, true},
		"SQP":           {large, framework.Settings{Method: framework.SQP}, false},
		"QP solver":     {large, framework.Settings{QP: new(auto.Solver)}, false},
		"globalisation": {large, framework.Settings{Globalization: framework.Filter}, false},
		"acceptor":      {large, framework.Settings{Acceptor: new(filter.Filter)}, false},
		"correction":    {large, framework.Settings{Correction: framework.Composite}, false},
	} {
		var steps []framework.Iteration
		c.settings.Callback = func(it *framework.Iteration) bool {
			steps = append(steps, *it)
			return it.Index == 0
		}
		if solve(t, c.p, &c.settings); took(steps, framework.BarrierStep) != c.barrier {
			t.Errorf("%s: the first step is %v", name, steps[len(steps)-1].Step)
		}
	}
}

// picky is a back end that refuses the systems of one of the methods.
type picky struct {
	kktsolve.Sparse
	refuse func(k *kktsolve.System) bool
}

func (p *picky) Factor(k *kktsolve.System) error {
	if p.refuse(k) {
		return kktsolve.ErrSingular
	}
	return p.Sparse.Factor(k)
}

func TestEachMethodHandsOverToTheOther(t *testing.T) {
	for second, n := range map[string]int{"barrier": 5, "sqp": 300} {
		core, logs := observer.New(zap.InfoLevel)
		kkt := &picky{refuse: func(*kktsolve.System) bool { return logs.FilterMessage("switch").Len() == 0 }}
		r := solve(t, pipeline(t, n, 1), &framework.Settings{KKT: kkt, Logger: zap.New(core)})
		switches := logs.FilterMessage("switch").All()
		if r.Status != nlp.Optimal || len(switches) == 0 || switches[0].ContextMap()["method"] != second || r.Iterations > 50 {
			t.Errorf("%v after %d iterations and the switches %v", r.Status, r.Iterations, switches)
		}
	}
}

func TestBarrierKeepsToLimitsAndShowsItsParameter(t *testing.T) {
	p := pipeline(t, 30, 1)
	var steps []framework.Iteration
	r := solve(t, p, record(&steps, framework.Settings{Method: framework.Barrier, MaxIterations: 4}))
	if r.Status != nlp.IterationLimit || len(steps) != 5 || r.Objective != steps[4].Objective || !(steps[4].Barrier > 0 && steps[4].Barrier < steps[1].Barrier) {
		t.Errorf("%v after the steps %+v", r.Status, steps)
	}
	stop := func(it *framework.Iteration) bool { return it.Index < 2 }
	if r := solve(t, p, &framework.Settings{Method: framework.Barrier, Callback: stop}); r.Status != nlp.Canceled || r.Iterations != 2 {
		t.Errorf("%v after %d iterations", r.Status, r.Iterations)
	}
	if r := solve(t, p, &framework.Settings{Method: framework.Barrier, TimeLimit: 1}); r.Status != nlp.TimeLimit {
		t.Errorf("%v at the time limit", r.Status)
	}
	if _, err := framework.Solve(t.Context(), p, &framework.Settings{Method: 9}); err == nil {
		t.Error("an unknown method is accepted")
	}
}

func TestBackEndsFaultEndsTheBarrier(t *testing.T) {
	products := byProducts(build(nlp.Funcs{Start: vector{1, 2}, CLower: vector{1}}, second, quadric(vector{1, 1}, nil, nil), product))
	_, err := framework.Solve(t.Context(), products, &framework.Settings{Method: framework.Barrier, KKT: new(kktsolve.Sparse)})
	if !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}

// Any step lowers the variable that stands for the objective, by violating its definition.
func TestBarrierIsNotDeceivedByAnObjectiveThatARowDefines(t *testing.T) {
	p := modelled(t, vector{3, -4, 0}, func(m *model.Model, x []expr) {
		m.Minimize(x[2])
		m.Equal("", model.Sqrt(x[0].Pow(2).Shift(1)).Add(model.Sqrt(x[1].Pow(2).Shift(1))).Sub(x[2]), 0)
	})
	if r := solve(t, p, byBarrier()); r.Status != nlp.Optimal || math.Abs(r.Objective-2) > 1e-6 || r.Iterations > 15 {
		t.Errorf("%v at %v after %d iterations", r.Status, r.X, r.Iterations)
	}
}

func TestBarrierDoesNotStopOnAPlateau(t *testing.T) {
	p := modelled(t, vector{60}, func(m *model.Model, x []expr) {
		m.Minimize(model.Exp(x[0].Neg()).Shift(-0.5).Pow(2))
	})
	near(t, "x", solve(t, p, byBarrier()).X, vector{math.Ln2}, 1e-4, 1)
}

// Each stress is a small difference of two huge terms, whose last place is above the tolerance.
func TestRoundingOfLargeTermsEndsPromptlyAndSaysWhy(t *testing.T) {
	const n, stiffness = 40, 2.1e11
	var m model.Model
	u := m.Vars("u", -inf, inf, slices.Repeat(vector{0.5}, n+1))
	stress := m.Vars("stress", -inf, inf, slices.Repeat(vector{1e7}, n))
	cost := []expr{u[0].Shift(-0.7).Pow(2)}
	for k, s := range stress {
		m.Equal("", model.Sum(s, u[k+1].Scale(-stiffness), u[k].Scale(stiffness)), 0)
		cost = append(cost, s.Scale(1e-7).Shift(-2-math.Sin(float64(k))).Pow(4), s.Scale(1e-7).Pow(2))
	}
	m.Minimize(model.Sum(cost...))
	p, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range []framework.Method{framework.SQP, framework.Barrier} {
		r := solve(t, p, &framework.Settings{Method: method})
		if r.Status != nlp.Acceptable || !strings.Contains(r.Reason, "rounding") || r.Residuals.Primal > 1e-15*stiffness || r.Iterations > 40 {
			t.Errorf("%v: %v (%s) with residuals %+v, after %d iterations", method, r.Status, r.Reason, r.Residuals, r.Iterations)
		}
	}
}
