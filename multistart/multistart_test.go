package multistart_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/multistart"
	"github.com/sqpkit/sqpkit/nlp"
)

var inf = math.Inf(1)

// wells has a minimum at each (±1, ±1) times the units, of which (−1, −1) is the lowest. It
// starts in the highest.
func wells(units [2]float64, bound, sense float64) func() (nlp.Problem, error) {
	return func() (nlp.Problem, error) {
		var m model.Model
		x := m.Var("x", -bound, bound, units[0]).Scale(1 / units[0])
		y := m.Var("y", -bound, bound, units[1]).Scale(1 / units[1])
		f := model.SumSquares(x.Pow(2).Shift(-1), y.Pow(2).Shift(-1)).Add(x.Scale(0.2)).Add(y.Scale(0.1))
		if sense > 0 {
			m.Minimize(f)
		} else {
			m.Maximize(f.Neg())
		}
		return m.Problem()
	}
}

func search(t *testing.T, newProblem func() (nlp.Problem, error), settings *multistart.Settings) *multistart.Result {
	t.Helper()
	r, err := multistart.Solve(t.Context(), newProblem, settings)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestFindsTheBestAndListsTheDistinct(t *testing.T) {
	for _, c := range []struct {
		units        [2]float64
		bound, sense float64
	}{{[2]float64{1, 1}, 2, 1}, {[2]float64{1e-6, 1e5}, inf, 1}, {[2]float64{1e3, 1e-3}, 1e10, -1}} {
		r := search(t, wells(c.units, c.bound, c.sense), &multistart.Settings{Starts: 40})
		if x := r.Best.X; r.Best.Status != nlp.Optimal || x[0] > -c.units[0] || x[1] > -c.units[1] || r.Best != r.Solutions[0].Result {
			t.Errorf("%v: the best is %v at %v", c, r.Best.Status, x)
		}
		count := 0
		for k, s := range r.Solutions {
			if count += s.Count; k > 0 && c.sense*s.Objective <= c.sense*r.Solutions[k-1].Objective {
				t.Errorf("%v: solution %d is out of order", c, k)
			}
		}
		if len(r.Solutions) != 4 || count != 40 || r.Starts != 40 || r.Evaluations.Objective < r.Iterations {
			t.Errorf("%v: %d solutions from %d of %d starts", c, len(r.Solutions), count, r.Starts)
		}
	}
}

func TestSeedAloneDecidesTheBits(t *testing.T) {
	run := func(seed uint64, workers int) *multistart.Result {
		r := search(t, wells([2]float64{1, 1}, 2, 1), &multistart.Settings{Seed: seed, Workers: workers, Local: func() *framework.Settings {
			return &framework.Settings{Hessian: new(framework.BFGS)}
		}})
		r.Elapsed = 0
		for _, s := range r.Solutions {
			s.Elapsed = 0
		}
		return r
	}
	want := run(1, 1)
	if !reflect.DeepEqual(run(1, 2), want) || !reflect.DeepEqual(run(1, 7), want) {
		t.Error("the result depends on the workers")
	}
	if reflect.DeepEqual(run(2, 1), want) {
		t.Error("the result does not depend on the seed")
	}
}

func TestEndOfTheContextKeepsTheBestSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := multistart.Solve(ctx, wells([2]float64{1, 1}, 2, 1), &multistart.Settings{Workers: 1, Progress: func(done int, _ *framework.Result) {
		if done == 3 {
			cancel()
		}
	}})
	if err != nil || r.Starts != 3 || r.Best.Status != nlp.Optimal {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestOtherStartsMendALocalVerdictOfInfeasibility(t *testing.T) {
	r := search(t, func() (nlp.Problem, error) {
		var m model.Model
		x := m.Var("x", -3, 3, 1)
		m.AtMost("", x.Pow(2).Shift(-1).Pow(2).Add(x), -0.5)
		return m.Problem()
	}, nil)
	if r.Best.Status != nlp.Optimal || r.Best.X[0] > 0 {
		t.Errorf("%v at %v", r.Best.Status, r.Best.X)
	}
}

type failing struct{ nlp.Problem }

var errBroken = errors.New("broken")

func (p failing) Objective(x []float64) (float64, error) {
	if x[0] < -1.5 {
		return 0, errBroken
	}
	return p.Problem.Objective(x)
}

func TestErrorKeepsTheSolvesThatEnded(t *testing.T) {
	r, err := multistart.Solve(t.Context(), func() (nlp.Problem, error) {
		p, err := wells([2]float64{1, 1}, 2, 1)()
		return failing{p}, err
	}, nil)
	if !errors.Is(err, errBroken) || r == nil || len(r.Solutions) == 0 {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	good := wells([2]float64{1, 1}, 2, 1)
	shared, _ := good()
	for want, c := range map[string]struct {
		newProblem func() (nlp.Problem, error)
		settings   multistart.Settings
	}{
		"Starts":           {good, multistart.Settings{Starts: -1}},
		"Workers":          {good, multistart.Settings{Workers: -1}},
		"TimeLimit":        {good, multistart.Settings{TimeLimit: -1}},
		"Tolerance":        {good, multistart.Settings{Local: func() *framework.Settings { return &framework.Settings{Tolerance: 2} }}},
		"newProblem is":    {nil, multistart.Settings{}},
		"returned nil":     {func() (nlp.Problem, error) { return nil, nil }, multistart.Settings{}},
		"same value twice": {func() (nlp.Problem, error) { return shared, nil }, multistart.Settings{Workers: 2}},
	} {
		if _, err := multistart.Solve(t.Context(), c.newProblem, &c.settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
