package framework_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// smoothing fits a noisy square wave within [0, 1], at a cost for each jump that is quadratic only
// while it is small. It counts the products with its Hessian.
func smoothing(n int, products *int) *nlp.Funcs {
	const weight = 20
	data := make(vector, n)
	for j := range data {
		data[j] = 0.5 + math.Copysign(0.7, math.Sin(float64(j)/30)) + 0.5*math.Sin(float64(j*j))
	}
	return &nlp.Funcs{
		Start: slices.Repeat(vector{0.5}, n), XLower: make(vector, n), XUpper: slices.Repeat(vector{1}, n),
		F: func(x vector) (f float64) {
			for j, v := range x {
				f += (v-data[j])*(v-data[j])/2 + weight*math.Hypot(0.3, v-x[max(j-1, 0)])
			}
			return f
		},
		Grad: func(g, x vector) {
			floats.SubTo(g, x, data)
			for j := 1; j < n; j++ {
				force := weight * (x[j] - x[j-1]) / math.Hypot(0.3, x[j]-x[j-1])
				g[j], g[j-1] = g[j]+force, g[j-1]-force
			}
		},
		Hess: func(at vector, sigma float64, _ vector) nlp.Operator {
			x := slices.Clone(at)
			return nlp.Products{Forward: func(dst, v vector) {
				*products++
				copy(dst, v)
				for j := 1; j < n; j++ {
					force := weight * 0.09 / math.Pow(math.Hypot(0.3, x[j]-x[j-1]), 3) * (v[j] - v[j-1])
					dst[j], dst[j-1] = dst[j]+force, dst[j-1]-force
				}
				floats.Scale(sigma, dst)
			}}
		},
	}
}

func TestBoundsAloneNeedFewProductsOrGradients(t *testing.T) {
	const n = 12_000
	products := 0
	p := smoothing(n, &products)
	newton := solve(t, p, nil)
	if newton.Status != nlp.Optimal || !newton.Exact || !newton.SecondOrder || products > 500 {
		t.Errorf("%v (exact %v, second order %v) after %d products, want optimal within 500", newton.Status, newton.Exact, newton.SecondOrder, products)
	}
	p.Hess = nil
	limited := solve(t, p, nil)
	if limited.Status != nlp.Optimal || limited.InnerIterations > 0 || limited.Evaluations.Gradient > 250 {
		t.Errorf("L-BFGS: %v after %d gradients and %d inner iterations, want optimal within 250 and no QP",
			limited.Status, limited.Evaluations.Gradient, limited.InnerIterations)
	}
	near(t, "x", limited.X, newton.X, 1e-4, 1)
}

// At the start, the gradient has no part along the directions of negative curvature, and never gets one.
func TestTruncatedStepsLeaveASaddlePoint(t *testing.T) {
	const n = 400
	p := &nlp.Funcs{
		Start: slices.Repeat(vector{2, 0}, n/2),
		F: func(x vector) (f float64) {
			for _, v := range x {
				f += (v*v - 1) * (v*v - 1)
			}
			return f
		},
		Grad: func(g, x vector) {
			for j, v := range x {
				g[j] = 4 * v * (v*v - 1)
			}
		},
		Hess: func(at vector, sigma float64, _ vector) nlp.Operator {
			x := slices.Clone(at)
			return nlp.Products{Forward: func(dst, v vector) {
				for j := range v {
					dst[j] = sigma * (12*x[j]*x[j] - 4) * v[j]
				}
			}}
		},
	}
	if r := solve(t, p, nil); r.Status != nlp.Optimal || r.Objective > 1e-10 {
		t.Errorf("%v at %v, want a minimum, at zero", r.Status, r.Objective)
	}
}

// A slope that is tiny in absolute terms must not pass for the end of a truncated solve.
func TestTruncatedStepsInAnyUnits(t *testing.T) {
	const n, unit = 300, 1e5
	products := 0
	plain := smoothing(n, &products)
	want, inner := solve(t, plain, nil), func(x vector) vector { return floats.ScaleTo(make(vector, n), 1/unit, x) }
	got := solve(t, &nlp.Funcs{
		Start: slices.Repeat(vector{unit / 2}, n), XLower: make(vector, n), XUpper: slices.Repeat(vector{unit}, n),
		F: func(x vector) float64 { return plain.F(inner(x)) / unit },
		Grad: func(g, x vector) {
			plain.Grad(g, inner(x))
			floats.Scale(1/(unit*unit), g)
		},
		Hess: func(x vector, sigma float64, _ vector) nlp.Operator {
			return plain.Hess(inner(x), sigma/(unit*unit*unit), nil)
		},
	}, nil)
	if got.Status != nlp.Optimal {
		t.Errorf("status %v", got.Status)
	}
	near(t, "x", inner(got.X), want.X, 1e-5, 1)
}

func TestLBFGSInverseMeetsTheSecantConditionOnTheFreeVariables(t *testing.T) {
	var b framework.LBFGS
	b.Reset(4)
	b.Update(vector{1, 0, 0, 1}, vector{2, 1, 5, 3})
	step, change := vector{1, -2, 0, 0.5}, vector{1.5, -4, 7, 1}
	b.Update(step, change)
	got := vector{9, 9, 9, 9}
	b.SolveTo(got, change, []bool{true, true, false, true})
	near(t, "the step", got, step, 1e-14, 1)
}
