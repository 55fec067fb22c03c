package ocp_test

import (
	"context"
	"math"
	"runtime"
	"slices"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
)

const period = 0.05

// pendulum stands on a cart, whose acceleration is the control. The state is the position,
// the angle from upright, and their rates.
func pendulum(track float64) ocp.Model {
	const stages = 30
	inf := math.Inf(1)
	weights := []float64{2, 10, 0.1, 0.1, 0.05}
	cost := ocp.Cost{
		Value: func(_ int, x, u []float64) (sum float64) {
			for j, v := range x {
				sum += weights[j] * v * v
			}
			return sum + weights[4]*floats.Dot(u, u)
		},
		Gradient: func(dst []float64, _ int, x, u []float64) {
			copy(dst[copy(dst, x):], u)
			floats.Mul(dst, weights[:len(dst)])
			floats.Scale(2, dst)
		},
	}
	return ocp.Model{
		States: 4, Controls: 1, Stages: stages, Time: stages * period,
		Dynamics: ocp.Func{
			Value: func(dst []float64, _ int, x, u []float64) {
				sin, cos := math.Sincos(x[1])
				dst[0], dst[1], dst[2], dst[3] = x[2], x[3], u[0], (9.81*sin-u[0]*cos)/0.8
			},
			Jacobian: func(dst *mat.Dense, _ int, x, u []float64) {
				sin, cos := math.Sincos(x[1])
				dst.Set(0, 2, 1)
				dst.Set(1, 3, 1)
				dst.Set(2, 4, 1)
				dst.Set(3, 1, (9.81*cos+u[0]*sin)/0.8)
				dst.Set(3, 4, -cos/0.8)
			},
		},
		Integrand: cost, FinalCost: cost, U: within(12, 1),
		X:     ocp.Range{Lower: []float64{-track, -inf, -inf, -inf}, Upper: []float64{track, inf, inf, inf}},
		Guess: func(k int, x, _ []float64) { x[1] = math.Pi * (1 - float64(k)/stages) },
	}
}

// drive moves the plant of a model on by a stage, in small Euler steps.
func drive(m ocp.Model, x, u []float64) {
	const steps = 200
	rate := make([]float64, len(x))
	for range steps {
		clear(rate)
		m.Dynamics.Value(rate, 0, x, u)
		floats.AddScaled(x, m.Time/float64(m.Stages*steps), rate)
	}
}

func nonlinear(t testing.TB, p *ocp.Problem, settings *framework.Settings) *ocp.NonlinearMPC {
	t.Helper()
	c, err := ocp.NewNonlinearMPC(p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func step(t testing.TB, c *ocp.NonlinearMPC, x []float64) ([]float64, nlp.Status) {
	t.Helper()
	u, status, err := c.Step(t.Context(), x)
	if err != nil {
		t.Fatal(err)
	}
	return u, status
}

func TestRealTimeSwingsUpAPendulum(t *testing.T) {
	for name, settings := range map[string]*framework.Settings{"default": nil, "few QP iterations": {MaxInnerIterations: 12}} {
		m := pendulum(1.5)
		c, x := nonlinear(t, build(t, m), settings), []float64{0, math.Pi, 0, 0}
		for sample := range 160 {
			if sample == 80 {
				x[3] += 2
			}
			u, status := step(t, c, x)
			// The plan brakes at the last moment, so the plant's small errors can make the limits conflict.
			usual := sample == 0 || status == nlp.IterationLimit || status == nlp.Stalled && math.Abs(u[0]) > 11.9
			if drive(m, x, u); !usual || math.Abs(x[0]) > 1.501 || math.Abs(u[0]) > 12 {
				t.Fatalf("%s: sample %d is %v, with the control %v, and leads to %v", name, sample, status, u, x)
			}
		}
		if floats.Norm(x, 2) > 0.05 {
			t.Errorf("%s: it ends at %v", name, x)
		}
	}
}

// jolts are states that the last plan does not foresee. In joltedModel some make the Hessian
// indefinite, and the last makes the limits conflict.
var jolts = [][]float64{{1, 0.5, -1, 0, 0, 0}, {1.9, 1.8, 1.9, 0.5, 0, 0}, {0, 0, 0.1, 0, 0, 0}, {-1.9, -1.9, -1.9, 0, 0, 0}, {1.9, 0, 0, 4, 0, 0}}

func joltedModel() ocp.Model {
	m := oscillators(3, 2, 25)
	m.X, m.Initial = within(2, 6), ocp.Range{}
	m.Integrand, m.StageCost = ocp.Cost{}, squares
	m.FinalCost = ocp.Cost{Value: func(_ int, x, _ []float64) float64 { return 20 * math.Cos(x[0]) }}
	return m
}

func TestRealTimeTakesOneQPAndOneSetOfDerivatives(t *testing.T) {
	m, jacobians, hessians := joltedModel(), 0, 0
	given := m.Dynamics
	m.Dynamics.Jacobian = func(dst *mat.Dense, k int, x, u []float64) { jacobians++; given.Jacobian(dst, k, x, u) }
	m.Dynamics.Hessian = func(dst *mat.SymDense, k int, x, u, w []float64) { hessians++; given.Hessian(dst, k, x, u, w) }
	core, logs := observer.New(zap.DebugLevel)
	var shown framework.Iteration
	c := nonlinear(t, build(t, m), &framework.Settings{Logger: zap.New(core), Callback: func(it *framework.Iteration) bool {
		shown = *it
		return true
	}})
	step(t, c, jolts[0])
	shifted, conflicts, nodes := 0, 0, 4*m.Stages
	for sample, x := range slices.Concat(jolts[1:], jolts) {
		jacobians, hessians = 0, 0
		logs.TakeAll()
		step(t, c, x)
		r := c.Result()
		// Each QP numbers its iterations from 1. Zero multipliers need no Hessian of the dynamics.
		qps := logs.FilterField(zap.Int("iteration", 1)).Len()
		if qps != 1 || logs.FilterLevelExact(zap.DebugLevel).Len() != r.InnerIterations || jacobians != nodes || hessians > nodes {
			t.Errorf("sample %d: %d QPs, and %d Jacobians and %d Hessians at %d nodes", sample, qps, jacobians, hessians, nodes)
		}
		if want := (framework.Evaluations{Objective: 2, Constraints: 2, Gradient: 1, Jacobian: 1, Hessian: 1}); r.Evaluations != want {
			t.Errorf("sample %d: %+v", sample, r.Evaluations)
		}
		if shown.Shift > 0 {
			shifted++
		}
		if shown.Step == framework.ElasticStep {
			conflicts++
		}
	}
	if shifted == 0 || conflicts == 0 {
		t.Errorf("%d samples were convexified and %d had a conflict, want some of each", shifted, conflicts)
	}
}

func TestRealTimeDoesNotAllocate(t *testing.T) {
	differenced, parallel, constrained := joltedModel(), joltedModel(), joltedModel()
	differenced.Stages, differenced.Time = 5, 2
	differenced.Dynamics.Jacobian, differenced.Dynamics.Hessian, parallel.Parallel = nil, nil, true
	constrained.Path = ocp.Constraint{Func: ocp.Func{Value: func(dst []float64, _ int, x, u []float64) { dst[0] = x[0] * u[0] }}, Range: within(0.4, 1)}
	constrained.Final, constrained.MinTime, constrained.MaxTime = within(0.3, 6), 9, 11
	gentle := [][]float64{{0.3, 0, 0, 0}, {-0.2, 0.1, 0, 0.1}, {0, 0, 0, 0}}
	for name, c := range map[string]struct {
		model  ocp.Model
		bfgs   bool
		states [][]float64
	}{
		"exact": {joltedModel(), false, jolts}, "BFGS": {joltedModel(), true, jolts}, "differences": {differenced, false, jolts},
		"parallel": {parallel, false, jolts}, "rows and a free time": {constrained, false, jolts}, "linear": {springs(t, 4, 20), false, gentle},
	} {
		p, settings, ctx := build(t, c.model), new(framework.Settings), context.Background()
		if c.bfgs {
			settings.Hessian = p.BFGS()
		}
		controller := nonlinear(t, p, settings)
		run := func() {
			for _, x := range c.states {
				if _, _, err := controller.Step(ctx, x); err != nil {
					t.Fatal(name, err)
				}
			}
		}
		step(t, controller, c.states[0])
		if n := alloctest.PerRun(1, run); n != 0 {
			t.Errorf("%s: %v allocations", name, n)
		}
	}
}

// The count of alloctest begins with a run that it leaves out.
func TestRealTimeDoesNotAllocateInItsFirstSamples(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	least, ctx := uint64(math.MaxUint64), context.Background()
	for try := 0; try < alloctest.Tries && least > 0; try++ {
		c := nonlinear(t, build(t, joltedModel()), nil)
		step(t, c, make([]float64, 6))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for _, x := range jolts {
			if _, _, err := c.Step(ctx, x); err != nil {
				t.Fatal(err)
			}
		}
		runtime.ReadMemStats(&after)
		least = min(least, after.Mallocs-before.Mallocs)
	}
	if least != 0 {
		t.Errorf("%d allocations", least)
	}
}

// A cart that cannot stop on its track should brake as hard as it can, and then come back.
func TestRealTimeResultsOutliveLaterSteps(t *testing.T) {
	c := nonlinear(t, build(t, joltedModel()), nil)
	var kept []*framework.Result
	var plans, rows [][]float64
	for _, x := range jolts {
		step(t, c, x)
		r := c.Result()
		kept, plans, rows = append(kept, r), append(plans, slices.Clone(r.X)), append(rows, slices.Clone(r.C))
	}
	for sample, r := range kept {
		if !slices.Equal(r.X, plans[sample]) || !slices.Equal(r.C, rows[sample]) {
			t.Errorf("the result of sample %d has changed", sample)
		}
	}
}

func TestRealTimeRecoversFromConflictingLimits(t *testing.T) {
	m := pendulum(1)
	m.Integrand, m.FinalCost, m.Guess, m.U = squares, squares, nil, within(3, 1)
	m.Dynamics = ocp.Func{Value: func(dst []float64, _ int, x, u []float64) { dst[0], dst[2] = x[2], u[0]-0.1*math.Sin(x[2]) }}
	c, x := nonlinear(t, build(t, m), nil), []float64{0.5, 0, 0, 0}
	step(t, c, x)
	x[2] = 2.5
	for sample := range 100 {
		u, status := step(t, c, x)
		if sample < 10 && (status != nlp.Stalled || c.Result().Reason == "" || u[0] > -2.999) || sample > 60 && (status != nlp.IterationLimit || math.Abs(x[0]) > 1.001) {
			t.Fatalf("sample %d at %v is %v, with the control %v", sample, x, status, u)
		}
		drive(m, x, u)
	}
}

func TestRealTimeWhereTheModelIsUndefined(t *testing.T) {
	m := ocp.Model{
		States: 1, Controls: 1, Stages: 5, Discrete: true, Guess: func(_ int, x, u []float64) { x[0] = 1; copy(u, x) },
		Dynamics:  ocp.Func{Value: func(dst []float64, _ int, x, u []float64) { dst[0] = math.Sqrt(x[0]) + math.Log(u[0]) }},
		StageCost: ocp.Cost{Value: func(_ int, x, u []float64) float64 { return 10*(x[0]-1)*(x[0]-1) + (u[0]-1)*(u[0]-1) }},
	}
	c := nonlinear(t, build(t, m), nil)
	step(t, c, []float64{1})
	if u, status := step(t, c, []float64{-1}); status != nlp.EvaluationError || math.Abs(u[0]-1) > 1e-4 {
		t.Errorf("outside the domain: %v, with the control %v and not the plan's", status, u)
	}
	if u, status := step(t, c, []float64{16}); status != nlp.IterationLimit || !(u[0] > 0) || c.Result().Evaluations.Objective < 3 {
		t.Errorf("a step that leaves the domain: %v, with the control %v", status, u)
	}
}

func TestRealTimeSolvesALinearModel(t *testing.T) {
	m := springs(t, 4, 20)
	c := nonlinear(t, build(t, m), nil)
	for _, x := range [][]float64{{0.3, 0, 0, 0}, {-0.2, 0.1, 0, 0.1}, {5, 0, 0, 0}, {0, 0, 0.2, 0}} {
		m.Initial = ocp.Fixed(x...)
		want, err := framework.Solve(t.Context(), build(t, m), nil)
		if err != nil {
			t.Fatal(err)
		}
		_, status := step(t, c, x)
		got := c.Result()
		if status != want.Status || status == nlp.Optimal && (!floats.EqualApprox(got.X, want.X, 1e-6) || math.Abs(got.Objective-want.Objective) > 1e-6) ||
			(len(got.Conflict) > 0) != (status == nlp.Infeasible) {
			t.Errorf("from %v: got %v, want %v", x, got, want)
		}
	}
}

func TestRealTimeStopsWhenAsked(t *testing.T) {
	p, samples := build(t, joltedModel()), 0
	ended, cancel := context.WithDeadline(t.Context(), time.Time{})
	defer cancel()
	c := nonlinear(t, p, &framework.Settings{TimeLimit: time.Hour, Callback: func(*framework.Iteration) bool { return samples < 2 }})
	for i, want := range []nlp.Status{nlp.Optimal, nlp.TimeLimit, nlp.Canceled} {
		samples = i
		u, status, err := c.Step([]context.Context{t.Context(), ended, t.Context()}[i], jolts[2])
		if err != nil || status != want || !(floats.Norm(u, math.Inf(1)) <= 0.5) {
			t.Errorf("sample %d: %v, %v, %v", i, u, status, err)
		}
	}
	if _, _, err := c.Step(nil, jolts[0]); err == nil { //nolint:staticcheck // a user's slip
		t.Error("a nil context passed")
	}
}

// Settings for the general method go on being used.
func TestOtherSettingsGiveEachSampleToTheSolver(t *testing.T) {
	p := build(t, oscillators(3, 2, 25))
	many, own := nonlinear(t, p, &framework.Settings{MaxIterations: 50}), nonlinear(t, p, &framework.Settings{QP: new(elastic.Solver)})
	for sample, x := range jolts[:3] {
		if _, status := step(t, many, x); status != nlp.Optimal {
			t.Errorf("sample %d is %v with many iterations", sample, status)
		}
		if step(t, own, x); own.Result().Evaluations.Gradient < 2 || sample > 0 && own.Result().Iterations != 1 {
			t.Errorf("sample %d with a QP solver: %v", sample, own.Result())
		}
	}
}

// BenchmarkSample takes samples of a disturbed plant.
func BenchmarkSample(b *testing.B) {
	m := oscillators(6, 3, 50)
	c, x := nonlinear(b, build(b, m), nil), slices.Clone(m.Initial.Lower)
	step(b, c, x)
	b.ReportAllocs()
	for sample := 0; b.Loop(); sample++ {
		copy(x, c.Result().X[m.States+m.Controls:])
		x[m.States-1] += 0.3 * math.Sin(float64(sample))
		if _, _, err := c.Step(b.Context(), x); err != nil {
			b.Fatal(err)
		}
	}
}
