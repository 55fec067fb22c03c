package sensitivity_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/ocp"
	"github.com/sqpkit/sqpkit/sensitivity"
)

func TestBarrierResults(t *testing.T) {
	for seed := range uint64(12) {
		p := newFamily(seed, float64(seed%3*3), seed%2 == 1)
		d := p.direction(rand.New(rand.NewPCG(seed, 3)))
		r, err := framework.Solve(t.Context(), p, &framework.Settings{Method: framework.Barrier, Tolerance: 1e-8})
		if err != nil {
			t.Fatal(err)
		}
		agree(t, "barrier", flat(forward(t, analyse(t, p, r, nil), d)), resolved(t, p, p.data(), parts(d)), p.units())
	}
}

// bounded is a problem whose bounds a test can change.
type bounded struct {
	nlp.Differentiable
	spec nlp.Spec
}

func (p *bounded) Spec() nlp.Spec { return p.spec }

func TestRiccati(t *testing.T) {
	control, err := ocp.New(ocp.Model{
		States: 2, Controls: 1, Stages: 12, Time: 3,
		Dynamics: ocp.Func{
			Value: func(dst []float64, _ int, x, u []float64) { dst[0], dst[1] = x[1], u[0]-math.Sin(x[0]) },
			Jacobian: func(dst *mat.Dense, _ int, x, _ []float64) {
				dst.Set(0, 1, 1)
				dst.SetRow(1, []float64{-math.Cos(x[0]), 0, 1})
			},
		},
		Integrand: ocp.Cost{
			Value:    func(_ int, x, u []float64) float64 { return (floats.Dot(x, x) + u[0]*u[0]) / 2 },
			Gradient: func(dst []float64, _ int, x, u []float64) { dst[0], dst[1], dst[2] = x[0], x[1], u[0] },
		},
		Initial: ocp.Fixed(1, 0.5),
		U:       ocp.Range{Lower: []float64{-0.4}, Upper: []float64{0.4}},
	})
	if err != nil {
		t.Fatal(err)
	}
	p := &bounded{nlp.Complete(control), control.Spec()}
	change := make([]float64, len(p.spec.Start))
	for j := range change {
		change[j] = math.Sin(float64(j + 1))
	}
	d := sensitivity.Data{XLower: change, XUpper: change}
	got := flat(forward(t, analyse(t, control, solve(t, control), new(ocp.Riccati)), d))
	want := resolved(t, p, [][]float64{p.spec.XLower, p.spec.XUpper}, [][]float64{change, change})
	agree(t, "Riccati", got, want, nil)
}

// A model's parameters, with a Hessian that has entries, is of low rank, or neither.
func TestModels(t *testing.T) {
	for _, c := range []struct {
		n        int
		coupling float64
	}{{10, 1}, {420, 0}, {420, 1}} {
		rng := rand.New(rand.NewPCG(uint64(c.n), 4))
		var m model.Model
		theta, change := []float64{1, 0.5, 2}, []float64{1, -2, 0.5}
		x, params := m.Vars("x", 0, 1, make([]float64, c.n)), m.Params("p", theta)
		var factor, gain model.Expr
		for j, v := range x {
			factor, gain = factor.Add(v.Mul(params[j%2].Shift(rng.NormFloat64()))), gain.Add(v.Scale(rng.NormFloat64()))
		}
		m.Maximize(gain.Mul(params[1]).Sub(model.SumSquares(x...).Mul(params[0])).Sub(factor.Pow(2)).Add(x[0].Mul(x[1]).Scale(c.coupling)))
		m.Equal("", model.Sum(x...).Div(params[2]), 1)
		p, err := m.Compile()
		if err != nil {
			t.Fatal(err)
		}
		got := flat(forward(t, analyse(t, p, solve(t, p), nil), sensitivity.Data{Params: change}))
		want := difference(t, p, func(step float64) {
			if err := p.SetParams(params, floats.AddScaledTo(make([]float64, 3), theta, step, change)); err != nil {
				t.Fatal(err)
			}
		})
		agree(t, "model", got, want, nil)
	}
}
