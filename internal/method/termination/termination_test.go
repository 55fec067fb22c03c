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

func TestLargeTermsDoNotHideTheViolationThatCarriesTheFall(t *testing.T) {
	// min t subject to t = (a − b)², where a and b are huge and nearly equal.
	p := &nlp.Funcs{
		Start: make([]float64, 3), CLower: []float64{0}, CUpper: []float64{0},
		F:    func(x []float64) float64 { return x[0] },
		Grad: func(g, _ []float64) { g[0], g[1], g[2] = 1, 0, 0 },
		C:    func(c, x []float64) { c[0] = x[0] - (x[1]-x[2])*(x[1]-x[2]) },
		Jac: func(x []float64) nlp.Matrix {
			d := 2 * (x[1] - x[2])
			return &nlp.Sparse{Rows: 1, Cols: 3, Ptr: []int{0, 3}, Ind: []int{0, 1, 2}, Val: []float64{1, -d, d}}
		},
	}
	spec := p.Spec()
	problem, err := evaluate.New(p, &spec)
	if err != nil {
		t.Fatal(err)
	}
	arena, test := iterate.Arena{N: 3, M: 1}, &termination.Test{Problem: problem, Tolerance: 1e-6}
	it := arena.Iterate()
	copy(it.X, []float64{-1e21, 1e22, 1e22 + 1e9})
	if err := problem.Evaluate(&it.Point); err != nil {
		t.Fatal(err)
	}
	problem.SetUnits(&iterate.Units{X: []float64{0x1p70, 0x1p73, 0x1p73}, C: []float64{0x1p104}, F: 0x1p70}, &it)
	if test.Measure(&it); it.Residuals.Primal > test.Tolerance || test.Unbounded(&it) {
		t.Errorf("the primal residual is %v, and unbounded is %v", it.Residuals.Primal, test.Unbounded(&it))
	}
}
