package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
)

func normals(rng *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for j := range v {
		v[j] = rng.NormFloat64()
	}
	return v
}

func instance(t *testing.T, m *model.Model) *model.Instance {
	t.Helper()
	p, err := m.Compile()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// withData builds a model in n variables around three data, which are parameters or constants.
func withData(m *model.Model, n int, d []model.Expr) {
	x := m.Vars("x", 0.1, 5, slices.Repeat([]float64{1}, n))
	var long model.Expr
	for j, v := range x {
		long = long.Add(d[j%3].Shift(float64(j)).Mul(v))
	}
	m.Minimize(model.SumSquares(long.Sub(d[2])).Mul(d[0]).Add(model.SumSquares(x...).Div(model.Exp(d[1]))))
	m.AtMost("", long.Div(model.Cosh(d[0])), 1)
	m.AtMost("", model.IfLess(d[0], d[1], x[0], x[1].Mul(model.Sin(d[2]))), 1)
	m.AtMost("", d[1], 1)
	m.AtMost("", model.Pow(x[0], d[0]).Add(model.Sin(long.Mul(d[1]).Scale(1e-3))), 1)
	m.AtMost("", d[2].Div(x[1]).Add(model.Max(x[2], d[1])), 1)
}

// derivatives returns the values, and the derivatives times v.
func derivatives(t *testing.T, p nlp.Differentiable, x, v, w []float64) (values, gradient []float64) {
	t.Helper()
	c, jv, g, jw, hv := make([]float64, len(w)), make([]float64, len(w)), make([]float64, len(x)), make([]float64, len(x)), make([]float64, len(x))
	f, err := p.Objective(x)
	must(t, err)
	must(t, p.Constraints(c, x))
	must(t, p.Gradient(g, x))
	jac, err := p.Jacobian(x)
	must(t, err)
	jac.Mul(jv, v)
	jac.MulTrans(jw, w)
	h, err := p.Hessian(x, 1, w)
	must(t, err)
	h.Mul(hv, v)
	return slices.Concat([]float64{f}, c, jv, g, hv), floats.AddTo(jw, jw, g)
}

func TestParametersActAsConstants(t *testing.T) {
	for _, n := range []int{3, 40, 500} { // each way to form the matrices
		rng := rand.New(rand.NewPCG(uint64(n), 0))
		var m model.Model
		m.Param("unused", 0)
		params := m.Params("d", []float64{0, 0, 0})
		withData(&m, n, params)
		p := instance(t, &m)
		if s := p.Spec(); !s.Quadratic || fmt.Sprint(s.Linear) != "[true true true false false]" {
			t.Errorf("quadratic %v, linear %v", s.Quadratic, s.Linear)
		}
		x, v, w := slices.Repeat([]float64{1.3}, n), normals(rng, n), normals(rng, 5)
		derivatives(t, p, x, v, w)
		for range 3 {
			d := normals(rng, 3)
			var fresh model.Model
			withData(&fresh, n, []model.Expr{model.Const(d[0]), model.Const(d[1]), model.Const(d[2])})
			must(t, p.SetParams(params, d))
			got, _ := derivatives(t, p, x, v, w)
			if want, _ := derivatives(t, instance(t, &fresh), x, v, w); !floats.EqualApprox(got, want, 1e-9) {
				t.Fatalf("n = %d: the instance differs from a model of the constants %v", n, d)
			}
		}
	}
}

func TestParamDerivatives(t *testing.T) {
	const n, h = 5, 1e-6
	rng := rand.New(rand.NewPCG(1, 0))
	var m model.Model
	d := normals(rng, 3)
	params := m.Params("d", d)
	withData(&m, n, params)
	p := instance(t, &m)
	x, v, w, change := slices.Repeat([]float64{1.3}, n), normals(rng, n), normals(rng, 5), normals(rng, 3)
	exact, err := p.ParamDerivatives(x, w)
	must(t, err)
	at := func(step float64) []float64 {
		must(t, p.SetParams(params, floats.AddScaledTo(make([]float64, 3), d, step, change)))
		values, gradient := derivatives(t, p, x, v, w)
		return slices.Concat(values[:6], gradient)
	}
	want := at(h)
	floats.Sub(want, at(-h))
	floats.Scale(0.5/h, want)
	got, back := make([]float64, 6+n), make([]float64, 3)
	got[0] = floats.Dot(exact.Objective, change)
	exact.Constraints.Mul(got[1:6], change)
	exact.Gradient.Mul(got[6:], change)
	if !floats.EqualApprox(got, want, 1e-6) {
		t.Errorf("got %v, want %v", got, want)
	}
	if exact.Constraints.MulTrans(back, w); math.Abs(floats.Dot(back, change)-floats.Dot(w, got[1:6])) > 1e-10 {
		t.Error("Constraints and its transpose disagree")
	}
	if exact.Gradient.MulTrans(back, v); math.Abs(floats.Dot(back, change)-floats.Dot(v, got[6:])) > 1e-10 {
		t.Error("Gradient and its transpose disagree")
	}
}

func TestAChangeBuildsNothing(t *testing.T) {
	var m model.Model
	params := m.Params("d", []float64{0, 0, 0})
	withData(&m, 40, params)
	extra := m.Var("", 0, 1, 0)
	p := instance(t, &m)
	x, w, g, d := p.Spec().Start, make([]float64, 5), make([]float64, 41), make([]float64, 3)
	var jac nlp.Matrix
	var h nlp.Operator
	round := func() {
		_, _, _ = p.SetParams(params, d), p.SetVarBounds(extra, -d[0], 1), p.SetRowBounds(0, 0, d[0])
		_ = p.Gradient(g, x)
		jac, _ = p.Jacobian(x)
		h, _ = p.Hessian(x, 1, w)
		floats.AddConst(0.1, d)
	}
	patterns := func() string {
		a, b := nlp.EntriesOf(jac), nlp.EntriesOf(h)
		return fmt.Sprintf("%p %p %v", a, b, slices.Concat(a.Ptr, a.Ind, b.Ptr, b.Ind))
	}
	round()
	before := patterns()
	if allocations := testing.AllocsPerRun(5, round); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
	if patterns() != before {
		t.Error("the matrices are new, or their patterns are")
	}
}

func TestInstanceRefusesMistakes(t *testing.T) {
	var m, other model.Model
	x, a, b := m.Var("x", 0, 1, 0), m.Param("a", 1), m.Param("b", 2)
	m.AtMost("", x.Mul(a), 1)
	p, sibling := instance(t, &m), instance(t, &m)
	values := func(x []float64, e model.Expr) error { _, err := p.Values(x, e); return err }
	for name, err := range map[string]error{
		"a variable as a parameter": p.SetParam(x, 1),
		"a foreign parameter":       p.SetParam(other.Param("", 0), 1),
		"a later parameter":         p.SetParam(m.Param("", 0), 1),
		"NaN":                       p.SetParams([]model.Expr{a, b}, []float64{5, math.NaN()}),
		"too few values":            p.SetParams([]model.Expr{a, b}, []float64{5}),
		"a parameter as a variable": p.SetVarBounds(a, 0, 1),
		"crossed bounds":            p.SetVarBounds(x, 1, 0),
		"no such row":               p.SetRowBounds(1, 0, 1),
		"a NaN bound":               p.SetRowBounds(0, math.NaN(), 1),
		"a short x":                 values(nil, x),
		"a later variable":          values([]float64{0}, m.Var("", 0, 1, 0)),
		"a foreign variable":        values([]float64{0}, other.Var("", 0, 1, 0)),
		"a matrix of another order": values([]float64{0}, model.QuadForm(mat.NewDense(2, 2, nil), []model.Expr{x})),
		"no matrix":                 values([]float64{0}, model.QuadForm(nil, []model.Expr{x})),
	} {
		if err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	must(t, sibling.SetParam(a, 7))
	must(t, sibling.SetVarBounds(x, -1, 1))
	got, err := p.Values([]float64{3}, a, x.Mul(b), model.Const(4), model.IfLess(a, b, x, model.Log(x.Neg())))
	if must(t, err); fmt.Sprint(got, p.Spec().XLower) != "[1 6 4 3] [0]" {
		t.Errorf("values %v, lower bounds %v", got, p.Spec().XLower)
	}
	m.Param("a", 0)
	if _, err := m.Compile(); err == nil {
		t.Error("a name twice: no error")
	}
}

func TestQuadForm(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 0))
	x := normals(rng, 4)
	for _, q := range []mat.Matrix{
		mat.NewDense(4, 4, normals(rng, 16)), mat.NewSymDense(4, normals(rng, 16)),
		mat.NewBandDense(4, 4, 0, 1, normals(rng, 8)), mat.NewDiagDense(4, normals(rng, 4)),
	} {
		var m model.Model
		m.Minimize(model.QuadForm(q, m.Vars("x", -9, 9, x)))
		p, v := instance(t, &m), mat.NewVecDense(4, x)
		if got, _ := p.Objective(x); math.Abs(got-mat.Inner(v, q, v)) > 1e-12 || !p.Spec().Quadratic {
			t.Errorf("%T: got %v, want a quadratic of %v", q, got, mat.Inner(v, q, v))
		}
	}
}

// factorModel has three long linear terms, which are variables of their own if lifted.
func factorModel(t *testing.T, shape string, lifted bool) *model.Instance {
	const n = 450
	rng := rand.New(rand.NewPCG(3, 0))
	var m model.Model
	x := m.Vars("x", 0, 0.1, make([]float64, n))
	m.Equal("", model.Sum(x...), 1)
	own, gain := model.SumSquares(x...), model.Dot(normals(rng, n), x).Scale(0.1)
	var factors []model.Expr
	for range 3 {
		factors = append(factors, model.Dot(normals(rng, n), x).Shift(-1))
	}
	for k, f := range factors {
		if lifted {
			factors[k] = m.Var("", math.Inf(-1), math.Inf(1), 0)
			m.Equal("", f.Sub(factors[k]), 0)
		}
	}
	switch common := model.SumSquares(factors...); shape {
	case "diagonal":
		m.Maximize(gain.Sub(common).Sub(own))
	case "coupled":
		m.Minimize(common.Add(own).Add(x[0].Mul(x[1])).Sub(gain))
	case "alone":
		m.Minimize(common.Sub(gain))
	case "indefinite term":
		m.Minimize(common.Add(own).Sub(factors[0].Pow(2).Scale(1.001)).Sub(gain))
	case "in a row":
		m.Maximize(gain)
		m.AtMost("", common.Add(own), 0.5)
	}
	return instance(t, &m)
}

func TestLongSquaresAreNotExpanded(t *testing.T) {
	for _, shape := range []string{"diagonal", "coupled", "alone", "indefinite term", "in a row"} {
		p := factorModel(t, shape, false)
		s := p.Spec()
		h, err := p.Hessian(s.Start, 1, make([]float64, len(s.CLower)))
		if must(t, err); nlp.EntriesOf(h) != nil {
			t.Errorf("%s: the Hessian has %d entries", shape, len(nlp.EntriesOf(h).Val))
		}
		got, err := framework.Solve(t.Context(), p, nil)
		must(t, err)
		want, err := framework.Solve(t.Context(), factorModel(t, shape, true), nil)
		if must(t, err); got.Status != nlp.Optimal || !floats.EqualApprox(got.X, want.X[:len(s.Start)], 1e-5) {
			t.Errorf("%s: %v at %v, but %v at %v when lifted", shape, got.Status, got.Objective, want.Status, want.Objective)
		}
	}
}
