package ocp_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
	"github.com/sqpkit/sqpkit/qp/online"
)

// cart is a double integrator with limits of every kind.
func cart() ocp.LinearModel {
	return ocp.LinearModel{
		A: mat.NewDense(2, 2, []float64{1, 0.2, 0, 1}), B: mat.NewDense(2, 1, []float64{0.02, 0.2}), Horizon: 15,
		Q: mat.NewSymDense(2, []float64{2, 0.1, 0.1, 0.3}), R: mat.NewDiagDense(1, []float64{0.1}), P: mat.NewDiagDense(2, []float64{5, 4}),
		U: within(1, 1), X: ocp.Range{Lower: []float64{math.Inf(-1), -1}},
		C: mat.NewDense(1, 2, []float64{0, 1}), D: mat.NewDense(1, 1, []float64{1}), Y: within(1.3, 1),
	}
}

func advance(m ocp.LinearModel, dst, x, u []float64) {
	var ax, bu mat.VecDense
	ax.MulVec(m.A, mat.NewVecDense(len(x), x))
	bu.MulVec(m.B, mat.NewVecDense(len(u), u))
	floats.AddTo(dst, ax.RawVector().Data, bu.RawVector().Data)
}

// uncondensed states the cart's problem with its states as variables.
func uncondensed(m ocp.LinearModel, state, target []float64, push float64) ocp.Model {
	form := func(w mat.Matrix, x, centre []float64) float64 {
		d := mat.NewVecDense(len(x), floats.SubTo(make([]float64, len(x)), x, centre))
		return mat.Inner(d, w, d) / 2
	}
	return ocp.Model{
		States: 2, Controls: 1, Stages: m.Horizon, Discrete: true, X: m.X, U: m.U, Initial: ocp.Fixed(state...),
		Dynamics:  ocp.Func{Value: func(dst []float64, _ int, x, u []float64) { advance(m, dst, x, u) }},
		StageCost: ocp.Cost{Value: func(_ int, x, u []float64) float64 { return form(m.Q, x, target) + form(m.R, u, []float64{push}) }},
		FinalCost: ocp.Cost{Value: func(_ int, x, _ []float64) float64 { return form(m.P, x, target) }},
		Path:      ocp.Constraint{Func: ocp.Func{Value: func(dst []float64, _ int, x, u []float64) { dst[0] = x[1] + u[0] }}, Range: m.Y},
	}
}

func controller(t testing.TB, m ocp.LinearModel) *ocp.LinearMPC {
	t.Helper()
	c, err := ocp.NewLinearMPC(m)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func methods() map[string]qp.Resolver {
	return map[string]qp.Resolver{"default": nil, "dual": new(dual.Solver), "online": new(online.Solver), "elastic": new(elastic.Solver)}
}

func TestCondensingKeepsThePlan(t *testing.T) {
	for name, method := range methods() {
		m, x, target := cart(), []float64{4, 0}, []float64{0.5, 0}
		m.QP = method
		c := controller(t, m)
		if err := c.Track(target, []float64{0.05}); err != nil {
			t.Fatal(err)
		}
		for sample := range 30 {
			u, status, err := c.Step(t.Context(), x)
			if status != nlp.Optimal || err != nil {
				t.Fatalf("%s: sample %d ended %v, %v", name, sample, status, err)
			}
			if sample%10 == 0 {
				p := build(t, uncondensed(m, x, target, 0.05))
				want, _ := p.Trajectory(solve(t, p, withRiccati()).X)
				if !floats.EqualApprox(c.Result().X, slices.Concat(want.U...), 1e-4) {
					t.Errorf("%s: sample %d has the plan %v, want %v", name, sample, c.Result().X, want.U)
				}
			}
			advance(m, x, x, u)
		}
	}
}

func TestLinearStepDoesNotAllocate(t *testing.T) {
	for name, method := range methods() {
		m, ctx := cart(), context.Background()
		m.QP = method
		c, states := controller(t, m), [][]float64{{4, 0}, {-2, 0.5}, {0.1, 0}}
		run := func() {
			for _, x := range states {
				if _, status, err := c.Step(ctx, x); status != nlp.Optimal {
					t.Fatal(status, err)
				}
			}
		}
		for range 10 { // a method's workspace grows with the working sets that it meets
			run()
		}
		if n := alloctest.PerRun(5, run); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

func TestLinearMPCRecoversFromAnInfeasibleState(t *testing.T) {
	c := controller(t, cart())
	for _, step := range []struct {
		speed float64
		want  nlp.Status
	}{{0, nlp.Optimal}, {-5, nlp.Infeasible}, {-1.1, nlp.Optimal}} { // the last is beyond X, but can return in time
		u, status, err := c.Step(t.Context(), []float64{1, step.speed})
		if err != nil || status != step.want || !(math.Abs(u[0]) <= 1) {
			t.Errorf("speed %v gave %v, %v, %v", step.speed, u, status, err)
		}
	}
	if _, _, err := c.Step(t.Context(), []float64{math.NaN(), 0}); err == nil || c.Track(nil, nil) == nil {
		t.Error("a bad state passed")
	}
}

func TestDiscretize(t *testing.T) {
	a, b := mat.NewDense(2, 2, []float64{0, 1, 0, 0}), mat.NewDense(2, 1, []float64{0, 1})
	ad, bd, err := ocp.Discretize(a, b, 0.2)
	if err != nil || !mat.EqualApprox(ad, cart().A, 1e-14) || !mat.EqualApprox(bd, cart().B, 1e-14) {
		t.Errorf("got %v, %v, %v", ad, bd, err)
	}
	if _, _, err := ocp.Discretize(a, b, math.Inf(1)); err == nil {
		t.Error("an infinite period passed")
	}
}

func TestBadLinearModels(t *testing.T) {
	for want, spoil := range map[string]func(*ocp.LinearModel){
		"A or B is nil":        func(m *ocp.LinearModel) { m.B = nil },
		"B is 1×1, want 2×1":   func(m *ocp.LinearModel) { m.B = m.D },
		"R holds NaN":          func(m *ocp.LinearModel) { m.R = mat.NewDiagDense(1, []float64{math.NaN()}) },
		"Horizon is 0":         func(m *ocp.LinearModel) { m.Horizon = 0 },
		"few enough":           func(m *ocp.LinearModel) { m.Horizon = 1e6 },
		"outputs need both":    func(m *ocp.LinearModel) { m.Y = ocp.Range{} },
		"X.Lower has length":   func(m *ocp.LinearModel) { m.X = within(1, 3) },
		"powers of A overflow": func(m *ocp.LinearModel) { m.A = mat.NewDiagDense(2, []float64{1e30, 1}) },
	} {
		m := cart()
		spoil(&m)
		if _, err := ocp.NewLinearMPC(m); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// One iteration per sample should control about as well as many.
func TestRealTimeIteration(t *testing.T) {
	p := build(t, oscillators(3, 2, 25))
	closedLoop := func(settings *framework.Settings, most int) (cost float64) {
		c, err := ocp.NewNonlinearMPC(p, settings)
		if err != nil {
			t.Fatal(err)
		}
		x := []float64{1, 0.5, -1, 0, 0, 0}
		for sample := range 30 {
			u, _, err := c.Step(t.Context(), x)
			if err != nil || sample > 0 && c.Result().Iterations > most {
				t.Fatalf("sample %d: %+v, %v", sample, c.Result(), err)
			}
			cost += squares.Value(0, x, u)
			plan := qp.Point{X: slices.Clone(c.Result().X)}
			copy(plan.X[len(plan.X)-len(x):], x)
			copy(plan.X[len(plan.X)-len(x)-len(u):], u)
			_ = p.Shift(&plan) // simulates a stage from the last state
			copy(x, plan.X[len(plan.X)-len(x):])
			x[3] += 0.05 * math.Sin(float64(sample))
		}
		return cost
	}
	want := closedLoop(&framework.Settings{MaxIterations: 50}, 50)
	for _, settings := range []*framework.Settings{nil, {Hessian: p.BFGS()}} {
		if got := closedLoop(settings, 1); math.Abs(got-want) > 0.01*want {
			t.Errorf("closed-loop cost %v, want %v", got, want)
		}
	}
}

// The shift that tames a first step with the identity is not for a learnt model.
func TestLearntHessianIsNotShifted(t *testing.T) {
	model := oscillators(3, 2, 25)
	model.StageCost = ocp.Cost{Value: func(_ int, x, u []float64) float64 { return 100 * (floats.Dot(x, x) + floats.Dot(u, u)) }}
	p, shift := build(t, model), 0.0
	c, err := ocp.NewNonlinearMPC(p, &framework.Settings{Hessian: p.BFGS(), Callback: func(it *framework.Iteration) bool {
		shift = max(shift, it.Shift)
		return true
	}})
	if err != nil {
		t.Fatal(err)
	}
	for sample := range 4 {
		shift = 0
		if _, _, err := c.Step(t.Context(), []float64{1, 0.5, -1, 0.1 * float64(sample), 0, 0}); err != nil || (shift > 0) != (sample == 0) {
			t.Errorf("sample %d: a shift of %v (error %v)", sample, shift, err)
		}
	}
}
