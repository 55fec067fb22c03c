package elastic_test

import (
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

var _ qp.Resolver = new(elastic.Solver)

func TestBadInputNamesTheField(t *testing.T) {
	good := &qp.Problem{H: diagonal(1), G: v{1}}
	for _, c := range []struct {
		field    string
		solver   *elastic.Solver
		problem  *qp.Problem
		settings *qp.Settings
	}{
		{"problem", &elastic.Solver{}, nil, nil},
		{"Relaxation", &elastic.Solver{Relaxation: 7}, good, nil},
		{"Penalty", &elastic.Solver{Penalty: math.NaN()}, good, nil},
		{"Tolerance", &elastic.Solver{}, good, &qp.Settings{Tolerance: -1}},
		{"X has length", &elastic.Solver{}, good, &qp.Settings{Start: &qp.Point{X: v{1, 2}}}},
		{"XLower[0]", &elastic.Solver{}, &qp.Problem{G: v{1}, XLower: v{1}, XUpper: v{0}}, nil},
	} {
		if err := c.solver.Solve(t.Context(), new(qp.Result), c.problem, c.settings); err == nil || !strings.Contains(err.Error(), c.field) {
			t.Errorf("got %v, want an error about %s", err, c.field)
		}
	}
}

// faulty is a back end that calls a function after each solve.
type faulty struct {
	counter
	after func(dst []float64) error
}

func (f *faulty) SolveTo(dst, rhs []float64) error {
	return errors.Join(f.counter.SolveTo(dst, rhs), f.after(dst))
}

func TestFaultsOfTheBackEnd(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Linear, 30, 20, 1).Problem
	with := func(fault func([]float64) error) *elastic.Solver { return &elastic.Solver{KKT: &faulty{after: fault}} }

	broken := errors.New("broken")
	if err := with(func([]float64) error { return broken }).Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, broken) {
		t.Errorf("got %v, want the back end's error", err)
	}
	for name, fault := range map[string]func([]float64) error{
		"singular": func([]float64) error { return kktsolve.ErrSingular },
		"NaN":      func(dst []float64) error { dst[0] = math.NaN(); return nil },
		"uphill":   func(dst []float64) error { floats.Scale(-1, dst); return nil },
		"no step":  func(dst []float64) error { clear(dst); return nil },
	} {
		if r := solve(t, with(fault), p, nil); r.Status != nlp.Stalled || slices.ContainsFunc(r.X, math.IsNaN) {
			t.Errorf("%s: %v at %v, want stalled at a finite point", name, r.Status, r.X)
		}
	}
}

func TestCancellationKeepsTheLatestPoint(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Linear, 30, 20, 1)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	kkt := new(faulty)
	kkt.after = func([]float64) error {
		if kkt.solves > 30 {
			cancel()
		}
		return nil
	}
	s, r := &elastic.Solver{KKT: kkt}, new(qp.Result)
	if err := s.Solve(ctx, r, c.Problem, nil); err != nil || r.Status != nlp.Canceled || r.Iterations == 0 || r.Exact {
		t.Fatalf("%v after %d iterations, %v", r.Status, r.Iterations, err)
	}
	if err := errors.Join(s.Resolve(t.Context(), r, c.Problem, nil), c.Check(r, 1e-6)); err != nil {
		t.Errorf("going on: %v", err)
	}
}

func TestOneLogRecordPerIteration(t *testing.T) {
	core, logs := observer.New(zap.DebugLevel)
	r := solve(t, new(elastic.Solver), qptest.New(qptest.Planted, qptest.Linear, 10, 8, 1).Problem, &qp.Settings{Logger: zap.New(core)})
	if logs.Len() != r.Iterations {
		t.Fatalf("%d records for %d iterations", logs.Len(), r.Iterations)
	}
	want := []string{"held", "iteration", "kind", "objective", "regularization", "relaxed", "step", "violation"}
	if got := slices.Sorted(maps.Keys(logs.All()[0].ContextMap())); !slices.Equal(got, want) {
		t.Errorf("fields %v, want %v", got, want)
	}
}

func TestResolveRecoversFromOverflow(t *testing.T) {
	for seed := range 20 {
		c := qptest.New(qptest.Planted, qptest.Linear, 6, 4, uint64(seed))
		huge := *c.Problem
		huge.G = slices.Repeat(v{1e308, -1e308}, 3)
		var s elastic.Solver
		var r qp.Result
		if err := errors.Join(s.Solve(t.Context(), &r, &huge, nil), s.Resolve(t.Context(), &r, c.Problem, nil), c.Check(&r, 1e-6)); err != nil {
			t.Errorf("seed %d: %v", seed, err)
		}
	}
}

func TestIterationsAreReportedOnError(t *testing.T) {
	lp := qptest.New(qptest.Planted, qptest.Linear, 30, 20, 1).Problem
	broken, kkt := errors.New("broken"), new(faulty)
	kkt.after = func([]float64) error {
		if kkt.solves > 30 {
			return broken
		}
		return nil
	}
	// The concave variable starts fixed, and is freed after a step in the other.
	concave := &qp.Problem{H: diagonal(1, -1), G: v{-1, -1}, XLower: v{-9, 0}, XUpper: v{9, 1}}
	start := &qp.Point{Working: qp.WorkingSet{X: []qp.Side{qp.Free, qp.Lower}}}
	for _, c := range []struct {
		solver   *elastic.Solver
		problem  *qp.Problem
		settings qp.Settings
		want     error
	}{
		{&elastic.Solver{KKT: kkt}, lp, qp.Settings{}, broken},
		{&elastic.Solver{}, concave, qp.Settings{Convex: true, Start: start}, qp.ErrNonconvex},
	} {
		core, logs := observer.New(zap.DebugLevel)
		c.settings.Logger = zap.New(core)
		var r qp.Result
		err := c.solver.Solve(t.Context(), &r, c.problem, &c.settings)
		if !errors.Is(err, c.want) || r.Iterations == 0 || r.Iterations != logs.Len() {
			t.Errorf("got %v after %d iterations, want %v after the %d logged", err, r.Iterations, c.want, logs.Len())
		}
		err = c.solver.Solve(t.Context(), &r, c.problem, &qp.Settings{Tolerance: -1})
		if err == nil || r.Iterations != 0 {
			t.Errorf("bad settings give %v after %d iterations, want an error after none", err, r.Iterations)
		}
	}
}
