package sensitivity_test

import (
	"errors"
	"fmt"
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/sensitivity"
)

var inf = math.Inf(1)

// compile returns a problem in x ≥ lower and a free y, whose units are unit and 1/unit.
func compile(t *testing.T, lower, unit float64, build func(m *model.Model, x, y model.Expr)) nlp.Problem {
	t.Helper()
	var m model.Model
	build(&m, m.Var("x", lower*unit, inf, 2*unit).Scale(1/unit), m.Var("y", -inf, inf, 3/unit).Scale(unit))
	p, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestNamesTheDegeneracy(t *testing.T) {
	for _, c := range []struct {
		want  string
		lower float64
		build func(m *model.Model, x, y model.Expr)
	}{
		{"regular", 0, func(m *model.Model, x, y model.Expr) { // a large cost hides nothing
			m.Minimize(x.Scale(1e8).Add(model.SumSquares(y.Shift(-1))))
			m.AtMost("", y, 0.999)
		}},
		{"regular", 0, func(m *model.Model, x, y model.Expr) { m.Minimize(x.Scale(2).Add(y)); m.AtLeast("", x.Add(y), 1) }},
		{"variables [0] are weakly active", 0, func(m *model.Model, x, y model.Expr) { m.Minimize(model.SumSquares(x, y.Shift(-1))) }},
		{"variables [0] are weakly active", 0, func(m *model.Model, x, y model.Expr) {
			m.Minimize(model.Cosh(x.Add(y).Shift(-1)).Add(model.Cosh(y.Shift(-1))))
		}},
		{"rows [0] are weakly active", -inf, func(m *model.Model, x, y model.Expr) {
			m.Minimize(model.SumSquares(x.Shift(-0.6), y.Shift(-0.8)))
			m.AtMost("", model.SumSquares(x, y), 1)
		}},
		{"the active constraints are dependent", -inf, func(m *model.Model, x, y model.Expr) {
			m.Minimize(model.SumSquares(x, y))
			m.Equal("", x.Add(y.Scale(3)), 1)
			m.Equal("", x.Scale(0.1).Add(y.Scale(0.3)), 0.1)
		}},
		{"the reduced Hessian is singular", -inf, func(m *model.Model, x, y model.Expr) {
			m.Minimize(model.SumSquares(x.Scale(0.1).Add(y.Scale(0.3)).Shift(-1)))
		}},
		{"the reduced Hessian is singular", -inf, func(m *model.Model, x, y model.Expr) {
			m.Minimize(x.Shift(-1).Pow(4).Add(model.SumSquares(y)))
		}},
	} {
		for _, unit := range []float64{1, 1e5, 1e-5} {
			p := compile(t, c.lower, unit, c.build)
			r, err := framework.Solve(t.Context(), p, nil)
			if err != nil {
				t.Fatal(err)
			}
			for _, kkt := range backEnds() {
				if got := analyse(t, p, r, kkt).Degeneracy().String(); got != c.want {
					t.Errorf("unit %g, %T: %s, want %s", unit, kkt, got, c.want)
				}
			}
		}
	}
}

func TestOneSidedDerivatives(t *testing.T) {
	p := compile(t, 0, 1, func(m *model.Model, x, y model.Expr) { m.Minimize(model.SumSquares(x, y.Sub(x))) })
	// A barrier method ends √μ from a weakly active bound, and may guess either way.
	for _, side := range []qp.Side{qp.Free, qp.Lower} {
		r := &framework.Result{Status: nlp.Optimal, Point: qp.Point{
			X: []float64{1e-4, 1e-4}, Z: []float64{2e-4, 0}, Working: qp.WorkingSet{X: []qp.Side{side, qp.Free}},
		}}
		a := analyse(t, p, r, nil)
		if got := fmt.Sprint(a.Degeneracy().WeakVars); got != "[0]" {
			t.Fatalf("weak variables: %s", got)
		}
		up, down := forward(t, a, sensitivity.Data{XLower: []float64{1, 0}}), forward(t, a, sensitivity.Data{XLower: []float64{-1, 0}})
		agree(t, "raising the bound", flat(up), []float64{1, 1, 2, 0}, nil)
		agree(t, "lowering the bound", flat(down), []float64{0, 0, 0, 0}, nil)
	}
}

func TestDependentRows(t *testing.T) {
	p := compile(t, -inf, 1, func(m *model.Model, x, y model.Expr) {
		m.Minimize(model.SumSquares(x, y))
		m.Equal("", x.Add(y), 1)
		m.Equal("", x.Add(y).Scale(3), 3)
	})
	for _, kkt := range backEnds() {
		a := analyse(t, p, solve(t, p), kkt)
		d := forward(t, a, sensitivity.Data{CLower: []float64{1, 3}})
		agree(t, "a consistent change", append(d.X, d.Objective), []float64{0.5, 0.5, 1}, nil)
		if _, err := a.Forward(t.Context(), sensitivity.Data{CLower: []float64{1, 0}}); !errors.Is(err, sensitivity.ErrNoDerivative) {
			t.Errorf("%T, an inconsistent change: %v", kkt, err)
		}
		if _, err := a.Adjoint(t.Context(), sensitivity.Solution{Y: []float64{1, 0}}); !errors.Is(err, sensitivity.ErrNoDerivative) {
			t.Errorf("%T, a multiplier that is not unique: %v", kkt, err)
		}
	}
}

func TestDegenerateVertex(t *testing.T) {
	p := compile(t, 0, 1, func(m *model.Model, x, y model.Expr) {
		m.Minimize(x.Add(y.Scale(2)))
		m.AtLeast("", y, 0)
		m.AtLeast("", x.Add(y), 0)
	})
	if d := analyse(t, p, solve(t, p), nil).Degeneracy(); !d.Dependent || d.Singular {
		t.Errorf("three constraints meet in the plane, but: %v", d)
	}
}
