package auto_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// spring is the Hessian of a string on an elastic bed, with each variable in a unit of its own.
type spring struct {
	bed      float64
	units    []float64
	products *int
}

func (h spring) Mul(dst, v []float64) {
	*h.products++
	for j, u := range h.units {
		force := (2 + h.bed) * u * v[j]
		if j > 0 {
			force -= h.units[j-1] * v[j-1]
		}
		if j+1 < len(v) {
			force -= h.units[j+1] * v[j+1]
		}
		dst[j] = u * force
	}
}

// pressedString has a load that presses the string against both of its bounds. The units span
// the given number of decades either way.
func pressedString(bed, decades float64) (*qp.Problem, spring) {
	const n = 2000
	h := spring{bed, make([]float64, n), new(int)}
	p := &qp.Problem{H: h, G: make([]float64, n), XLower: make([]float64, n), XUpper: make([]float64, n)}
	for j := range n {
		u := math.Pow(10, decades*math.Sin(float64(j*j)))
		h.units[j], p.G[j], p.XLower[j], p.XUpper[j] = u, 0.03*u*math.Sin(float64(j)/40), -1/u, 1/u
	}
	p.XLower[7], p.XUpper[7] = 0, 0
	return p, h
}

func mustSolve(t *testing.T, solve func(context.Context, *qp.Result, *qp.Problem, *qp.Settings) error, p *qp.Problem) *qp.Result {
	t.Helper()
	r := new(qp.Result)
	if err := solve(t.Context(), r, p, nil); err != nil {
		t.Fatal(err)
	} else if err := qptest.Verify(p, r, 1e-6); err != nil || r.Status != nlp.Optimal {
		t.Fatalf("%v: %v", r.Status, err)
	}
	return r
}

func TestBoundsByProductsTakeFewProductsInAnyUnits(t *testing.T) {
	var want float64
	for _, decades := range []float64{0, 3} {
		p, h := pressedString(1e-2, decades)
		r := mustSolve(t, new(auto.Solver).Solve, p)
		if decades == 0 {
			want = r.Objective
		}
		lower, upper := slices.Contains(r.Working.X[8:], qp.Lower), slices.Contains(r.Working.X, qp.Upper)
		if math.Abs(r.Objective/want-1) > 1e-8 || !lower || !upper || !r.Exact || *h.products > 600 {
			t.Errorf("%v decades: %v after %d products, want %v within 600", decades, r.Objective, *h.products, want)
		}
	}
}

// offering is a spring with a preconditioner.
type offering struct {
	spring
	precondition func(k *kktsolve.System) (nlp.Operator, error)
}

func (h offering) Precondition(k *kktsolve.System) (nlp.Operator, error) { return h.precondition(k) }

// inverse solves with the free rows and columns of h, in units of 1.
func (h spring) inverse(k *kktsolve.System) (nlp.Operator, error) {
	return nlp.Products{Forward: func(dst, v []float64) {
		inverses, last := make([]float64, len(v)), 0.0
		for j, free := range k.Free {
			if free {
				inverses[j] = 1 / (2 + h.bed - last)
				dst[j] = (v[j] + dst[max(j-1, 0)]) * inverses[j]
			}
			last = inverses[j]
		}
		for j := len(v) - 2; j >= 0; j-- {
			dst[j] += inverses[j] * dst[j+1]
		}
	}}, nil
}

func TestBoundsByProductsUseAGoodPreconditionerAndSurviveABadOne(t *testing.T) {
	p, h := pressedString(1e-4, 0)
	work := func(precondition func(*kktsolve.System) (nlp.Operator, error)) int {
		p.H = offering{h, precondition}
		return mustSolve(t, new(auto.Solver).Solve, p).Iterations
	}
	none := work(func(*kktsolve.System) (nlp.Operator, error) { return nil, errors.ErrUnsupported })
	negative := work(func(*kktsolve.System) (nlp.Operator, error) {
		return nlp.Products{Forward: func(dst, v []float64) {
			for j, x := range v {
				dst[j] = -x
			}
		}}, nil
	})
	if exact := work(h.inverse); 3*exact > none || negative != none {
		t.Errorf("%d steps with none, %d with the inverse and %d with a negative one", none, exact, negative)
	}
	fault := errors.New("out of order")
	p.H = offering{h, func(*kktsolve.System) (nlp.Operator, error) { return nil, fault }}
	if err := new(auto.Solver).Solve(t.Context(), new(qp.Result), p, nil); !errors.Is(err, fault) {
		t.Errorf("got %v, want the preconditioner's error", err)
	}
}

func TestBoundsByProductsLeaveASaddlePoint(t *testing.T) {
	p, _ := pressedString(-1, 0)
	clear(p.G)
	if r := mustSolve(t, new(auto.Solver).Solve, p); r.Objective > -100 {
		t.Errorf("ended at %v, near the saddle point", r.Objective)
	}
	p, _ = pressedString(-1, 0)
	if err := new(auto.Solver).Solve(t.Context(), new(qp.Result), p, &qp.Settings{Convex: true}); !errors.Is(err, qp.ErrNonconvex) {
		t.Errorf("got %v, want ErrNonconvex", err)
	}
	p.XLower, p.XUpper = nil, nil
	var r qp.Result
	if err := new(auto.Solver).Solve(t.Context(), &r, p, nil); err != nil || r.Status != nlp.Unbounded || qptest.Verify(p, &r, 1e-6) != nil {
		t.Errorf("without bounds: %v (%v), want unbounded with a ray", r.Status, err)
	}
}

func TestBoundsByProductsResolveAndKeepLimits(t *testing.T) {
	p, _ := pressedString(1e-2, 0)
	var s auto.Solver
	cold := mustSolve(t, s.Solve, p)
	if again := mustSolve(t, s.Resolve, p); again.Iterations > cold.Iterations/2 {
		t.Errorf("%d steps from the solution, and %d cold", again.Iterations, cold.Iterations)
	}
	var r qp.Result
	if err := s.Solve(t.Context(), &r, p, &qp.Settings{MaxIterations: 5}); err != nil || r.Status != nlp.IterationLimit || r.Iterations != 5 {
		t.Errorf("%v after %d steps (%v), want the limit after 5", r.Status, r.Iterations, err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := s.Solve(ctx, &r, p, nil); err != nil || r.Status != nlp.Canceled || len(r.X) != len(p.G) {
		t.Errorf("%v (%v), want canceled with a point", r.Status, err)
	}
	p.XLower[3] = 2
	if err := s.Solve(t.Context(), &r, p, nil); err == nil {
		t.Error("crossed bounds were accepted")
	}
}

func TestBoundsByProductsOnGeneratedProblems(t *testing.T) {
	for _, kind := range []qptest.Kind{qptest.Planted, qptest.Degenerate, qptest.BadlyScaled, qptest.Unbounded} {
		for seed := range uint64(4) {
			c := qptest.New(kind, qptest.Semidefinite, 230, 0, seed)
			var r qp.Result
			if err := new(auto.Solver).Solve(t.Context(), &r, qptest.ProductsOnly(c.Problem), nil); err != nil {
				t.Errorf("%s: %v", c.Name, err)
			} else if err := c.Check(&r, 1e-5); err != nil {
				t.Errorf("%s: %v", c.Name, err)
			}
		}
	}
}
