package framework_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
)

// bounded builds a problem over variables with one lower bound.
func bounded(t *testing.T, lower float64, start vector, state func(m *model.Model, x []expr)) nlp.Problem {
	t.Helper()
	var m model.Model
	state(&m, m.Vars("x", lower, inf, start))
	p, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// In each case the residual test holds at a point that solves nothing.
func TestPointsThatOnlyPassTheResidualTestAreLeft(t *testing.T) {
	for _, c := range []struct {
		name  string
		lower float64
		start vector
		state func(m *model.Model, x []expr)
		want  float64
	}{
		{"a large idle cost", 0, vector{3, 0, 0}, func(m *model.Model, x []expr) {
			m.Minimize(model.Cosh(x[0].Shift(-1)).Add(model.Cosh(x[1].Shift(-2))).Add(x[2].Scale(1e9)))
		}, 2},
		{"a large cost that starts in use", 0, vector{3, 0, 5}, func(m *model.Model, x []expr) {
			m.Minimize(model.Cosh(x[0].Shift(-1)).Add(model.Cosh(x[1].Shift(-2))).Add(x[2].Scale(1e9)))
			m.AtMost("", x[0].Add(x[1]).Sub(x[2]), 4)
		}, 2},
		{"a large quadratic penalty", -inf, vector{0.5, 0.5}, func(m *model.Model, x []expr) {
			m.Minimize(x[0].Sub(x[1]).Pow(2).Scale(1e8).Add(model.Cosh(x[0].Shift(-2))).Scale(1e-7))
		}, 1e-7},
		{"a solution far from the start", 1e-3, vector{1, 1}, func(m *model.Model, x []expr) {
			m.Minimize(x[0].Pow(-1).Add(x[1].Pow(-1).Scale(4)))
			m.AtMost("", x[0].Add(x[1]), 3e6)
		}, 3e-6},
		{"a tiny row", 0, vector{1e-8}, func(m *model.Model, x []expr) {
			m.Minimize(x[0].Scale(1e8))
			m.AtLeast("", x[0].Pow(2), 9e-16)
		}, 3},
		{"a product at the origin", 0, vector{0, 0, 0, 0}, func(m *model.Model, x []expr) {
			m.Maximize(model.Product(x...))
			m.AtMost("", model.Sum(x...), 8)
		}, 16},
		{"infinite slopes on the bounds", 0, vector{0, 0}, func(m *model.Model, x []expr) {
			m.Maximize(x[0].Pow(0.25).Mul(x[1].Pow(0.25)).Scale(8).Sub(model.Sum(x...)))
		}, 8},
	} {
		for _, hessian := range []framework.HessianModel{nil, new(framework.BFGS)} {
			r := solve(t, bounded(t, c.lower, c.start, c.state), &framework.Settings{Hessian: hessian})
			if !isSolution(r) || math.Abs(r.Objective-c.want) > 1e-5*c.want {
				t.Errorf("%s with %T: %v at %v with objective %v, want %v", c.name, hessian, r.Status, r.X, r.Objective, c.want)
			}
		}
	}
}

func TestRunawaysAreUnbounded(t *testing.T) {
	for name, state := range map[string]func(m *model.Model, x []expr){
		"a root": func(m *model.Model, x []expr) {
			m.Maximize(model.Sqrt(x[0]).Sub(x[1]))
		},
		"a logarithm": func(m *model.Model, x []expr) {
			m.Maximize(model.Log(x[0]).Add(model.Log(x[1])))
			m.AtMost("", x[0].Sub(x[1].Scale(3)), 0)
		},
		"along a curved row": func(m *model.Model, x []expr) {
			m.Maximize(x[0].Pow(2))
			m.Equal("", x[1].Sub(x[0].Pow(3)), 1)
		},
		"with a growing multiplier": func(m *model.Model, x []expr) {
			m.Maximize(x[0].Mul(x[1]))
			m.Equal("", x[1].Pow(3), 8)
		},
	} {
		if r := solve(t, bounded(t, 0, vector{1, 1}, state), nil); r.Status != nlp.Unbounded {
			t.Errorf("%s: %v at %v", name, r.Status, r.X)
		}
	}
}

func TestMaximumIsLeftAtATightTolerance(t *testing.T) {
	p := modelled(t, vector{4 * math.Pi}, func(m *model.Model, x []expr) { m.Minimize(model.Cos(x[0])) })
	if r := solve(t, p, &framework.Settings{Tolerance: 1e-11}); r.Status != nlp.Optimal || r.Objective != -1 || !r.SecondOrder {
		t.Errorf("%v with objective %v, second order %v", r.Status, r.Objective, r.SecondOrder)
	}
}

func TestSecondOrderNeedsAHessianAtTheFinalPoint(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{0, 0}}, second, circle)
	if r := solve(t, undefinedHessian{p}, nil); r.Status != nlp.Optimal || r.SecondOrder {
		t.Errorf("%v, second order %v", r.Status, r.SecondOrder)
	}
}

type undefinedHessian struct{ nlp.Differentiable }

func (undefinedHessian) Hessian(vector, float64, vector) (nlp.Operator, error) {
	return nil, nlp.ErrUndefined
}

func TestRoundingFloorEndsPromptlyAndSaysWhy(t *testing.T) {
	// One unit in the last place of x changes the gradient by 0.4.
	p := modelled(t, vector{1}, func(m *model.Model, x []expr) { m.Minimize(x[0].Pow(2).Shift(-2).Pow(2).Scale(1e14)) })
	r := solve(t, p, nil)
	near(t, "x", r.X, vector{math.Sqrt2}, 1e-14, 1)
	if r.Status != nlp.Acceptable || !strings.Contains(r.Reason, "rounding") || r.Iterations > 15 || r.Evaluations.Objective > 40 {
		t.Errorf("%v (%s) after %d iterations and %d evaluations", r.Status, r.Reason, r.Iterations, r.Evaluations.Objective)
	}
}

func TestUndefinedStartIsLeftForAPointNearby(t *testing.T) {
	for name, c := range map[string]struct {
		state func(m *model.Model, x []expr)
		want  float64
	}{
		"a logarithm of a free variable": {func(m *model.Model, x []expr) {
			m.Minimize(x[0].Sub(model.Log(x[0])).Add(x[1].Pow(2)))
		}, 1},
		"of its negative": {func(m *model.Model, x []expr) {
			m.Maximize(x[0].Add(model.Log(x[0].Neg())).Sub(x[1].Pow(2)))
		}, -1},
		"two points that coincide": {func(m *model.Model, x []expr) {
			m.Minimize(x[0].Sub(x[1]).Pow(-2).Add(model.SumSquares(x...).Scale(2)))
		}, 2},
	} {
		if r := solve(t, modelled(t, vector{0, 0}, c.state), nil); r.Status != nlp.Optimal || math.Abs(r.Objective-c.want) > 1e-6 {
			t.Errorf("%s: %v with objective %v", name, r.Status, r.Objective)
		}
	}
}

func TestEvaluationErrorNamesTheValueAtFault(t *testing.T) {
	nowhere := modelled(t, vector{1, 2}, func(m *model.Model, x []expr) {
		m.AtMost("fine", x[0], 5)
		m.AtMost("broken", model.Sqrt(x[1].Pow(2).Shift(1).Neg()), 5)
	})
	noSlope := build(nlp.Funcs{Start: vector{1, 2}, CUpper: vector{9, 9}}, first, circle, circle, func(vector) (float64, vector, [][]float64) {
		return 0, vector{0, math.NaN()}, nil
	})
	for want, p := range map[string]nlp.Problem{
		`row "broken" is undefined`:                                       nowhere,
		"the derivative of row 1 with respect to variable 1 is undefined": noSlope,
	} {
		r := solve(t, p, nil)
		if near(t, "x", r.X, vector{1, 2}, 0, 1); r.Status != nlp.EvaluationError || r.Reason != want {
			t.Errorf("%v (%s), want %q", r.Status, r.Reason, want)
		}
	}
}

// From a feasible start, Newton's step overshoots into a higher valley.
func TestFeasiblePointMuchWorseThanAnEarlierOneIsNotReturned(t *testing.T) {
	p := modelled(t, vector{1.4, 1.96}, func(m *model.Model, x []expr) {
		m.Minimize(model.Cos(x[0]).Neg().Add(x[0].Pow(2).Scale(0.01)))
		m.Equal("", x[1].Sub(x[0].Pow(2)), 0)
	})
	first, highest := math.NaN(), math.Inf(-1)
	r := solve(t, p, &framework.Settings{Acceptor: new(credulous), Callback: func(it *framework.Iteration) bool {
		if it.Index == 0 {
			first = it.Objective
		}
		if it.Residuals.Max() <= 1e-6 {
			highest = max(highest, it.Objective)
		}
		return true
	}})
	if highest < first+0.1 {
		t.Fatalf("no run ends in a higher valley: %v from %v", highest, first)
	}
	if r.Objective > first || r.Residuals.Primal > 1e-6 {
		t.Errorf("%v with objective %v, from a feasible start with %v", r.Status, r.Objective, first)
	}
}

// credulous is an acceptor that takes every step.
type credulous struct{}

func (*credulous) Reset(filter.Pair)        {}
func (*credulous) Accept(filter.Trial) bool { return true }

func TestWarmStartAtASolutionStays(t *testing.T) {
	// A rate constant A·exp(−E/T), fitted to rates at four temperatures.
	p := bounded(t, 0, vector{1e8, 8e3}, func(m *model.Model, x []expr) {
		var errors []expr
		for i, temperature := range []float64{320, 350, 380, 400} {
			rate := 1e9 * math.Exp(-9e3/temperature) * (1 + 0.02*float64(i%2))
			errors = append(errors, x[0].Mul(model.Exp(x[1].Scale(-1/temperature))).Scale(1/rate).Shift(-1))
		}
		m.Minimize(model.SumSquares(errors...))
	})
	cold := solve(t, p, nil)
	warm := solve(t, p, &framework.Settings{Start: &cold.Point})
	if cold.Objective > 4e-4 || !isSolution(warm) || warm.Iterations > 2 || warm.Objective > cold.Objective*(1+1e-9) {
		t.Errorf("%v at %v, and then %v at %v after %d iterations", cold.Status, cold.Objective, warm.Status, warm.Objective, warm.Iterations)
	}
}

func TestPlateauOfAnExponentialIsLeft(t *testing.T) {
	// From b = 90, exp(−b·t) is lost in the rounding of 1 at every t.
	saturation := modelled(t, vector{1, 90}, func(m *model.Model, x []expr) {
		var errors []expr
		for _, time := range []float64{1, 2, 3, 5, 8} {
			errors = append(errors, x[0].Mul(model.Exp(x[1].Scale(-time)).Neg().Shift(1)).Shift(200*math.Expm1(-0.5*time)))
		}
		m.Minimize(model.SumSquares(errors...))
	})
	near(t, "x", solve(t, saturation, nil).X, vector{200, 0.5}, 1e-6, 1)

	// A first-order reaction in a warming vessel, by Euler's method, from rates near 1e-12.
	for _, method := range []framework.Method{framework.AutoMethod, framework.SQP} {
		const steps = 60
		var m model.Model
		factor, energy := m.Var("A", 0, inf, 1e9), m.Var("E", 0, inf, 1.7e4)
		c, data := m.Vars("c", 0, inf, slices.Repeat(vector{1}, steps+1)), 1.0
		m.Equal("", c[0], 1)
		var errors []expr
		for k := range steps {
			temperature := 320 + float64(k)
			data /= 1 + 2e8*math.Exp(-8e3/temperature)
			m.Equal("", c[k+1].Sub(c[k]).Add(model.Product(factor, model.Exp(energy.Scale(-1/temperature)), c[k+1])), 0)
			errors = append(errors, c[k+1].Shift(-data))
		}
		m.Minimize(model.SumSquares(errors...))
		p, err := m.Problem()
		if err != nil {
			t.Fatal(err)
		}
		near(t, "A and E", solve(t, p, &framework.Settings{Method: method}).X, vector{2e8, 8e3}, 1e-3, 1)
	}
}
