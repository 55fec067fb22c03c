package termination_test

import (
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
)

// at returns the test of min (x₀ − 1)² + 1 + 1e9·x₁ with x₁ ≥ 0, and the iterate (x, 0).
func at(t *testing.T, x float64) (*termination.Test, *iterate.Iterate) {
	t.Helper()
	p := &nlp.Funcs{
		Start: []float64{x, 0}, XLower: []float64{math.Inf(-1), 0},
		F:    func(x []float64) float64 { return (x[0]-1)*(x[0]-1) + 1 + 1e9*x[1] },
		Grad: func(g, x []float64) { g[0], g[1] = 2*(x[0]-1), 1e9 },
	}
	spec := p.Spec()
	problem, err := evaluate.New(p, &spec)
	if err != nil {
		t.Fatal(err)
	}
	arena, test := iterate.Arena{N: 2}, &termination.Test{Problem: problem, Tolerance: 1e-6}
	it := arena.Iterate()
	it.X[0], it.Exact = x, true
	if err := problem.Evaluate(&it.Point); err != nil {
		t.Fatal(err)
	}
	test.Measure(&it)
	return test, &it
}

func TestHeldVariableSetsNoScale(t *testing.T) {
	if test, it := at(t, 5); it.Promised.Max() > test.Tolerance || test.Stationary(it) {
		t.Errorf("far from the solution: promised %v, scaled %v", it.Promised, it.Residuals)
	}
	if test, it := at(t, 1+1e-8); !test.Stationary(it) {
		t.Errorf("at the solution: promised %v, scaled %v", it.Promised, it.Residuals)
	}
}

func TestSettled(t *testing.T) {
	for _, c := range []struct {
		name    string
		x, step float64
		want    bool
	}{
		{"a short step that gains little", 1 + 1e-7, -1e-7, true},
		{"a short step that gains more", 1 + 1e-4, -1e-4, false},
		{"a long step that gains little", 1 + 1e-10, -0.5, false},
		{"a long step that gains nothing", 1, -0.5, true},
	} {
		if test, it := at(t, c.x); test.Settled(it, []float64{c.step, 0}) != c.want {
			t.Errorf("%s: settled is %v", c.name, !c.want)
		}
	}
}

func TestFloorNeedsIteratesThatStandStill(t *testing.T) {
	for norm, want := range map[float64]bool{1e-15: true, 1e-3: false} {
		test, it := at(t, 1+1e-5)
		it.Step.Norm = norm
		var floor termination.Floor
		reached := false
		for range 6 {
			reached = floor.Observe(test, it)
		}
		if reached != want {
			t.Errorf("with steps of %v: reached is %v", norm, reached)
		}
	}
}
