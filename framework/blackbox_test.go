package framework_test

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// box is a smooth problem with a known optimum, to be solved by its values alone.
type box struct {
	name  string
	funcs nlp.Funcs
	best  float64
}

func boxes() []box {
	return []box{
		{"hs71", nlp.Funcs{
			Start: []float64{1, 5, 5, 1}, XLower: []float64{1, 1, 1, 1}, XUpper: []float64{5, 5, 5, 5},
			CLower: []float64{25, 40}, CUpper: []float64{math.Inf(1), 40},
			F: func(x []float64) float64 { return x[2] + x[0]*x[3]*(x[0]+x[1]+x[2]) },
			C: func(c, x []float64) {
				c[0], c[1] = 1, 0
				for _, v := range x {
					c[0], c[1] = c[0]*v, c[1]+v*v
				}
			},
		}, 17.0140173},
		{"valley", nlp.Funcs{
			Start: []float64{-1.2, 1},
			F:     func(x []float64) float64 { return 3 + (1-x[0])*(1-x[0]) + 100*(x[1]-x[0]*x[0])*(x[1]-x[0]*x[0]) },
		}, 3},
		// The objective is zero at the start, so its noise there is all that it shows.
		{"ball", nlp.Funcs{
			Start: []float64{0, 0, 0}, CUpper: []float64{9},
			F: func(x []float64) float64 { return x[0] + 2*x[1] - 2*x[2] },
			C: func(c, x []float64) { c[0] = x[0]*x[0] + x[1]*x[1] + x[2]*x[2] },
		}, -9},
		// Every variable starts on the wrong bound, where a slope of the wrong sign would hold it.
		{"corner", nlp.Funcs{
			Start: []float64{1, 1}, XLower: []float64{1, 1}, XUpper: []float64{2, 3},
			F: func(x []float64) float64 { return 1.7 - 0.1*x[0] - 0.2*math.Sqrt(x[1]) },
		}, 1.5 - 0.2*math.Sqrt(3)},
	}
}

// blurred returns p with each value v at x replaced by blur(v, u), where u is scattered over [−1, 1].
func blurred(p nlp.Funcs, blur func(v, u float64) float64) *nlp.Funcs {
	scatter := func(x []float64, i int) float64 {
		h := fnv.New64a()
		_, _ = fmt.Fprint(h, i, x, i)
		return float64(h.Sum64()*0x9e3779b97f4a7c15>>11)/(1<<52) - 1
	}
	f, rows := p.F, p.C
	p.F = func(x []float64) float64 { return blur(f(x), scatter(x, -1)) }
	if rows != nil {
		p.C = func(c, x []float64) {
			rows(c, x)
			for i, v := range c {
				c[i] = blur(v, scatter(x, i))
			}
		}
	}
	return &p
}

func additive(level float64) func(v, u float64) float64 {
	return func(v, u float64) float64 { return v + level*u }
}

// joined returns p with one function for all its values.
func joined(p nlp.Funcs) *nlp.Funcs {
	if f, rows := p.F, p.C; rows != nil {
		p.F, p.C, p.FC = nil, nil, func(c, x []float64) float64 {
			rows(c, x)
			return f(x)
		}
	}
	return &p
}

// visits records the points at which a problem's functions are called.
type visits struct {
	sync.Mutex
	f, c []string
}

func (v *visits) watch(p nlp.Funcs) *nlp.Funcs {
	note := func(list *[]string, x []float64) {
		v.Lock()
		defer v.Unlock()
		*list = append(*list, fmt.Sprint(x))
	}
	f, rows := p.F, p.C
	p.F = func(x []float64) float64 { note(&v.f, x); return f(x) }
	if rows != nil {
		p.C = func(c, x []float64) { note(&v.c, x); rows(c, x) }
	}
	return &p
}

func distinct(points []string) int { return len(slices.Compact(slices.Sorted(slices.Values(points)))) }

func TestNoPointIsEvaluatedTwice(t *testing.T) {
	for _, b := range boxes() {
		for _, level := range []float64{0, 1e-6} {
			for _, joint := range []bool{false, true} {
				var v visits
				p := v.watch(*blurred(b.funcs, additive(level)))
				if joint {
					p = joined(*p)
				}
				r, err := framework.Solve(context.Background(), p, nil)
				if err != nil {
					t.Fatal(err)
				}
				if n := len(v.f); distinct(v.f) != n || r.Evaluations.Objective != n || b.funcs.C != nil && !slices.Equal(v.f, v.c) {
					t.Errorf("%s, noise %g, joint %v: %d and %d calls at %d points, counted as %+v", b.name, level, joint, n, len(v.c), distinct(v.f), r.Evaluations)
				}
			}
		}
	}
}

func TestForwardDifferencesHalveTheCost(t *testing.T) {
	b := boxes()[0]
	r := solve(t, &b.funcs, nil)
	if r.Status != nlp.Optimal || math.Abs(r.Objective-b.best) > 1e-6 || r.Evaluations.Objective > 35 {
		t.Errorf("%v at %v after %d points", r.Status, r.Objective, r.Evaluations.Objective)
	}
}

// A slope of first order is out by half the curvature times the step, which here is 0.06.
func TestTheEndTurnsToCentralDifferences(t *testing.T) {
	r := solve(t, &nlp.Funcs{Start: []float64{1.5}, F: func(x []float64) float64 { return 1 + 1e6*(x[0]-1)*(x[0]-1) }}, nil)
	if !(math.Abs(r.X[0]-1) < 1e-10) {
		t.Errorf("%v at 1%+g", r.Status, r.X[0]-1)
	}
}

func TestNoiseEndsASolvePromptly(t *testing.T) {
	for name, c := range map[string]struct {
		blur     func(v, u float64) float64
		accuracy float64
	}{
		"1e-8":     {additive(1e-8), 1e-5},
		"1e-6":     {additive(1e-6), 1e-4},
		"1e-4":     {additive(1e-4), 1e-2},
		"relative": {func(v, u float64) float64 { return v * (1 + 1e-7*u) }, 1e-4},
		"single":   {func(v, _ float64) float64 { return float64(float32(v)) }, 1e-4},
		"printed":  {func(v, _ float64) float64 { return math.Round(v*1e6) / 1e6 }, 1e-4},
	} {
		for _, b := range boxes() {
			for _, g := range []framework.Globalization{framework.Auto, framework.Merit, framework.TrustRegion} {
				runs := 0
				r := solve(t, blurred(b.funcs, c.blur), &framework.Settings{Globalization: g, Callback: func(it *framework.Iteration) bool {
					if it.Step == framework.StartStep {
						runs++
					}
					return true
				}})
				gap := b.funcs.F(r.X) - b.best
				said := r.Status == nlp.Acceptable && strings.Contains(r.Reason, "noise") || r.Status == nlp.Optimal && math.Abs(gap) < 1e-6
				if !said || math.Abs(gap) > c.accuracy || r.Evaluations.Objective > 600 || runs > 1 {
					t.Errorf("%s, %s, %v: %v (%s), off by %.1e after %d points in %d runs", b.name, name, g, r.Status, r.Reason, gap, r.Evaluations.Objective, runs)
				}
			}
		}
	}
}

func TestGivenNoise(t *testing.T) {
	b := boxes()[0]
	p := blurred(b.funcs, additive(1e-5))
	estimated := solve(t, p, nil)
	p.ObjectiveNoise, p.CNoise = 1e-5, []float64{1e-5, 1e-5}
	r := solve(t, p, nil)
	if r.Status != nlp.Acceptable || math.Abs(b.funcs.F(r.X)-b.best) > 1e-4 || r.Evaluations.Objective >= estimated.Evaluations.Objective {
		t.Errorf("%v at %v after %d points; %d without the noise given", r.Status, r.Objective, r.Evaluations.Objective, estimated.Evaluations.Objective)
	}

	// Noise in the values does not spoil derivatives that are given.
	smooth := nlp.Complete(&b.funcs)
	p.Grad = func(dst, x []float64) { _ = smooth.Gradient(dst, x) }
	p.Jac = func(x []float64) nlp.Matrix { j, _ := smooth.Jacobian(x); return j }
	p.CNoise = []float64{1e-3, 1e-3}
	p.C = blurred(b.funcs, additive(1e-3)).C
	if r := solve(t, p, nil); r.Status != nlp.Acceptable || math.Abs(b.funcs.F(r.X)-b.best) > 1e-2 || r.Evaluations.Objective > 60 {
		t.Errorf("with derivatives: %v at %v after %d points", r.Status, r.Objective, r.Evaluations.Objective)
	}
}

func TestAKinkIsNotNoise(t *testing.T) {
	r := solve(t, &nlp.Funcs{Start: []float64{2, -3}, F: func(x []float64) float64 {
		return math.Abs(x[0]-0.3) + 5*math.Abs(x[1]-x[0]*x[0])
	}}, nil)
	if strings.Contains(r.Reason, "noise") {
		t.Errorf("%v: %s", r.Status, r.Reason)
	}
}

func TestMaxEvaluations(t *testing.T) {
	for _, b := range boxes()[:3] {
		needed := solve(t, &b.funcs, nil).Evaluations.Objective
		for limit := 1; limit <= needed; limit += 1 + limit/10 {
			var v visits
			best := math.Inf(1)
			r := solve(t, v.watch(b.funcs), &framework.Settings{MaxEvaluations: limit, Workers: limit % 3, Callback: func(it *framework.Iteration) bool {
				if it.Residuals.Primal == 0 {
					best = min(best, it.Objective)
				}
				return true
			}})
			if len(v.f) > limit || r.Objective > best || r.Objective != b.funcs.F(r.X) {
				t.Errorf("%s, limit %d: %d calls, and %v where the best iterate had %v", b.name, limit, len(v.f), r.Objective, best)
			}
			if limit < needed && (r.Status != nlp.IterationLimit || !strings.Contains(r.Reason, "evaluations")) {
				t.Errorf("%s, limit %d: %v (%s)", b.name, limit, r.Status, r.Reason)
			}
		}
	}
	if r := solve(t, builtin(t, "hs71"), &framework.Settings{MaxEvaluations: 3}); r.Status != nlp.IterationLimit || r.Evaluations.Objective != 3 {
		t.Errorf("with derivatives: %v after %+v", r.Status, r.Evaluations)
	}
}

func TestWorkersGiveTheSameBits(t *testing.T) {
	for _, b := range boxes() {
		for _, level := range []float64{0, 1e-6} {
			p := joined(*blurred(b.funcs, additive(level)))
			want := solve(t, p, nil)
			for _, workers := range []int{2, 7} {
				got := solve(t, p, &framework.Settings{Workers: workers})
				if got.Elapsed = want.Elapsed; !reflect.DeepEqual(got, want) {
					t.Errorf("%s, noise %g, %d workers: %+v, want %+v", b.name, level, workers, got, want)
				}
			}
		}
	}
}

// The first probes wait for each other, which only concurrent calls can do.
func TestWorkersRunAtOnce(t *testing.T) {
	p, meet := boxes()[1].funcs, make(chan struct{})
	f := p.F
	var once sync.Once
	met := make(chan struct{})
	p.F = func(x []float64) float64 {
		if !slices.Equal(x, p.Start) {
			select {
			case meet <- struct{}{}:
			case <-meet:
				once.Do(func() { close(met) })
			case <-met:
			case <-time.After(time.Minute):
				panic("no other call came")
			}
		}
		return f(x)
	}
	if r := solve(t, &p, &framework.Settings{Workers: 2}); r.Status != nlp.Optimal {
		t.Error(r.Status)
	}
}

func TestAWorkersPanicReachesTheCaller(t *testing.T) {
	defer func() {
		if v := recover(); v != "broken" {
			t.Errorf("recovered %v", v)
		}
	}()
	solve(t, &nlp.Funcs{Start: []float64{1, 1}, F: func(x []float64) float64 {
		if x[1] != 1 {
			panic("broken")
		}
		return x[0]
	}}, &framework.Settings{Workers: 2})
}

// fragile is a simulation that breaks down away from its start.
type fragile struct {
	*nlp.Funcs
	err error
}

func (p fragile) ObjectiveAndConstraints(dst, x []float64) (float64, error) {
	if x[1] != p.Start[1] {
		return 0, p.err
	}
	return p.Funcs.ObjectiveAndConstraints(dst, x)
}

func TestBlackBoxErrors(t *testing.T) {
	hs71, broken := boxes()[0].funcs, errors.New("no licence")
	for _, workers := range []int{0, 3} {
		if _, err := framework.Solve(context.Background(), fragile{joined(hs71), broken}, &framework.Settings{Workers: workers}); !errors.Is(err, broken) {
			t.Errorf("%d workers: %v", workers, err)
		}
	}
	for want, spoil := range map[string]func(*nlp.Funcs, *framework.Settings){
		"FC is set, and so": func(p *nlp.Funcs, _ *framework.Settings) { p.F = hs71.F },
		"both empty":        func(p *nlp.Funcs, _ *framework.Settings) { p.CLower, p.CUpper = nil, nil },
		"ObjectiveNoise":    func(p *nlp.Funcs, _ *framework.Settings) { p.ObjectiveNoise = -1 },
		"CNoise has length": func(p *nlp.Funcs, _ *framework.Settings) { p.CNoise = []float64{1} },
		"CNoise[1]":         func(p *nlp.Funcs, _ *framework.Settings) { p.CNoise = []float64{0, math.NaN()} },
		"MaxEvaluations":    func(_ *nlp.Funcs, s *framework.Settings) { s.MaxEvaluations = -1 },
		"Workers":           func(_ *nlp.Funcs, s *framework.Settings) { s.Workers = -1 },
	} {
		p, s := joined(hs71), new(framework.Settings)
		spoil(p, s)
		if _, err := framework.Solve(context.Background(), p, s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

// A pattern saves calls of the constraints, and one derivative may be given without the other.
func TestPartlyDifferenced(t *testing.T) {
	const n = 30
	var entries []nlp.Entry
	for i := range n - 1 {
		entries = append(entries, nlp.Entry{Row: i, Col: i, Value: 1}, nlp.Entry{Row: i, Col: i + 1, Value: 1})
	}
	pattern, err := nlp.NewSparse(n-1, n, entries)
	if err != nil {
		t.Fatal(err)
	}
	p := nlp.Funcs{
		Start: slices.Repeat([]float64{3}, n), CLower: slices.Repeat([]float64{4}, n-1), JacPattern: pattern,
		F: func(x []float64) (f float64) {
			for _, v := range x {
				f += v * v
			}
			return f
		},
		C: func(c, x []float64) {
			for i := range c {
				c[i] = x[i] * x[i+1]
			}
		},
	}
	check := func(name string, p *nlp.Funcs, fits func(e framework.Evaluations) bool) {
		if r := solve(t, p, nil); r.Status != nlp.Optimal || math.Abs(r.Objective-4*n) > 1e-5 || !fits(r.Evaluations) {
			t.Errorf("%s: %v at %v after %+v", name, r.Status, r.Objective, r.Evaluations)
		}
	}
	check("apart", &p, func(e framework.Evaluations) bool { return 4*e.Constraints < e.Objective })
	check("joint", joined(p), func(e framework.Evaluations) bool { return e.Constraints == e.Objective })
	p.Grad = func(g, x []float64) {
		for j, v := range x {
			g[j] = 2 * v
		}
	}
	check("gradient", &p, func(e framework.Evaluations) bool { return 2*e.Objective < e.Constraints })
	check("gradient, joint", joined(p), func(e framework.Evaluations) bool { return e.Objective < 3*n })
}

func TestCancelingInterruptsDifferences(t *testing.T) {
	const n, last = 50, 70
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	calls := 0
	r, err := framework.Solve(ctx, &nlp.Funcs{Start: slices.Repeat([]float64{0.3}, n), F: func(x []float64) (f float64) {
		if calls++; calls == last {
			cancel()
		}
		for _, v := range x {
			f += math.Cosh(v - 0.5)
		}
		return f
	}}, nil)
	if err != nil || r.Status != nlp.Canceled || calls != last || math.IsInf(r.Residuals.Dual, 1) {
		t.Errorf("%+v after %d calls; error %v", r, calls, err)
	}
}
