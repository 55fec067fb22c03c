package gonumopt_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/gonumopt"
	"github.com/sqpkit/sqpkit/nlp"
)

// Rosenbrock's function on the unit disc.
func ExampleMinimize() {
	var rosenbrock functions.ExtendedRosenbrock
	p := optimize.Problem{Func: rosenbrock.Func, Grad: rosenbrock.Grad}
	result, err := gonumopt.Minimize(context.Background(), p, []float64{0, 0}, &gonumopt.Constraints{
		XLower: []float64{0, 0},
		Func:   func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] },
		CUpper: []float64{1},
	}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v at %.4f, with multiplier %.4f\n", result.Status, result.X, result.Y[0])
	// Output: optimal at [0.7864 0.6177], with multiplier -0.1215
}

// nearest is the squared distance to (3, 4).
func nearest() optimize.Problem {
	return optimize.Problem{
		Func: func(x []float64) float64 { return (x[0]-3)*(x[0]-3) + (x[1]-4)*(x[1]-4) },
		Grad: func(g, x []float64) { g[0], g[1] = 2*(x[0]-3), 2*(x[1]-4) },
		Hess: func(h *mat.SymDense, _ []float64) { h.SetSym(0, 0, 2); h.SetSym(1, 1, 2) },
	}
}

func circle() *gonumopt.Constraints {
	return &gonumopt.Constraints{
		CLower: []float64{1}, CUpper: []float64{1},
		Func: func(c, x []float64) { c[0] = floats.Dot(x, x) },
		Jac:  func(j *mat.Dense, x []float64) { j.SetRow(0, []float64{2 * x[0], 2 * x[1]}) },
		Hess: func(h *mat.SymDense, _, w []float64) { h.SetSym(0, 0, 2*w[0]); h.SetSym(1, 1, 2*w[0]) },
	}
}

func TestUsesTheDerivativesThatItHas(t *testing.T) {
	firstOrder := circle()
	firstOrder.Hess = nil
	for name, c := range map[string]struct {
		p           optimize.Problem
		constraints *gonumopt.Constraints
		x           []float64
		exact       bool
	}{
		"no constraints":         {nearest(), nil, []float64{3, 4}, true},
		"bounds":                 {nearest(), &gonumopt.Constraints{XUpper: []float64{2, 9}}, []float64{2, 4}, true},
		"both Hessians":          {nearest(), circle(), []float64{0.6, 0.8}, true},
		"no Hessian of the rows": {nearest(), firstOrder, []float64{0.6, 0.8}, false},
		"values only":            {optimize.Problem{Func: nearest().Func}, circle(), []float64{0.6, 0.8}, false},
	} {
		r, err := gonumopt.Minimize(t.Context(), c.p, []float64{1, 0.5}, c.constraints, nil)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if r.Status != nlp.Optimal || !floats.EqualApprox(r.X, c.x, 1e-5) || r.SecondOrder != c.exact || c.exact && r.Iterations > 6 {
			t.Errorf("%s: %v at %v after %d iterations, second order %v", name, r.Status, r.X, r.Iterations, r.SecondOrder)
		}
	}
}

func TestStatusEndsTheSolve(t *testing.T) {
	for _, want := range []error{nil, errors.New("the simulator is gone")} {
		p, seen := nearest(), 0
		p.Status = func() (optimize.Status, error) {
			if seen == 0 {
				return optimize.NotTerminated, nil
			}
			return optimize.Failure, want
		}
		settings := &framework.Settings{Callback: func(*framework.Iteration) bool { seen++; return true }}
		r, err := gonumopt.Minimize(t.Context(), p, []float64{1, 0.5}, circle(), settings)
		if !errors.Is(err, want) || r.Status != nlp.Canceled || seen != 2 {
			t.Errorf("%v with error %v after %d iterates, want canceled with %v after 2", r.Status, err, seen, want)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	x := []float64{1, 1}
	for want, c := range map[string]struct {
		p           optimize.Problem
		start       []float64
		constraints gonumopt.Constraints
	}{
		"Problem.Func is nil":     {start: x},
		"start is empty":          {p: nearest()},
		"Constraints.Func is nil": {nearest(), x, gonumopt.Constraints{CLower: x}},
		"are both empty":          {nearest(), x, gonumopt.Constraints{Func: circle().Func}},
		"XScale has length 1":     {nearest(), x, gonumopt.Constraints{XScale: x[:1]}},
		"CScale has length 2":     {nearest(), x, gonumopt.Constraints{CScale: x}},
		"ObjectiveScale is -1":    {nearest(), x, gonumopt.Constraints{ObjectiveScale: -1}},
		"XLower has length 1":     {nearest(), x, gonumopt.Constraints{XLower: x[:1]}},
	} {
		if _, err := gonumopt.Minimize(t.Context(), c.p, c.start, &c.constraints, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
