package framework_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
)

// threeDecays fits three exponentials to their own values, rounded to multiples of grain.
func threeDecays(t *testing.T, grain float64) nlp.Differentiable {
	t.Helper()
	var m model.Model
	heights, rates := m.Vars("height", math.Inf(-1), math.Inf(1), []float64{1, 2, 3}), m.Vars("rate", math.Inf(-1), math.Inf(1), []float64{0.5, 3, 7})
	var squares []model.Expr
	for i := range 30 {
		s := float64(i) / 20
		y := 0.3*math.Exp(-1.1*s) + math.Exp(-2.5*s) + 1.4*math.Exp(-4.5*s)
		r := model.Const(-math.Round(y/grain) * grain)
		for k := range heights {
			r = r.Add(heights[k].Mul(model.Exp(rates[k].Scale(-s))))
		}
		squares = append(squares, r.Mul(r))
	}
	m.Minimize(model.Sum(squares...))
	p, err := m.Problem()
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// ownSquares gives a problem a Gauss–Newton model.
type ownSquares struct {
	nlp.Differentiable
	gaussNewton func() (nlp.Operator, error)
}

func (p ownSquares) GaussNewton([]float64, float64, []float64) (nlp.Operator, error) {
	return p.gaussNewton()
}

func TestGaussNewtonSavesStepsAndResolvesATinyMisfit(t *testing.T) {
	p := threeDecays(t, 1e-12)
	with, err := framework.Solve(context.Background(), p, nil)
	if err != nil {
		t.Fatal(err)
	}
	without, err := framework.Solve(context.Background(), struct{ nlp.Differentiable }{p}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if with.Status != nlp.Optimal || !with.SecondOrder || with.Objective > 1e-20 || with.Iterations >= without.Iterations {
		t.Errorf("%v with %g after %d steps, and Newton's method takes %d", with.Status, with.Objective, with.Iterations, without.Iterations)
	}
}

func TestAFaultyGaussNewtonModel(t *testing.T) {
	fault := errors.New("out of order")
	for _, c := range []struct {
		name     string
		h        nlp.Operator
		err      error
		settings *framework.Settings
		fails    bool
	}{
		{name: "absent", err: errors.ErrUnsupported},
		{name: "undefined", err: nlp.ErrUndefined},
		{name: "wrong", h: nlp.Products{Forward: func(dst, _ []float64) { clear(dst) }}},
		{name: "failing", err: fault, fails: true},
		{name: "nil", fails: true},
		{name: "unused beside a named model", err: fault, settings: &framework.Settings{Hessian: new(framework.BFGS)}},
	} {
		p := ownSquares{threeDecays(t, 1e-2), func() (nlp.Operator, error) { return c.h, c.err }}
		r, err := framework.Solve(context.Background(), p, c.settings)
		if (err != nil) != c.fails || err == nil && r.Objective > 1e-3 {
			t.Errorf("%s: %v with %g, and the error %v", c.name, r.Status, r.Objective, err)
		}
	}
}
