package framework_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
)

// radial restores and corrects by scaling a point onto a circle about the origin. It evaluates
// the problem's Jacobian elsewhere, as a user's block may.
type radial struct {
	problem nlp.Problem
	radius  float64
	calls   int
	err     error
}

func (r *radial) Restore(_ context.Context, dst vector, at framework.Sample) (bool, error) {
	r.calls++
	floats.Scale(r.radius/math.Sqrt(at.C[0]), dst)
	_, err := r.problem.(nlp.Jacobianer).Jacobian(make(vector, len(dst)))
	return true, errors.Join(err, r.err)
}

func (r *radial) Correct(ctx context.Context, dst vector, _, trial framework.Sample) (bool, error) {
	return r.Restore(ctx, dst, trial)
}

// maratos is least at (radius, 0) on the circle, where every full step raises both f and θ.
func maratos(t *testing.T, radius float64, start vector) nlp.Problem {
	return modelled(t, start, func(m *model.Model, x []expr) {
		m.Minimize(model.SumSquares(x...).Scale(2 / radius / radius).Sub(x[0].Scale(1 / radius)))
		m.Equal("", model.SumSquares(x...), radius*radius)
	})
}

func eachMethod() map[string]framework.Settings {
	return map[string]framework.Settings{
		"filter": {Globalization: framework.Filter}, "trust": {Globalization: framework.TrustRegion}, "barrier": {Method: framework.Barrier},
	}
}

func TestUsersCorrectorServesBothMethods(t *testing.T) {
	const radius = 1e4
	for name, settings := range eachMethod() {
		p := maratos(t, radius, vector{radius * math.Cos(0.5), radius * math.Sin(0.5)})
		corrector := &radial{problem: p, radius: radius}
		settings.Corrector = corrector
		var steps []framework.Iteration
		r := solve(t, p, record(&steps, settings))
		near(t, name, r.X, vector{radius, 0}, 1e-5, radius)
		if first := steps[1]; corrector.calls == 0 || first.StepLength != 1 || first.Residuals.Primal > 1e-12 {
			t.Errorf("%s: %d calls, and the first step is %+v", name, corrector.calls, first)
		}
	}
}

// overdetermined has one feasible point near its start, and inconsistent linearisations.
func overdetermined(t *testing.T) nlp.Problem {
	return modelled(t, vector{400, 400}, func(m *model.Model, x []expr) {
		m.Equal("circle", model.SumSquares(x...), 2)
		m.Equal("parabola", x[0].Pow(2).Sub(x[1]), 0)
		m.Equal("cubic", x[0].Pow(3).Add(x[1]), 2)
	})
}

// simulation restores x₁ = x₀² − 1 and x₂ = x₀ − ½ from the least x₀ that keeps both at least 1.
type simulation struct{ calls int }

func (s *simulation) Restore(_ context.Context, dst vector, _ framework.Sample) (bool, error) {
	s.calls++
	dst[0] = max(dst[0], 1.5)
	dst[1], dst[2] = dst[0]*dst[0]-1, dst[0]-0.5
	return true, nil
}

func TestUsersRestorerServesBothMethods(t *testing.T) {
	// Wächter and Biegler's example: from x₀ < −1, the linearised rows and the bounds conflict.
	var m model.Model
	x, slacks := m.Var("x", -inf, inf, -3), m.Vars("s", 0, inf, vector{1, 1})
	m.Minimize(x)
	m.Equal("", x.Pow(2).Sub(slacks[0]), 1)
	m.Equal("", x.Sub(slacks[1]), 0.5)
	p, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	for name, settings := range eachMethod() {
		restorer := new(simulation)
		settings.Restorer = restorer
		r := solve(t, p, &settings)
		if near(t, name, r.X, vector{1, 0, 0.5}, 1e-6, 1); r.Status != nlp.Optimal || restorer.calls != 1 && name != "trust" {
			t.Errorf("%s: %v after %d calls", name, r.Status, restorer.calls)
		}
	}
}

func TestBuiltInRestorationTakesOverFromAUselessOne(t *testing.T) {
	for _, radius := range []float64{1e6, math.NaN()} {
		p := overdetermined(t)
		near(t, "x", solve(t, p, &framework.Settings{Restorer: &radial{problem: p, radius: radius}}).X, vector{1, 1}, 1e-6, 1)
	}
}

func TestErrorsOfSuppliedBlocksEndTheSolve(t *testing.T) {
	broken := errors.New("broken")
	p, q := overdetermined(t), maratos(t, 1, vector{math.Cos(0.5), math.Sin(0.5)})
	if _, err := framework.Solve(t.Context(), p, &framework.Settings{Restorer: &radial{problem: p, err: broken}}); !errors.Is(err, broken) {
		t.Errorf("restorer: %v", err)
	}
	if _, err := framework.Solve(t.Context(), q, &framework.Settings{Corrector: &radial{problem: q, err: broken}}); !errors.Is(err, broken) {
		t.Errorf("corrector: %v", err)
	}
	_, err := framework.Solve(t.Context(), q, &framework.Settings{Corrector: new(radial), Correction: framework.LookAhead})
	if err == nil || !strings.Contains(err.Error(), "Corrector") {
		t.Errorf("both a Corrector and a Correction: %v", err)
	}
}
