package framework_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
)

// At the origin a product of variables has no slope, and that of three or more
// has no curvature either. The violation is stationary there, but not least.
func TestFlatViolationIsNotInfeasibility(t *testing.T) {
	for n := 2; n <= 5; n++ {
		for _, lower := range []float64{0, -inf} {
			var m model.Model
			x := m.Vars("x", lower, inf, make(vector, n))
			m.Minimize(model.SumSquares(x...))
			m.AtLeast("volume", model.Product(x...), 1)
			m.Equal("square", x[0].Sub(x[1]), 0)
			exact, err := m.Problem()
			if err != nil {
				t.Fatal(err)
			}
			spec := exact.Spec()
			plain := &nlp.Funcs{
				Start: spec.Start, XLower: spec.XLower, CLower: spec.CLower, CUpper: spec.CUpper,
				F: func(x vector) float64 { return floats.Dot(x, x) },
				C: func(c, x vector) { c[0], c[1] = floats.Prod(x), x[0]-x[1] },
			}
			for _, p := range []nlp.Problem{exact, plain} {
				if r := solve(t, p, nil); r.Status != nlp.Optimal {
					t.Errorf("%d variables above %v, as a %T: %v", n, lower, p, r.Status)
				} else {
					near(t, "f", vector{r.Objective}, vector{float64(n)}, 1e-5, 1)
				}
			}
		}
	}
}

func TestRoundingIsNotInfeasibility(t *testing.T) {
	// One unit in the last place of x changes the row by 6e-3.
	solveByFilter(t, modelled(t, vector{1}, func(m *model.Model, x []expr) {
		m.Equal("root", x[0].Pow(2).Scale(1e13).Add(model.Sin(x[0])).Shift(-2e13), 0)
	}), nlp.Acceptable)
}

func TestEdgeOfTheDomainIsNotInfeasibility(t *testing.T) {
	p := disc()
	f := p.F
	p.F = func(x vector) float64 { return f(x) + 0*math.Sqrt(math.Abs(x[0]-0.75)-0.75) } // undefined for 0 < x₀ < 1.5
	for _, g := range globalizations {
		if r := solve(t, p, &framework.Settings{Globalization: g}); r.Status == nlp.Infeasible {
			t.Errorf("%v: infeasible at %v", g, r.X)
		}
	}
	// Here every step from the start is undefined.
	p = build(nlp.Funcs{Start: vector{0}, CLower: vector{1}}, second, func(x vector) (float64, vector, [][]float64) {
		return 0 * math.Sqrt(-x[0]), vector{0}, diag(0)
	}, linear(1))
	solveByFilter(t, p, nlp.Stalled)
}
