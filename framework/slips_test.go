package framework_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

func TestSlipsAreNamed(t *testing.T) {
	right := nearestInDisc()
	for _, c := range []struct {
		want string
		slip func(p *nlp.Funcs)
	}{
		{"gradient: the function never fills 2 entries", func(p *nlp.Funcs) { p.Grad = func(_, _ []float64) {} }},
		{"gradient: the function never fills dst[1]", func(p *nlp.Funcs) { p.Grad = func(g, x []float64) { g[0] = 2 * (x[0] - 3) } }},
		{"constraints: the function never fills dst (", func(p *nlp.Funcs) { p.C, p.Jac = func(_, _ []float64) {}, nil }},
		{"constraints: the function never fills dst (", func(p *nlp.Funcs) {
			p.F, p.C, p.Jac, p.FC = nil, nil, nil, func(_, x []float64) float64 { return right.F(x) }
		}},
		{"constraints: the function never fills dst[1]", func(p *nlp.Funcs) {
			p.CUpper = []float64{1, 100}
			p.Jac = func(x []float64) nlp.Matrix {
				return &nlp.Sparse{Rows: 2, Cols: 2, Ptr: []int{0, 2, 3}, Ind: []int{0, 1, 0}, Val: []float64{2 * x[0], 2 * x[1], 1}}
			}
		}},
		{"jacobian: the function never fills", func(p *nlp.Funcs) { p.Jac = func([]float64) nlp.Matrix { return rowOfTwo(0, 0) } }},
		{"gradient: the function changed x", func(p *nlp.Funcs) { p.Grad = func(x, g []float64) { right.Grad(g, x) } }},
		{"objective: the function changed x", func(p *nlp.Funcs) { p.F = func(x []float64) float64 { x[0] -= 3; return x[0] * x[0] } }},
		{"constraints: the function changed x", func(p *nlp.Funcs) { p.C = func(c, x []float64) { x[0] *= x[0]; c[0] = x[0] } }},
		{"jacobian: the function changed x", func(p *nlp.Funcs) {
			p.Jac = func(x []float64) nlp.Matrix { x[0], x[1] = 2*x[0], 2*x[1]; return rowOfTwo(x[0], x[1]) }
		}},
		{"hessian: the function changed x", func(p *nlp.Funcs) {
			p.Hess = func(x []float64, _ float64, _ []float64) nlp.Operator { x[0]++; return nil }
		}},
		{"objective: the function changed x", func(p *nlp.Funcs) { // only at a probe of finite differences
			p.Grad, p.F = nil, func(x []float64) float64 { x[0] = 0.2; return x[1] }
		}},
	} {
		for _, workers := range []int{1, 2} {
			p := nearestInDisc()
			c.slip(p)
			r, err := framework.Solve(t.Context(), p, &framework.Settings{Workers: workers})
			if err == nil || !strings.Contains(err.Error(), c.want) || r.Status != nlp.Unsolved {
				t.Errorf("want %q, got %v with\n%v", c.want, err, r)
			}
		}
	}
}

func TestSlipsOfAddingWork(t *testing.T) {
	p := nearestInDisc()
	p.Grad = func(g, x []float64) { g[0] += 2 * (x[0] - 3); g[1] += 2 * (x[1] - 4) }
	p.C = func(c, x []float64) { c[0] += x[0] * x[0]; c[0] += x[1] * x[1] }
	p.Jac = func(x []float64) nlp.Matrix {
		a, b := 2*x[0], 2*x[1]
		return nlp.Products{
			Forward:   func(dst, v []float64) { dst[0] += a*v[0] + b*v[1] },
			Transpose: func(dst, w []float64) { dst[0] += a * w[0]; dst[1] += b * w[0] },
		}
	}
	differenced := *p
	differenced.Jac = nil
	for i, p := range []nlp.Problem{p, &differenced, nlp.Complete(&differenced)} {
		if r, err := framework.Solve(t.Context(), p, nil); err != nil || r.Status != nlp.Optimal || math.Abs(r.Objective-16) > 1e-5 {
			t.Errorf("problem %d: %v\n%v", i, err, r)
		}
		if report, err := nlp.CheckDerivatives(p, nil); err != nil || report.Failures > 0 {
			t.Errorf("problem %d: %v\n%v", i, err, report)
		}
	}
}

func TestSlipsAreNotSeenInTrueZeros(t *testing.T) {
	for name, change := range map[string]func(p *nlp.Funcs){
		"constant objective": func(p *nlp.Funcs) { p.F, p.Grad = func([]float64) float64 { return 7 }, func(_, _ []float64) {} },
		"absent variable": func(p *nlp.Funcs) {
			p.F, p.Grad = func(x []float64) float64 { return x[0] }, func(g, _ []float64) { g[0] = 1 }
		},
		"start on a hinge": func(p *nlp.Funcs) {
			p.Start, p.XLower = []float64{0, 0}, []float64{0, 0}
			p.F = func(x []float64) float64 { return 1e6 * x[0] * x[0] }
			p.Grad = func(g, x []float64) {
				if x[0] > 0 {
					g[0] = 2e6 * x[0]
				}
			}
		},
		"row of minus zero": func(p *nlp.Funcs) {
			p.C = func(c, _ []float64) { c[0] = math.Copysign(0, -1) }
			p.Jac = func([]float64) nlp.Matrix { return rowOfTwo(0, 0) }
		},
		"empty sum": func(p *nlp.Funcs) { p.CUpper, p.Jac = []float64{1, 1}, nil },
	} {
		p := nearestInDisc()
		change(p)
		r, err := framework.Solve(t.Context(), p, nil)
		if err != nil || r.Status != nlp.Optimal || strings.Contains(r.Reason, "never fill dst[1]") != (name == "empty sum") {
			t.Errorf("%s: %v\n%v", name, err, r)
		}
	}
}

type (
	gradientWithoutError struct{ nlp.Problem }
	jacobianOfSparse     struct{ nlp.Problem }
	hessianOnPointer     struct{ nlp.Problem }
)

func (gradientWithoutError) Gradient(_, _ []float64)             {}
func (jacobianOfSparse) Jacobian([]float64) (*nlp.Sparse, error) { return nil, errors.ErrUnsupported }
func (*hessianOnPointer) Hessian([]float64, float64, []float64) (nlp.Operator, error) {
	return nil, errors.ErrUnsupported
}

func TestSlipsInSignatures(t *testing.T) {
	for want, p := range map[string]nlp.Problem{
		"Gradient of framework_test.gradientWithoutError has the wrong signature: nlp.Gradienter wants func([]float64, []float64) error": gradientWithoutError{nearestInDisc()},
		"Jacobian of *framework_test.jacobianOfSparse has the wrong signature":                                                           &jacobianOfSparse{nearestInDisc()},
		"Hessian of framework_test.hessianOnPointer has a pointer receiver":                                                              hessianOnPointer{nearestInDisc()},
	} {
		_, solveErr := framework.Solve(t.Context(), p, nil)
		_, checkErr := nlp.CheckDerivatives(p, nil)
		wantText(t, fmt.Sprint(solveErr), want)
		wantText(t, fmt.Sprint(checkErr), want)
	}
}

func TestSlipsOfSharing(t *testing.T) {
	var m model.Model
	m.Minimize(m.Var("x", -5, 5, 1).Pow(4))
	compiled, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	for name, s := range map[string]framework.Settings{
		"Settings.QP": {QP: new(auto.Solver)}, "Settings.KKT": {KKT: new(kktsolve.Sparse)},
		"Settings.Hessian": {Hessian: new(framework.BFGS)}, "Settings.Acceptor": {Acceptor: new(filter.Filter)}, "model.Instance,": {},
	} {
		var p nlp.Problem = nearestInDisc()
		if name == "model.Instance," {
			p = compiled
		}
		first, second := s, make(chan error)
		first.Callback = func(*framework.Iteration) bool {
			go func() {
				_, err := framework.Solve(t.Context(), p, &s)
				second <- err
			}()
			wantText(t, fmt.Sprint(<-second), name+" is in use by another solve")
			return true
		}
		for _, s := range []*framework.Settings{&first, &s} { // it is free again afterwards
			if r, err := framework.Solve(t.Context(), p, s); err != nil || r.Status != nlp.Optimal {
				t.Errorf("%s: %v\n%v", name, err, r)
			}
		}
	}
}

func TestSlipsInDerivativesExplainAStall(t *testing.T) {
	p := nearestInDisc()
	p.Grad = func(g, x []float64) { g[0], g[1] = 2*(3-x[0]), 2*(4-x[1]) }
	calls, f := 0, p.F
	p.F = func(x []float64) float64 { calls++; return f(x) }
	r, err := framework.Solve(t.Context(), p, nil)
	if err != nil || r.Status != nlp.Stalled || r.Evaluations.Objective != calls {
		t.Fatalf("%v after %d calls\n%v", err, calls, r)
	}
	wantText(t, r.Reason, "the derivatives are wrong: near this point, gradient[x")

	limit := calls - 1
	calls = 0
	r, err = framework.Solve(t.Context(), p, &framework.Settings{MaxEvaluations: limit})
	if err != nil || r.Status != nlp.Stalled || calls > limit {
		t.Errorf("%v after %d calls of %d\n%v", err, calls, limit, r)
	}
}

func TestSlipsAreNotSeenInAKink(t *testing.T) {
	r, err := framework.Solve(t.Context(), &nlp.Funcs{
		Start: []float64{3},
		F:     func(x []float64) float64 { return math.Abs(x[0]-1) + x[0]/2 },
		Grad:  func(g, x []float64) { g[0] = math.Copysign(1, x[0]-1) + 0.5 },
	}, nil)
	if err != nil || r.Status != nlp.Stalled || strings.Contains(r.Reason, "wrong") {
		t.Errorf("%v\n%v", err, r)
	}
}
