package denseqp_test

import (
	"context"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/testkit/alloctest"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
)

// walk changes a problem's gradient and limits at random: by a little or a lot,
// into equalities and back, to infinity and back, and at times to no solution.
type walk struct {
	*rand.Rand
	base, problem *qp.Problem
}

func newWalk(base *qp.Problem) *walk {
	p := *base
	for _, v := range []*[]float64{&p.G, &p.XLower, &p.XUpper, &p.CLower, &p.CUpper} {
		*v = slices.Clone(*v)
	}
	return &walk{rand.New(rand.NewPCG(1, 2)), base, &p}
}

func (w *walk) step() *qp.Problem {
	p, base := w.problem, w.base
	size := math.Pow(10, 1-3*w.Float64())
	for j, g := range base.G {
		p.G[j] = g + size*w.NormFloat64()
	}
	size *= float64(w.IntN(2)) / 10 // half the time, degenerate limits stay so
	w.move(p.XLower, p.XUpper, base.XLower, base.XUpper, size)
	w.move(p.CLower, p.CUpper, base.CLower, base.CUpper, size)
	return p
}

func (w *walk) move(lower, upper, baseLower, baseUpper []float64, size float64) {
	for i := range lower {
		shift := float64(size * w.NormFloat64()) // fused into one sum only, it would cross equal limits
		lower[i], upper[i] = baseLower[i]+shift, baseUpper[i]+shift
		switch kind := w.IntN(30); {
		case kind == 0:
			lower[i] = -inf
		case kind == 1:
			upper[i] = inf
		case kind == 2 && lower[i] > -inf:
			upper[i] = lower[i]
		}
	}
}

func TestHotStepsMatchColdSolves(t *testing.T) {
	const steps = 100_000
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		w := newWalk(qptest.New(qptest.Degenerate, qptest.Definite, 10, 8, 5).Problem)
		var hot qp.Result
		var reference dual.Solver
		seen := map[nlp.Status]int{}
		for k := range steps {
			p := w.step()
			if err := s.Resolve(t.Context(), &hot, p, nil); err != nil {
				t.Fatal(err)
			}
			if seen[hot.Status]++; k%100 != 0 && k < steps-1000 {
				continue
			}
			cold := solve(t, &reference, p, nil)
			if err := qptest.Verify(p, &hot, 1e-8); err != nil || hot.Status != cold.Status ||
				hot.Status == nlp.Optimal && !floats.EqualApprox(hot.X, cold.X, 1e-8) {
				t.Fatalf("step %d: %v at %v (%v), but a cold solve is %v at %v", k, hot.Status, hot.X, err, cold.Status, cold.X)
			}
		}
		// A problem that is infeasible by less than the tolerance may stall.
		if seen[nlp.Optimal] < steps/4 || seen[nlp.Infeasible] < steps/100 || seen[nlp.Optimal]+seen[nlp.Infeasible] < steps-10 {
			t.Errorf("statuses %v, want many optimal and infeasible ones, and little else", seen)
		}
	})
}

func TestHotStepsOnSingularHessians(t *testing.T) {
	eachMethod(t, func(t *testing.T, s qp.Resolver) {
		for _, curvature := range []qptest.Curvature{qptest.Semidefinite, qptest.Linear} {
			w := newWalk(qptest.New(qptest.Planted, curvature, 8, 12, 2).Problem)
			solve(t, s, w.problem, nil)
			for k := range 500 {
				p := w.step()
				if err := qptest.Verify(p, resolve(t, s, p), 1e-6); err != nil {
					t.Fatalf("%v, step %d: %v", curvature, k, err)
				}
			}
		}
	})
}

// Each count replays the same steps, so that even one allocation in them shows.
func TestHotStepsDoNotAllocate(t *testing.T) {
	for _, method := range methods {
		allocs := 1.0
		for replay := 0; replay < alloctest.Tries && allocs > 0; replay++ {
			s, r := method.new(), new(qp.Result)
			w := newWalk(qptest.New(qptest.Planted, qptest.Definite, 20, 30, 1).Problem)
			allocs = testing.AllocsPerRun(1, func() {
				for range 200 {
					if err := s.Resolve(t.Context(), r, w.step(), nil); err != nil {
						t.Fatal(err)
					}
				}
			})
		}
		if allocs != 0 {
			t.Errorf("%s: %v allocations in 200 hot steps", method.name, allocs)
		}
	}
}

func TestTheFirstHotStepDoesNotAllocate(t *testing.T) {
	p := qptest.New(qptest.Planted, qptest.Definite, 20, 30, 1).Problem
	for _, method := range methods {
		allocs := func(calls int) float64 {
			return alloctest.PerRun(5, func() {
				s, r := method.new(), new(qp.Result)
				for range calls {
					if err := s.Resolve(t.Context(), r, p, nil); err != nil {
						t.Fatal(err)
					}
				}
			})
		}
		if cold, both := allocs(1), allocs(2); both != cold {
			t.Errorf("%s: %v allocations with a hot step, and %v without", method.name, both, cold)
		}
	}
}

// BenchmarkSeries goes round each series in $SQPKIT_DATA/sequences, with hot
// steps and with cold solves.
func BenchmarkSeries(b *testing.B) {
	files, _ := filepath.Glob(filepath.Join(os.Getenv("SQPKIT_DATA"), "sequences", "*.json*"))
	if len(files) == 0 {
		b.Skip("SQPKIT_DATA names no folder of series")
	}
	for _, file := range files {
		problems, err := jsondoc.ReadSequence(file)
		if err != nil {
			b.Fatal(err)
		}
		time := func(name string, solve func(context.Context, *qp.Result, *qp.Problem, *qp.Settings) error) {
			b.Run(filepath.Base(file)+"/"+name, func(b *testing.B) {
				r, ctx := new(qp.Result), b.Context()
				for b.Loop() {
					for k := range problems {
						if err := solve(ctx, r, &problems[k], nil); err != nil || r.Status != nlp.Optimal {
							b.Fatal(r.Status, err)
						}
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(problems)), "ns/step")
			})
		}
		for _, method := range methods {
			time(method.name, method.new().Resolve)
		}
		time("cold-elastic", new(elastic.Solver).Solve)
	}
}
