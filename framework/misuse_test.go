package framework_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

var globalizations = []framework.Globalization{framework.Auto, framework.Filter, framework.Merit, framework.TrustRegion}

// disc is convex and feasible, starts outside, and has its minimum at (−0.6, −0.8).
func disc() *nlp.Funcs {
	return build(nlp.Funcs{Start: vector{2, 0}, CUpper: vector{1}}, second, linear(3, 4), circle)
}

// tampered is a QP solver that changes its answers.
type tampered func(*qp.Result)

func (change tampered) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	err := new(elastic.Solver).Solve(ctx, dst, p, settings)
	if err == nil {
		change(dst)
	}
	return err
}

func (change tampered) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	return change.Solve(ctx, dst, p, settings)
}

// useless is a KKT solver that refuses every system, or answers with one value.
type useless struct {
	refusal error
	value   float64
}

func (u useless) Factor(*kktsolve.System) error { return u.refusal }

func (u useless) SolveTo(dst, _ vector) error {
	for i := range dst {
		dst[i] = u.value
	}
	return nil
}

// declared is a problem that promises to be a QP.
type declared struct{ *nlp.Funcs }

func (p declared) Spec() nlp.Spec {
	spec := p.Funcs.Spec()
	spec.Quadratic = true
	return spec
}

func TestNilArguments(t *testing.T) {
	var noContext context.Context
	_, errContext := framework.Solve(noContext, disc(), nil)
	_, errProblem := framework.Solve(t.Context(), (*nlp.Funcs)(nil), nil)
	if errContext == nil || errProblem == nil {
		t.Errorf("got %v for a nil context, and %v for a nil problem", errContext, errProblem)
	}
	r := solve(t, disc(), &framework.Settings{
		QP: (*elastic.Solver)(nil), KKT: (*kktsolve.Sparse)(nil), Hessian: (*framework.BFGS)(nil), Acceptor: (*filter.Filter)(nil),
	})
	near(t, "x", r.X, vector{-0.6, -0.8}, 1e-6, 1)
}

func TestDenseModelsRefuseLargeProblems(t *testing.T) {
	p := &nlp.Funcs{Start: make(vector, 200_000), F: func(x vector) float64 { return x[0] }}
	for _, m := range []framework.HessianModel{new(framework.BFGS), new(framework.SR1)} {
		if _, err := framework.Solve(t.Context(), p, &framework.Settings{Hessian: m}); err == nil || !strings.Contains(err.Error(), "LBFGS") {
			t.Errorf("%T: got %v", m, err)
		}
	}
}

func TestMisshapenQPResultsAreErrors(t *testing.T) {
	for want, change := range map[string]tampered{
		"no Status":              func(r *qp.Result) { *r = qp.Result{} },
		"X has length 3":         func(r *qp.Result) { r.X = append(r.X, 0) },
		"Y has length 0":         func(r *qp.Result) { r.Y = nil },
		"Working.X has length 1": func(r *qp.Result) { r.Working.X = r.Working.X[:1] },
	} {
		if _, err := framework.Solve(t.Context(), disc(), &framework.Settings{QP: change}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestBrokenBlocksProveNothing(t *testing.T) {
	for name, settings := range map[string]framework.Settings{
		"singular":      {KKT: useless{refusal: kktsolve.ErrSingular}},
		"indefinite":    {KKT: useless{refusal: kktsolve.ErrIndefinite}},
		"zero solves":   {KKT: useless{}},
		"NaN solves":    {KKT: useless{value: math.NaN()}},
		"NaN steps":     {QP: tampered(func(r *qp.Result) { r.X[0] = math.NaN() })},
		"constant step": {QP: tampered(func(r *qp.Result) { r.X[0], r.X[1] = 5, 5 })},
	} {
		for _, settings.Globalization = range globalizations {
			if r := solve(t, disc(), &settings); r.Status != nlp.Stalled {
				t.Errorf("%s, %v: got %v", name, settings.Globalization, r.Status)
			}
		}
	}
}

func TestHugeConstantIsNotDivergence(t *testing.T) {
	p := disc()
	f := p.F
	p.Start, p.F = vector{0, 0}, func(x vector) float64 { return f(x) - 1e21 }
	near(t, "x", solve(t, p, nil).X, vector{-0.6, -0.8}, 1e-6, 1)
}

func TestDeclaredQPWithoutHessian(t *testing.T) {
	p := declared{&nlp.Funcs{Start: vector{0}, F: func(x vector) float64 { return (x[0] - 2) * (x[0] - 2) }}}
	near(t, "x", solve(t, p, nil).X, vector{2}, 1e-6, 1)
}

func TestUndefinedJacobianProducts(t *testing.T) {
	p := disc()
	undefined := func(dst, _ vector) { dst[0] = math.NaN() }
	p.Jac = func(vector) nlp.Matrix { return nlp.Products{Forward: undefined, Transpose: undefined} }
	if r := solve(t, p, nil); r.Status != nlp.EvaluationError {
		t.Errorf("got %v", r.Status)
	}
}

func TestModelsSkipUpdatesThatOverflow(t *testing.T) {
	for _, m := range []framework.HessianModel{new(framework.BFGS), new(framework.SR1), new(framework.LBFGS)} {
		m.Reset(2)
		m.Update(vector{1, 0}, vector{1, 0})
		m.Update(vector{0, 1e-160}, vector{0, 1e155})
		product := make(vector, 2)
		m.Operator().Mul(product, vector{1, 1})
		near(t, "B·1", product, vector{1, 1}, 1e-12, 1)
	}
}

func TestStepIsShortenedWhereJacobianProductsAreUndefined(t *testing.T) {
	for _, g := range globalizations {
		p, points := disc(), 0
		jac := p.Jac
		p.Jac = func(x vector) nlp.Matrix {
			if points++; points == 2 {
				undefined := func(dst, _ vector) { dst[0] = math.NaN() }
				return nlp.Products{Forward: undefined, Transpose: undefined}
			}
			return jac(x)
		}
		callback := func(it *framework.Iteration) bool {
			if it.Index > 0 && points == 2 {
				t.Errorf("%v: moved to %v, where the Jacobian is undefined", g, it.X)
			}
			return true
		}
		near(t, g.String(), solve(t, p, &framework.Settings{Globalization: g, Callback: callback}).X, vector{-0.6, -0.8}, 1e-5, 1)
	}
}
