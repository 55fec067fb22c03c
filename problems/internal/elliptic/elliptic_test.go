package elliptic_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/kktsolve/kkttest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems/internal/elliptic"
	"github.com/sqpkit/sqpkit/qp"
)

func random(n int, size float64) []float64 {
	rng, v := rand.New(rand.NewPCG(1, uint64(n))), make([]float64, n)
	for i := range v {
		v[i] = size * rng.NormFloat64()
	}
	return v
}

// derivatives returns H and A at a random point.
func derivatives(t *testing.T, side int, entries bool) (nlp.Operator, nlp.Matrix) {
	t.Helper()
	p, x := elliptic.New(side, entries, math.Inf(1)), random(2*side*side, 1)
	h, err := p.Hessian(x, 1, random(side*side, 1e-3))
	if err != nil {
		t.Fatal(err)
	}
	a, err := p.Jacobian(x)
	if err != nil {
		t.Fatal(err)
	}
	return h, a
}

func TestEntriesMatchProducts(t *testing.T) {
	for _, side := range []int{1, 2, 5} {
		h, a := derivatives(t, side, true)
		n, m := 2*side*side, side*side
		for name, c := range map[string]struct {
			product, entries func(dst, v []float64)
			rows, cols       int
		}{
			"H":  {h.Mul, nlp.EntriesOf(h).Mul, n, n},
			"A":  {a.Mul, nlp.EntriesOf(a).Mul, m, n},
			"Aᵀ": {a.MulTrans, nlp.EntriesOf(a).MulTrans, n, m},
		} {
			got, want, v := make([]float64, c.rows), make([]float64, c.rows), random(c.cols, 1)
			c.product(got, v)
			if c.entries(want, v); !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("side %d: %s gives %v by products and %v by entries", side, name, got, want)
			}
		}
	}
}

// counted counts the uses of a preconditioner.
type counted struct {
	kktsolve.Preconditioner
	inverse nlp.Operator
	uses    int
}

func (c *counted) Precondition(k *kktsolve.System) (op nlp.Operator, err error) {
	c.inverse, err = c.Preconditioner.Precondition(k)
	return c, err
}

func (c *counted) Mul(dst, v []float64) {
	c.uses++
	c.inverse.Mul(dst, v)
}

func TestCyclesDoNotGrowWithTheGrid(t *testing.T) {
	for _, side := range []int{15, 28, 57, 118} {
		h, a := derivatives(t, side, false)
		m := side * side
		k := &kktsolve.System{
			H: h, A: a, Sigma: make([]float64, 2*m), D: make([]float64, m), Accuracy: 1e-8,
			Free: slices.Repeat([]bool{true}, 2*m), Working: slices.Repeat([]bool{true}, m),
		}
		clear(k.Free[m : m+m/3])
		c := &counted{Preconditioner: a.(kktsolve.Preconditioner)}
		s := kktsolve.Krylov{Preconditioner: c}
		if err := s.Factor(k); err != nil {
			t.Fatal(err)
		}
		if err := s.SolveTo(make([]float64, 3*m), slices.Repeat([]float64{1}, 3*m)); err != nil {
			t.Fatal(err)
		}
		if c.uses > 10 {
			t.Errorf("side %d: eight digits took %d cycles, want at most 10", side, c.uses)
		}
	}
}

func TestPreconditionedKrylovConforms(t *testing.T) {
	var own []kkttest.Matrices
	for _, side := range []int{1, 3, 4} {
		h, a := derivatives(t, side, false)
		m := kkttest.Matrices{Name: fmt.Sprint("side ", side), N: 2 * side * side, M: side * side, A: a}
		own = append(own, m)
		m.H = h
		own = append(own, m)
	}
	kkttest.Run(t, func() kktsolve.Solver { return new(kktsolve.Krylov) }, own...)
}

func TestProductsAgreeWithEntries(t *testing.T) {
	const side = 30
	var results [2]*framework.Result
	for i := range results {
		r, err := framework.Solve(t.Context(), elliptic.New(side, i == 1, math.Inf(1)), &framework.Settings{Method: framework.SQP})
		if err != nil || r.Status != nlp.Optimal {
			t.Fatalf("entries %d: %v, %v", i, r, err)
		}
		results[i] = r
	}
	free, explicit := results[0], results[1]
	if math.Abs(free.Objective/explicit.Objective-1) > 1e-8 || !floats.EqualApprox(free.X, explicit.X, 1e-4) {
		t.Errorf("objectives %v and %v, or their points, differ", free.Objective, explicit.Objective)
	}
	held := 0
	for _, s := range free.Working.X {
		if s != qp.Free {
			held++
		}
	}
	if 10*held < side*side || 2*held > side*side {
		t.Errorf("%d of %d controls are at a bound, want between a tenth and a half", held, side*side)
	}
}

// A nearly right working set must not send the QP method into single changes of
// the rows, each of which costs a whole iterative solve.
func TestNearlyRightWarmStart(t *testing.T) {
	const side = 40
	p := elliptic.New(side, false, math.Inf(1))
	r, err := framework.Solve(t.Context(), p, &framework.Settings{Method: framework.SQP})
	if err != nil {
		t.Fatal(err)
	}
	start := r.Point
	floats.Scale(1.0001, start.X[:side*side])
	j := slices.Index(start.Working.X, qp.Upper) + 2*side
	start.Working.X[j] = qp.Free
	start.X[j] *= 0.9999
	r, err = framework.Solve(t.Context(), p, &framework.Settings{Start: &start, MaxInnerIterations: 50})
	if err != nil || r.Status != nlp.Optimal || r.InnerIterations > 10 {
		t.Errorf("%v after %d inner iterations (%v), want optimal within 10", r.Status, r.InnerIterations, err)
	}
}

// reluctant is a filter that refuses every step until the violation has fallen.
type reluctant struct{ filter.Filter }

func (r *reluctant) Accept(t filter.Trial) bool {
	return (t.From.Violation < 100 || t.Slope == 0) && r.Filter.Accept(t)
}

// roughStart begins with a state that is far from solving its equation.
type roughStart struct{ *elliptic.Problem }

func (p roughStart) Spec() nlp.Spec {
	s := p.Problem.Spec()
	s.Start = random(len(s.Start), 30)
	return s
}

func TestRestorationByProducts(t *testing.T) {
	restored := 0
	r, err := framework.Solve(t.Context(), roughStart{elliptic.New(40, false, math.Inf(1))}, &framework.Settings{
		Acceptor: new(reluctant),
		Callback: func(it *framework.Iteration) bool {
			if it.Step == framework.RestorationStep {
				restored++
			}
			return true
		},
	})
	if err != nil || r.Status != nlp.Optimal || restored == 0 || r.InnerIterations > 10*r.Iterations {
		t.Errorf("%v (%v) after %d iterations, %d of restoration, and %d inner", r.Status, err, r.Iterations, restored, r.InnerIterations)
	}
}

func TestStateBoundByProductsAgreesWithEntries(t *testing.T) {
	const side, ceiling = 40, 0.6
	var objectives [2]float64
	for i := range objectives {
		r, err := framework.Solve(t.Context(), elliptic.New(side, i == 1, ceiling), nil)
		if err != nil || r.Status != nlp.Optimal || r.Iterations > 15 {
			t.Fatalf("entries %d: %v, %v", i, r, err)
		}
		if top := floats.Max(r.X[:side*side]); top > ceiling || top < ceiling-1e-6 || !slices.Contains(r.Working.X[:side*side], qp.Upper) {
			t.Errorf("entries %d: the state reaches %v, want it held at %v", i, top, ceiling)
		}
		objectives[i] = r.Objective
	}
	if math.Abs(objectives[0]/objectives[1]-1) > 1e-6 {
		t.Errorf("the objectives %v differ", objectives)
	}
}

func BenchmarkSolve(b *testing.B) {
	for _, side := range []int{224, 708} {
		b.Run(fmt.Sprint("N=", side), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if r, err := framework.Solve(b.Context(), elliptic.New(side, false, math.Inf(1)), nil); err != nil || r.Status != nlp.Optimal {
					b.Fatal(r.Status, err)
				}
			}
		})
	}
}
