package scaling_test

import (
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/scaling"
	"github.com/sqpkit/sqpkit/nlp"
)

var inf = math.Inf(1)

// choose returns the scaler of p, with its start in the units chosen there.
func choose(t *testing.T, p *nlp.Funcs) (*scaling.Scaler, *iterate.Iterate) {
	t.Helper()
	spec := p.Spec()
	problem, err := evaluate.New(p, &spec)
	if err != nil {
		t.Fatal(err)
	}
	s := &scaling.Scaler{Problem: problem, Arena: &iterate.Arena{N: problem.N, M: problem.M}, Hessian: &hessian.Source{Problem: problem}}
	arena := iterate.Arena{N: problem.N, M: problem.M}
	it := arena.Iterate()
	copy(it.X, p.Start)
	if err := problem.Evaluate(&it.Point); err != nil {
		t.Fatal(err)
	}
	s.Choose(&it)
	return s, &it
}

func wantAbout(t *testing.T, name string, got, want float64) {
	t.Helper()
	if got < want/4 || got > 4*want {
		t.Errorf("the unit of %s is %v, want about %v", name, got, want)
	}
}

func TestWellScaledProblemKeepsItsUnits(t *testing.T) {
	s, it := choose(t, &nlp.Funcs{
		Start: []float64{0.5, 3, 0, 1e-9}, CUpper: []float64{2},
		F: func(x []float64) float64 { return x[0]*x[1] + x[2] + x[3] },
		C: func(c, x []float64) { c[0] = x[0] + 10*x[1] + x[2] + x[3] },
	})
	if it.Units != &s.Problem.User {
		t.Errorf("the units are %v", *it.Units)
	}
}

func TestUnitsFollowTheEvidence(t *testing.T) {
	_, it := choose(t, &nlp.Funcs{
		Start: []float64{1e6, 1e-7, 0, 0, 0}, XLower: []float64{-inf, -inf, -1e10, 0, 0}, XUpper: []float64{inf, inf, 1e10, 1e-5, inf},
		CUpper: []float64{0},
		F:      func(x []float64) float64 { return 1e-6*x[0] + 1e7*x[1] + 1e4*x[2] + 1e9*x[4] },
		C:      func(c, x []float64) { c[0] = 1e-12*x[0] - 10*x[1] },
	})
	u := it.Units
	wantAbout(t, "a large start", u.X[0], 1e6)
	wantAbout(t, "a small start", u.X[1], 1e-7)
	wantAbout(t, "a zero start with a steep slope and far bounds", u.X[2], 1e-4)
	wantAbout(t, "a zero start between near bounds", u.X[3], 1e-5)
	wantAbout(t, "a small row", u.C[0], 1e-6)
	wantAbout(t, "an objective with a large idle cost", u.F, 1)
	if x := it.X[0] * u.X[0]; x != 1e6 {
		t.Errorf("the start has moved to %v", x)
	}
}

func TestUnitsFollowAVariableThatGrows(t *testing.T) {
	s, it := choose(t, &nlp.Funcs{Start: []float64{1}, F: func(x []float64) float64 { return -math.Log(x[0]) }})
	for _, c := range []struct {
		x       float64
		revised bool
	}{{100, false}, {1e5, true}} {
		it.X[0] = c.x
		if err := s.Problem.Evaluate(&it.Point); err != nil {
			t.Fatal(err)
		}
		if got := s.Revise(it, false); got != c.revised {
			t.Errorf("at %v: revised is %v", c.x, got)
		}
	}
	wantAbout(t, "x", it.Units.X[0], 1e5)
}

func TestViolationThatIsOnlyRoundingShowsNoSize(t *testing.T) {
	target := []float64{1, math.Sin(math.Pi)}
	_, it := choose(t, &nlp.Funcs{
		Start: []float64{0, 0}, CLower: target, CUpper: target,
		F: func([]float64) float64 { return 0 },
		C: func(c, x []float64) { copy(c, x) },
	})
	wantAbout(t, "x₁", it.Units.X[1], 1)
}
