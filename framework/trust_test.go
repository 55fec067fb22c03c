package framework_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
	"github.com/sqpkit/sqpkit/qp/dual"
)

func TestTrustRegionRecoversFromATinyBox(t *testing.T) {
	// A spell of failed evaluations shrinks the box to about 1e-13.
	p, calls := build(nlp.Funcs{Start: vector{1, 1}}, second, circle), 0
	f := p.F
	p.F = func(x vector) float64 {
		if calls++; calls > 1 && calls <= 26 {
			return math.NaN()
		}
		return f(x)
	}
	var steps []framework.Iteration
	r := solve(t, p, record(&steps, framework.Settings{Globalization: framework.TrustRegion}))
	if r.Status != nlp.Optimal || steps[1].StepNorm > 1e-12 || steps[2].StepNorm < 1e-8 {
		t.Errorf("%v, and the first steps are %v and %v long", r.Status, steps[1].StepNorm, steps[2].StepNorm)
	}
}

func TestTrustRegionShiftsForAConvexQPSolver(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{0.1, 0.1}}, second, doubleWells)
	r := solve(t, p, &framework.Settings{Globalization: framework.TrustRegion, QP: new(dual.Solver)})
	near(t, "x", r.X, vector{2, 1}, 1e-6, 1)
}

func TestTrustRegionAllowsForTheErrorOfIterativeSolves(t *testing.T) {
	// Each step misses its row by a thousandth of the tolerance that was asked for.
	highest := 0.0
	sloppy := wrapped(func(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
		if p.Penalty != nil {
			highest = max(highest, p.Penalty[0])
		}
		err := new(auto.Solver).Solve(ctx, dst, p, settings)
		dst.X[0] += 1e-3 * settings.Tolerance
		return err
	})
	p := byProducts(build(nlp.Funcs{Start: vector{2, 0}, CLower: vector{2}, CUpper: vector{2}}, second, circle, linear(1, 1)))
	if r := solve(t, p, &framework.Settings{Globalization: framework.TrustRegion, QP: sloppy}); r.Status != nlp.Optimal || highest > 10 {
		t.Errorf("%v, and the penalty rose to %v", r.Status, highest)
	}
}

func TestTrustRegionKeepsTheCauseOfARefusal(t *testing.T) {
	settings := &framework.Settings{KKT: useless{refusal: errors.ErrUnsupported}, Globalization: framework.TrustRegion}
	if _, err := framework.Solve(t.Context(), disc(), settings); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("got %v", err)
	}
}

func TestTrustRegionEndsAtACusp(t *testing.T) {
	p := modelled(t, vector{0, 1}, func(m *model.Model, x []expr) {
		m.Minimize(model.SumSquares(x[0].Shift(-5), x[1]))
		m.AtLeast("above", x[0].Neg().Shift(2).Pow(3).Sub(x[1]), 0)
		m.AtLeast("below", x[1], 0)
	})
	r := solve(t, p, &framework.Settings{Globalization: framework.TrustRegion})
	if near(t, "x", r.X, vector{2, 0}, 1e-3, 1); r.Status != nlp.Optimal {
		t.Error(r.Status)
	}
}
