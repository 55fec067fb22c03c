package denseqp_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"go.uber.org/zap"
	"go.uber.org/zap/zaptest/observer"
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/method/denseqp"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
	"github.com/sqpkit/sqpkit/qp/online"
)

var inf = math.Inf(1)

var methods = []struct {
	name string
	new  func() qp.Resolver
}{
	{"dual", func() qp.Resolver { return new(dual.Solver) }},
	{"online", func() qp.Resolver { return new(online.Solver) }},
}

// eachMethod runs a test on a new solver of each method.
func eachMethod(t *testing.T, test func(t *testing.T, s qp.Resolver)) {
	for _, method := range methods {
		t.Run(method.name, func(t *testing.T) { test(t, method.new()) })
	}
}

func solve(t *testing.T, s qp.Solver, p *qp.Problem, settings *qp.Settings) *qp.Result {
	t.Helper()
	r := new(qp.Result)
	if err := s.Solve(t.Context(), r, p, settings); err != nil {
		t.Fatal(err)
	}
	return r
}

func resolve(t *testing.T, s qp.Resolver, p *qp.Problem) *qp.Result {
	t.Helper()
	r := new(qp.Result)
	if err := s.Resolve(t.Context(), r, p, nil); err != nil {
		t.Fatal(err)
	}
	return r
}

// expect checks that r is the optimal point x.
func expect(t *testing.T, p *qp.Problem, r *qp.Result, x ...float64) {
	t.Helper()
	if err := qptest.Verify(p, r, 1e-9); err != nil || r.Status != nlp.Optimal || !r.Exact || !floats.EqualApprox(r.X, x, 1e-7) {
		t.Errorf("%v at %v (%v), want the optimum %v", r.Status, r.X, err, x)
	}
}

func identity() *nlp.Sparse { return qptest.Matrix([]float64{1, 0}, []float64{0, 1}) }

// wedge is the small example of Völcker and Hansen's thesis.
func wedge() *qp.Problem {
	return &qp.Problem{
		H: identity(), G: []float64{0, 0},
		A:      qptest.Matrix([]float64{1, -1}, []float64{0.5, 1}, []float64{0, 1}, []float64{3, -1}),
		CLower: []float64{-1, 2, 2.5, 3},
	}
}

func TestSeededProblems(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		for c := range qptest.Suite(60, qptest.Planted, qptest.Degenerate, qptest.RankDeficient, qptest.BadlyScaled, qptest.Infeasible, qptest.Unbounded) {
			r := solve(t, s, c.Problem, nil)
			if err := c.Check(r, 1e-6); err != nil {
				t.Error(err)
			}
			checkMeasures(t, c.Problem, r)
		}
	})
}

// checkMeasures compares r's residuals with those of the general verifier.
func checkMeasures(t *testing.T, p *qp.Problem, r *qp.Result) {
	t.Helper()
	var v qp.Verifier
	if _, err := v.Reset(p); err != nil {
		t.Fatal(err)
	}
	want := *r
	v.Measure(&want)
	a, b := r.Residuals, want.Residuals
	if r.Status != nlp.Unbounded && !floats.EqualApprox([]float64{a.Primal, a.Dual, a.Complementarity}, []float64{b.Primal, b.Dual, b.Complementarity}, 1e-7) {
		t.Errorf("%v with residuals %+v, want %+v", r.Status, a, b)
	}
}

func TestLargerProblems(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		for _, kind := range []qptest.Kind{qptest.Planted, qptest.Degenerate, qptest.RankDeficient, qptest.Infeasible} {
			for _, n := range []int{63, 65, 130} {
				c := qptest.New(kind, qptest.Definite, n, 2*n, 1)
				if err := c.Check(solve(t, s, c.Problem, nil), 1e-8); err != nil {
					t.Error(err)
				}
			}
		}
	})
}

func TestPublishedExamples(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := wedge()
		r := solve(t, s, p, nil)
		expect(t, p, r, 11./6, 2.5)
		if want := []float64{0, 0, 28. / 9, 11. / 18}; !floats.EqualApprox(r.Y, want, 1e-12) {
			t.Errorf("multipliers %v, want %v", r.Y, want)
		}

		p.A = qptest.Matrix([]float64{0.5, 1}, []float64{0, 1}, []float64{2, 1.75}, []float64{3, -1}, []float64{1, 0})
		p.CLower = []float64{3, 1, 8.5, 3, 2.2}
		expect(t, p, solve(t, s, p, nil), 2.4070796, 2.1061947)

		// The hot start of Ferreau's thesis.
		p = &qp.Problem{
			H: qptest.Matrix([]float64{1, 0}, []float64{0, 0.5}), G: []float64{1, 1}, A: qptest.Matrix([]float64{1, 1}),
			XLower: []float64{0.5, -2}, XUpper: []float64{5, 2}, CLower: []float64{-1}, CUpper: []float64{2},
		}
		expect(t, p, solve(t, s, p, nil), 0.5, -1.5)
		p.XLower, p.XUpper, p.CLower, p.CUpper = []float64{0, -1}, []float64{5, -0.5}, []float64{-2}, []float64{1}
		expect(t, p, resolve(t, s, p), 0, -1)
	})
}

func TestWarmStarts(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		for c := range qptest.Suite(10, qptest.Planted) {
			if c.Curvature != qptest.Definite {
				continue
			}
			r := solve(t, s, c.Problem, nil)
			for name, start := range map[string]*qp.Point{
				"all": &r.Point, "working set": {Working: r.Working}, "multipliers": {Y: r.Y, Z: r.Z}, "x": {X: r.X},
			} {
				if warm := solve(t, s, c.Problem, &qp.Settings{Start: start}); warm.Iterations != 0 && name != "x" || warm.Iterations > 2 || c.Check(warm, 1e-8) != nil {
					t.Errorf("%s from %s: %d iterations, %v", c.Name, name, warm.Iterations, c.Check(warm, 1e-8))
				}
			}
			// A start that is as wrong as can be, and is the destination too.
			for _, sides := range [][]qp.Side{r.Working.X, r.Working.C} {
				for i := range sides {
					sides[i] = qp.Side(1 - 2*(i%2))
				}
			}
			if err := errors.Join(s.Solve(t.Context(), r, c.Problem, &qp.Settings{Start: &r.Point}), c.Check(r, 1e-8)); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestProductsAreProbed(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		c := qptest.New(qptest.Planted, qptest.Definite, 9, 14, 3)
		if err := c.Check(solve(t, s, qptest.ProductsOnly(c.Problem), nil), 1e-9); err != nil {
			t.Error(err)
		}
	})
}

func TestCurvature(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := &qp.Problem{H: qptest.Matrix([]float64{1, 2}, []float64{2, 1}), G: []float64{-5, -5}}
		for _, shift := range []float64{0, 1 - 1e-8} {
			p.Diagonal = []float64{shift, shift}
			if err := s.Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, qp.ErrNonconvex) {
				t.Errorf("shift %v: error %v, want ErrNonconvex", shift, err)
			}
		}
		p.Diagonal = []float64{1, 1} // semidefinite
		expect(t, p, resolve(t, s, p), 1.25, 1.25)
		p.Diagonal = []float64{2, 2}
		expect(t, p, solve(t, s, p, nil), 1, 1)

		// Proximal steps must not stop merely because the gradient is tiny.
		p = &qp.Problem{H: qptest.Matrix([]float64{1e-6, 0}, []float64{0, 0}), G: []float64{0, -1e-12}, XUpper: []float64{1, 50}}
		expect(t, p, solve(t, s, p, nil), 0, 50)
	})
	p := &qp.Problem{H: qptest.Matrix([]float64{1, 1}, []float64{1, 1}), G: []float64{0, 0}}
	if err := (&dual.Solver{Strict: true}).Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, qp.ErrNonconvex) {
		t.Errorf("strict: error %v, want ErrNonconvex", err)
	}
}

func TestEmptyRows(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := &qp.Problem{H: identity(), G: []float64{1, 1}, A: qptest.Matrix([]float64{0, 0}), CLower: []float64{0}, CUpper: []float64{0}}
		expect(t, p, solve(t, s, p, nil), -1, -1)
		p.CLower[0], p.CUpper[0] = 1, 2
		if r := resolve(t, s, p); r.Status != nlp.Infeasible || qptest.Verify(p, r, 1e-9) != nil {
			t.Errorf("0 ≥ 1 is %v, with the certificate %v", r.Status, r.Certificate)
		}
	})
}

func TestRefusals(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		soft := wedge()
		soft.Penalty = []float64{inf, 1, inf, inf}
		for _, p := range []*qp.Problem{soft, {G: make([]float64, 100_000)}} {
			if err := s.Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, errors.ErrUnsupported) {
				t.Errorf("error %v, want ErrUnsupported", err)
			}
		}
		for field, spoil := range map[string]func(*qp.Problem){
			"G[1]":      func(p *qp.Problem) { p.G[1] = math.NaN() },
			"CLower[2]": func(p *qp.Problem) { p.CLower[2] = inf },
			"CUpper[0]": func(p *qp.Problem) { p.CUpper = []float64{-2, 9, 9, 9} },
			"XUpper[1]": func(p *qp.Problem) { p.XUpper = []float64{1, math.NaN()} },
			"XLower":    func(p *qp.Problem) { p.XLower = []float64{1} },
			"A":         func(p *qp.Problem) { p.CLower = p.CLower[:3] },
		} {
			solve(t, s, wedge(), nil)
			p := wedge()
			spoil(p)
			if err := s.Resolve(t.Context(), new(qp.Result), p, nil); err == nil || !strings.Contains(err.Error(), field) {
				t.Errorf("error %v, want one that names %s", err, field)
			}
			expect(t, wedge(), resolve(t, s, wedge()), 11./6, 2.5)
		}
	})
}

// A full H takes a quicker check, which must let no fault through.
func TestFullHessiansAreChecked(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		for k, c := range []struct {
			want  string
			spoil func(p *qp.Problem, h, a *nlp.Sparse)
		}{
			{"symmetric", func(_ *qp.Problem, h, _ *nlp.Sparse) { h.Val[1] = 0 }},
			{"H: entry", func(_ *qp.Problem, h, _ *nlp.Sparse) { h.Val[3] = inf }},
			{"H: entry", func(_ *qp.Problem, h, _ *nlp.Sparse) { h.Val[1], h.Val[2] = inf, inf }},
			{"H: matrix", func(_ *qp.Problem, h, _ *nlp.Sparse) { h.Ind[1] = 2 }},
			{"H: matrix", func(_ *qp.Problem, h, _ *nlp.Sparse) { h.Ind[2] = 1 }},
			{"H: matrix", func(_ *qp.Problem, h, _ *nlp.Sparse) { h.Ptr[1] = 3 }},
			{"H: matrix", func(_ *qp.Problem, h, _ *nlp.Sparse) { h.Val = h.Val[:3] }},
			{"A: entry", func(_ *qp.Problem, _, a *nlp.Sparse) { a.Val[2] = math.NaN() }},
			{"A: matrix", func(_ *qp.Problem, _, a *nlp.Sparse) { a.Ind[0] = -1 }},
			{"A is nil", func(p *qp.Problem, _, _ *nlp.Sparse) { p.A = nil }},
			{"G[0]", func(p *qp.Problem, _, _ *nlp.Sparse) { p.G[0] = -inf }},
			{"XUpper", func(p *qp.Problem, _, _ *nlp.Sparse) { p.XUpper = []float64{1} }},
			{"CLower[1]", func(p *qp.Problem, _, _ *nlp.Sparse) { p.CLower[1] = inf }},
			{"Diagonal", func(p *qp.Problem, _, _ *nlp.Sparse) { p.Diagonal = []float64{1} }},
		} {
			p, h := wedge(), qptest.Matrix([]float64{2, 1}, []float64{1, 2})
			p.H = h
			c.spoil(p, h, nlp.EntriesOf(p.A))
			if err := s.Solve(t.Context(), new(qp.Result), p, nil); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("fault %d: error %v, want one with %q", k, err, c.want)
			}
		}
	})
}

func TestOverflowIsNotOptimalAndLeavesNoTrace(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		p := wedge()
		p.H = qptest.Matrix([]float64{1e-3, 0}, []float64{0, 1e-3})
		solve(t, s, p, nil)
		p.G = []float64{-1e308, 1e308}
		if r := resolve(t, s, p); r.Status == nlp.Optimal {
			t.Errorf("optimal at %v", r.X)
		}
		p.G = []float64{0, 0}
		expect(t, p, resolve(t, s, p), 11./6, 2.5)
	})
}

func TestLimitsAndCancellation(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		c := qptest.New(qptest.Planted, qptest.Definite, 20, 30, 1)
		r := solve(t, s, c.Problem, &qp.Settings{MaxIterations: 2})
		if r.Status != nlp.IterationLimit || r.Iterations != 2 {
			t.Errorf("%v after %d iterations, want the limit after 2", r.Status, r.Iterations)
		}
		checkMeasures(t, c.Problem, r)

		ended, cancel := context.WithCancel(t.Context())
		cancel()
		for _, call := range []func(context.Context, *qp.Result, *qp.Problem, *qp.Settings) error{s.Resolve, s.Solve} {
			if err := call(ended, r, c.Problem, nil); err != nil || r.Status != nlp.Canceled {
				t.Errorf("%v with error %v, want canceled", r.Status, err)
			}
			checkMeasures(t, c.Problem, r)
		}
		if err := c.Check(resolve(t, s, c.Problem), 1e-9); err != nil {
			t.Error(err)
		}
	})
}

func TestLogsEachIteration(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		core, logs := observer.New(zap.DebugLevel)
		r := solve(t, s, wedge(), &qp.Settings{Logger: zap.New(core)})
		if logs.Len() != r.Iterations || !slices.ContainsFunc(logs.All(), func(e observer.LoggedEntry) bool { return e.ContextMap()["row"] == int64(3) }) {
			t.Errorf("%d iterations gave the records %v", r.Iterations, logs.All())
		}
	})
}

// Völcker and Hansen trace the dual method with the least violated row entering
// first, which leads it through a drop and an exchange.
func TestPublishedTrace(t *testing.T) {
	var trace [][]float64 // the multipliers at each point that holds its working set
	leastViolatedFirst := func(c *denseqp.Core) nlp.Status {
		for {
			blocker, step := c.Target()
			if c.Advance(step); blocker >= 0 {
				c.Drop(blocker)
				continue
			}
			c.Evaluate()
			y := make([]float64, 4)
			for _, w := range c.Members {
				y[w.Index-2] = w.Lambda
			}
			if trace = append(trace, y); len(c.Violations()) == 0 {
				return nlp.Optimal
			}
			least := slices.MinFunc(c.Violations(), func(a, b denseqp.Violation) int { return cmp.Compare(a.Amount, b.Amount) })
			c.Enter(least)
		}
	}
	var r qp.Result
	if err := new(denseqp.Driver).Solve(t.Context(), &r, wedge(), nil, leastViolatedFirst); err != nil {
		t.Fatal(err)
	}
	// +2; +3 and −2; +1; +4 in exchange for 1.
	want := [][]float64{{0, 0, 0, 0}, {0, 1.6, 0, 0}, {0, 0, 2.5, 0}, {1.5, 0, 4, 0}, {0, 0, 28. / 9, 11. / 18}}
	if !slices.EqualFunc(trace, want, func(a, b []float64) bool { return floats.EqualApprox(a, b, 1e-12) }) || r.Iterations != 5 {
		t.Errorf("multipliers %v in %d iterations, want %v in 5", trace, r.Iterations, want)
	}
}

// The Hilbert matrix has a condition of 1e10 at order 8, where refinement has to
// win back the digits, and 1e16 at 12, where proximal steps have to.
func TestIllConditionedHessians(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		for _, n := range []int{6, 8, 10, 12} {
			rows := make([][]float64, n)
			p := &qp.Problem{G: make([]float64, n), XUpper: slices.Repeat([]float64{2}, n), CLower: []float64{1}, CUpper: []float64{1}}
			for i := range rows {
				for j := range n {
					rows[i] = append(rows[i], 1/float64(i+j+1))
				}
				p.G[i] = -floats.Sum(rows[i])
			}
			p.H, p.A = qptest.Matrix(rows...), qptest.Matrix(slices.Repeat([]float64{1}, n))
			if err := qptest.Verify(p, solve(t, s, p, nil), 1e-7); err != nil {
				t.Errorf("order %d: %v", n, err)
			}
		}
	})
}
