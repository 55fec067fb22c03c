package framework_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

func TestLimitsReturnTheLatestPoint(t *testing.T) {
	var steps []framework.Iteration
	solveBuiltin(t, "hs71", record(&steps, framework.Settings{}))

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for name, c := range map[string]struct {
		ctx      context.Context
		settings framework.Settings
		status   nlp.Status
		index    int
	}{
		"iterations": {t.Context(), framework.Settings{MaxIterations: 2}, nlp.IterationLimit, 2},
		"time":       {t.Context(), framework.Settings{TimeLimit: time.Nanosecond}, nlp.TimeLimit, 0},
		"callback": {t.Context(), framework.Settings{Callback: func(it *framework.Iteration) bool {
			return it.Index < 3
		}}, nlp.Canceled, 3},
		"context": {ctx, framework.Settings{Callback: func(it *framework.Iteration) bool {
			if it.Index == 1 {
				cancel()
			}
			return true
		}}, nlp.Canceled, 1},
	} {
		r, err := framework.Solve(c.ctx, builtin(t, "hs71"), &c.settings)
		if err != nil {
			t.Fatal(err)
		}
		want := steps[c.index]
		if r.Status != c.status || r.Iterations != c.index || r.Objective != want.Objective ||
			r.Residuals.Primal != want.Residuals.Primal || math.IsInf(r.Residuals.Max(), 0) {
			t.Errorf("%s: got %+v, want %v at %+v", name, r, c.status, want)
		}
	}
}

func TestCancelInsideTheQP(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, err := framework.Solve(ctx, builtin(t, "qp-polygon"), nil)
	if err != nil || r.Status != nlp.Canceled || math.IsInf(r.Residuals.Max(), 0) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestLogRecords(t *testing.T) {
	core, logs := observer.New(zap.DebugLevel)
	r := solveBuiltin(t, "hs71", &framework.Settings{Logger: zap.New(core)})
	outer := logs.FilterLevelExact(zap.InfoLevel).All()
	if len(outer) != r.Iterations+1 {
		t.Fatalf("%d Info records for %d iterations and the start", len(outer), r.Iterations)
	}
	if inner := logs.FilterLevelExact(zap.DebugLevel).Len(); inner < r.InnerIterations || inner == 0 {
		t.Errorf("%d Debug records for %d inner iterations", inner, r.InnerIterations)
	}
	last := outer[r.Iterations].ContextMap()
	want := []string{
		"barrier", "complementarity", "dual", "inner_iterations", "iteration", "objective", "primal",
		"shift", "step", "step_length", "step_norm", "trials",
	}
	if got := slices.Sorted(maps.Keys(last)); !slices.Equal(got, want) || last["objective"] != r.Objective {
		t.Errorf("last record: %v", last)
	}
}

// failing is a problem whose objective fails below a level.
type failing struct {
	*nlp.Funcs
	err error
}

func (p failing) Objective(x vector) (float64, error) {
	if x[0] <= 0 || x[1] <= 0 {
		return 0, p.err
	}
	return p.Funcs.Objective(x)
}

func TestCallbackErrors(t *testing.T) {
	p := build(nlp.Funcs{Start: vector{3, 3}}, second, logs(vector{-1, -4}, vector{5, 5}))
	near(t, "x", solve(t, failing{p, nlp.ErrUndefined}, nil).X, vector{0.2, 0.8}, 1e-6, 1)

	broken := errors.New("the simulator is down")
	r, err := framework.Solve(t.Context(), failing{p, broken}, nil)
	if !errors.Is(err, broken) || r.Status != nlp.Unsolved || !slices.Equal(r.X, p.Start) {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	type edit func(*nlp.Funcs, *framework.Settings)
	for want, spoil := range map[string]edit{
		"Start[1]":      func(p *nlp.Funcs, _ *framework.Settings) { p.Start[1] = math.NaN() },
		"XLower has":    func(p *nlp.Funcs, _ *framework.Settings) { p.XLower = vector{0} },
		"CLower[0] = 3": func(p *nlp.Funcs, _ *framework.Settings) { p.CLower = vector{3} },
		"Funcs.F":       func(p *nlp.Funcs, _ *framework.Settings) { p.F = nil },
		"Funcs.C":       func(p *nlp.Funcs, _ *framework.Settings) { p.C = nil },
		"jacobian: the operator is nil": func(p *nlp.Funcs, _ *framework.Settings) {
			p.Jac = func(vector) nlp.Matrix { return nil }
		},
		"jacobian: matrix is 1×3": func(p *nlp.Funcs, _ *framework.Settings) {
			p.Jac = func(vector) nlp.Matrix { return matrix(vector{1, 2, 3}) }
		},
		"Transpose": func(p *nlp.Funcs, _ *framework.Settings) {
			p.Jac = func(vector) nlp.Matrix { return nlp.Products{Forward: func(_, _ vector) {}} }
		},
		"both triangles": func(p *nlp.Funcs, _ *framework.Settings) {
			p.Hess = func(vector, float64, vector) nlp.Operator { return matrix(vector{2, 0}, vector{1, 2}) }
		},
		"Tolerance":         func(_ *nlp.Funcs, s *framework.Settings) { s.Tolerance = -1 },
		"MaxIterations":     func(_ *nlp.Funcs, s *framework.Settings) { s.MaxIterations = -1 },
		"Globalization":     func(_ *nlp.Funcs, s *framework.Settings) { s.Globalization = 9 },
		"warm start: Y has": func(_ *nlp.Funcs, s *framework.Settings) { s.Start = &qp.Point{Y: vector{1, 2}} },
	} {
		p, settings := build(nlp.Funcs{Start: vector{1, 1}, CUpper: vector{1}}, second, linear(1, 2), circle), new(framework.Settings)
		spoil(p, settings)
		if _, err := framework.Solve(t.Context(), p, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
