package framework_test

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// necklace draws n points towards a target, with each pair of neighbours held on a circle. Its
// functions allocate nothing.
type necklace struct {
	nlp.Funcs
	target float64
}

func newNecklace(t testing.TB, n int) *necklace {
	var inJacobian, inHessian []nlp.Entry
	for j := range n {
		inHessian = append(inHessian, nlp.Entry{Row: j, Col: j, Value: 1})
		if j > 0 {
			inJacobian = append(inJacobian, nlp.Entry{Row: j - 1, Col: j - 1, Value: 1}, nlp.Entry{Row: j - 1, Col: j, Value: 1})
		}
	}
	jacobian, err := nlp.NewSparse(n-1, n, inJacobian)
	if err != nil {
		t.Fatal(err)
	}
	hessian, err := nlp.NewSparse(n, n, inHessian)
	if err != nil {
		t.Fatal(err)
	}
	p := &necklace{target: 2}
	p.Funcs = nlp.Funcs{
		Start: slices.Repeat([]float64{1}, n), XLower: make([]float64, n), XUpper: slices.Repeat([]float64{9}, n),
		CLower: slices.Repeat([]float64{2.5}, n-1), CUpper: slices.Repeat([]float64{2.5}, n-1), JacPattern: jacobian,
		F: func(x []float64) (f float64) {
			for j, v := range x {
				f += (v - p.target - float64(j%2)) * (v - p.target - float64(j%2))
			}
			return f
		},
		Grad: func(g, x []float64) {
			for j, v := range x {
				g[j] = 2 * (v - p.target - float64(j%2))
			}
		},
		C: func(c, x []float64) {
			for i := range c {
				c[i] = x[i]*x[i] + x[i+1]*x[i+1]
			}
		},
		Jac: func(x []float64) nlp.Matrix {
			for k, j := range jacobian.Ind {
				jacobian.Val[k] = 2 * x[j]
			}
			return jacobian
		},
		Hess: func(_ []float64, sigma float64, w []float64) nlp.Operator {
			clear(hessian.Val)
			for i, weight := range w {
				hessian.Val[i] += 2 * weight
				hessian.Val[i+1] += 2 * weight
			}
			for j := range hessian.Val {
				hessian.Val[j] += 2 * sigma
			}
			return hessian
		},
	}
	return p
}

// change alters the data and the bounds.
func (p *necklace) change() {
	p.target += 0.01
	for i := range p.CLower {
		p.CLower[i] += 0.01
		p.CUpper[i] += 0.01
	}
}

// analyst is a sparse back end that counts the patterns that it and its clones have to analyse.
type analyst struct {
	kktsolve.Sparse
	pattern  string
	analyses *int
}

func (a *analyst) Clone() kktsolve.Solver { return &analyst{analyses: a.analyses} }

func (a *analyst) Factor(k *kktsolve.System) error {
	if pattern := fmt.Sprint(k.Free, k.Working, k.H == nil); pattern != a.pattern {
		a.pattern = pattern
		*a.analyses++
	}
	return a.Sparse.Factor(k)
}

func solveWith(t testing.TB, s *framework.Solver, p nlp.Problem, settings *framework.Settings) *framework.Result {
	t.Helper()
	r, err := s.Solve(context.Background(), p, settings)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestAKeptSolverAnalysesNothingAgain(t *testing.T) {
	for _, method := range []framework.Method{framework.SQP, framework.Barrier} {
		var s framework.Solver
		p, analyses := newNecklace(t, 300), 0
		settings := &framework.Settings{Method: method, KKT: &analyst{analyses: &analyses}}
		for k := range 4 {
			before := analyses
			r := solveWith(t, &s, p, settings)
			if r.Status != nlp.Optimal || r.Iterations == 0 || (analyses > before) != (k == 0) {
				t.Errorf("%v, solve %d: %v after %d iterations and %d analyses", method, k, r.Status, r.Iterations, analyses-before)
			}
			settings.Start = &r.Point
			p.change()
		}
	}
}

func allocatedBytes(f func()) float64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return float64(after.TotalAlloc - before.TotalAlloc)
}

// A result takes four vectors, and the units a few more. The barrier method keeps its factors,
// but not its vectors.
func TestAKeptSolverAllocatesLittleButItsResult(t *testing.T) {
	const n = 1000
	for _, c := range []struct {
		name    string
		method  framework.Method
		vectors float64
	}{{"sqp", framework.SQP, 12}, {"differences", framework.SQP, 12}, {"barrier", framework.Barrier, 90}} {
		var s framework.Solver
		p, settings := newNecklace(t, n), &framework.Settings{Method: c.method}
		if c.name == "differences" {
			p.Jac = nil
		}
		again := func() {
			p.change()
			r := solveWith(t, &s, p, settings)
			if settings.Start = &r.Point; r.Status != nlp.Optimal {
				t.Errorf("%s: %v", c.name, r.Status)
			}
		}
		first := allocatedBytes(again) / (8 * n)
		if later := allocatedBytes(again) / (8 * n); later > c.vectors {
			t.Errorf("%s: a second solve allocates %.1f vectors, and the first %.0f", c.name, later, first)
		}
	}
}

func TestAKeptSolverForgetsEarlierProblems(t *testing.T) {
	problems := []nlp.Problem{blurred(boxes()[0].funcs, additive(1e-6))}
	for _, b := range boxes() {
		problems = append(problems, &b.funcs, joined(b.funcs))
	}
	for _, s := range smallSpecimens(t, 8) {
		problems = append(problems, s.Problem)
	}
	// Problems of one size follow each other, since only those share a workspace.
	slices.SortStableFunc(problems, func(p, q nlp.Problem) int {
		a, b := p.Spec(), q.Spec()
		n, m := a.Dims()
		k, l := b.Dims()
		return 1000*(n-k) + m - l
	})
	show := func(r *framework.Result) string {
		r.Elapsed = 0
		return fmt.Sprintf("%+v", *r)
	}
	for _, settings := range []*framework.Settings{nil, {Method: framework.Barrier}, {MaxIterations: 2}, {Globalization: framework.TrustRegion}} {
		var kept framework.Solver
		var results []*framework.Result
		for _, p := range problems {
			results = append(results, solveWith(t, &kept, p, settings))
		}
		// The comparison comes last, so that a result that shared the workspace would be spoilt.
		for k, p := range problems {
			want, err := framework.Solve(context.Background(), p, settings)
			if err != nil || show(results[k]) != show(want) {
				t.Errorf("problem %d %s with %+v:\n got %s\nwant %s; error %v", k, p.Spec().Name, settings, show(results[k]), show(want), err)
			}
		}
	}
}

func TestAKeptSolverFollowsChanges(t *testing.T) {
	var s framework.Solver
	p := newNecklace(t, 6)
	p.Jac = nil
	check := func(name string, settings *framework.Settings) {
		got, want := solveWith(t, &s, p, settings), solve(t, p, nil)
		if got.Status != want.Status || math.Abs(got.Objective-want.Objective) > 1e-8 {
			t.Errorf("%s: %v at %v, want %v at %v", name, got.Status, got.Objective, want.Status, want.Objective)
		}
	}
	p.XLower[2], p.XUpper[2] = 1, 1
	check("a fixed variable", nil)
	p.XLower[2], p.XUpper[2] = 0, 9
	check("freed", nil)
	p.JacPattern = nil
	check("no pattern", nil)
	analyses := 0
	if check("another back end", &framework.Settings{KKT: &analyst{analyses: &analyses}}); analyses == 0 {
		t.Error("the new back end was not used")
	}
	if _, err := s.Solve(context.Background(), &nlp.Funcs{}, nil); err == nil {
		t.Error("an empty problem was accepted")
	}
	check("after an error", &framework.Settings{Callback: func(*framework.Iteration) bool {
		if _, err := s.Solve(context.Background(), p, nil); err == nil {
			t.Error("a solve began within another")
		}
		return true
	}})
}

func BenchmarkTinySolves(b *testing.B) {
	p := newNecklace(b, 4)
	for name, settings := range map[string]*framework.Settings{"exact": nil, "bfgs": {Hessian: new(framework.BFGS)}} {
		for kind, solve := range map[string]func(context.Context, nlp.Problem, *framework.Settings) (*framework.Result, error){
			"once": framework.Solve, "kept": new(framework.Solver).Solve,
		} {
			b.Run(name+"/"+kind, func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if _, err := solve(context.Background(), p, settings); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
