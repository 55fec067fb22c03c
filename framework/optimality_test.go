package framework_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func TestSmallProductsMustNotAddUp(t *testing.T) {
	// Each variable's complementarity is within the tolerance at the start.
	const n = 100
	ones := slices.Repeat(vector{1}, n)
	p := build(nlp.Funcs{Start: slices.Repeat(vector{5e-7}, n), XLower: make(vector, n)}, second, quadric(ones, nil, ones))
	if r := solve(t, p, nil); r.Objective > 1e-5 {
		t.Errorf("%v with objective %v", r.Status, r.Objective)
	}
}

func TestTinyRowIsHeldInItsOwnUnits(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{3}, CLower: vector{4e-8}, CUpper: vector{4e-8}}, second, linear(), quadric(vector{1e-8}, nil, nil))
	near(t, "x", solve(t, p, nil).X, vector{2}, 1e-3, 1)
}

func TestInteriorPointNearABoundHasItsMultiplier(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{1e-4, 0}, XLower: vector{0, 0}, XScale: vector{1, 1}, ObjectiveScale: 1}, first, linear(1e-3, 1))
	r := solve(t, p, nil)
	if near(t, "z", r.Z, vector{1e-3, 1}, 1e-12, 1); r.Status != nlp.Optimal || r.Iterations != 0 {
		t.Errorf("%v after %d iterations", r.Status, r.Iterations)
	}
}

func TestLimitAfterLeavingASaddleReturnsTheLowerPoint(t *testing.T) {
	r := solve(t, build(nlp.Funcs{Start: vector{0, 0}}, second, doubleWells), &framework.Settings{MaxIterations: 1})
	if r.Status != nlp.IterationLimit || r.SecondOrder || r.Objective >= 17 {
		t.Errorf("%v with objective %v, second order %v", r.Status, r.Objective, r.SecondOrder)
	}
}

func TestSaddleIsLeftOnceIfThatGainsNothing(t *testing.T) {
	// −x² falls away from the origin, and the row's linearisation there allows it.
	// The row itself holds nowhere else.
	p := build(nlp.Funcs{Start: vector{0}, CUpper: vector{0}}, second, quadric(vector{-1e-3}, nil, nil), quadric(vector{1}, nil, nil))
	var steps []framework.Iteration
	r := solve(t, p, record(&steps, framework.Settings{Globalization: framework.TrustRegion}))
	departures := 0
	for _, it := range steps {
		if it.Step == framework.CurvatureStep {
			departures++
		}
	}
	if r.Status != nlp.Optimal || departures != 1 || r.SecondOrder {
		t.Errorf("%v after %d departures, second order %v", r.Status, departures, r.SecondOrder)
	}
}

func TestSaddleIsLeftWithoutALargeViolation(t *testing.T) {
	// At the origin the row is slack and level, so nothing warns of its steep rise.
	p := modelled(t, vector{0}, func(m *model.Model, x []expr) {
		m.Minimize(x[0].Pow(2).Neg())
		m.AtMost("", model.Exp(x[0].Pow(2).Scale(40)), 2)
	})
	var steps []framework.Iteration
	r := solve(t, p, record(&steps, framework.Settings{}))
	if first := steps[1]; first.Step != framework.CurvatureStep || first.Pair.Violation > 1 {
		t.Errorf("the first step is %v, to a violation of %v", first.Step, first.Pair.Violation)
	}
	near(t, "objective", vector{r.Objective}, vector{-math.Ln2 / 40}, 1e-6, 1)
}

func TestStalledPointIsTestedWithFreshMultipliers(t *testing.T) {
	p := modelled(t, vector{2, 0}, func(m *model.Model, x []expr) {
		m.Minimize(model.Cosh(x[0]).Add(model.Cosh(x[1])))
		m.AtLeast("line", x[0].Add(x[1]), 2)
	})
	doubled := tampered(func(r *qp.Result) { r.Y[0] *= 2 })
	r := solve(t, p, &framework.Settings{QP: forSteps{doubled}, Globalization: framework.Filter})
	if near(t, "y", r.Y, vector{math.Sinh(1)}, 1e-6, 1); r.Status != nlp.Optimal {
		t.Error(r.Status)
	}
}

func TestCurvatureIsCheckedAtTheFinalPoint(t *testing.T) {
	// The first QP is convex, and its step lands on the saddle at (2, 0), where the
	// row's new multiplier makes the Lagrangian concave in x₁.
	r := solve(t, modelled(t, vector{0, 0}, func(m *model.Model, x []expr) {
		m.Minimize(model.SumSquares(x...))
		m.AtLeast("", x[0].Add(x[1].Pow(2)), 2)
	}), nil)
	if near(t, "objective", vector{r.Objective}, vector{1.75}, 1e-6, 1); !r.SecondOrder {
		t.Error("the minimum is not marked as of second order")
	}
}
