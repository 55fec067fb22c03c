package expr

import (
	"errors"
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/nlp"
)

func TestGaussNewtonLeavesOutTheResidualsCurvature(t *testing.T) {
	for _, sense := range []float64{1, -1} {
		// f = ±(3·(xy − 1)² + (eˣ)² + 7), and the row is the first square again.
		g := NewGraph()
		x, y := g.Var(0), g.Var(1)
		first, e := g.Binary(Pow, g.Binary(Sub, g.Binary(Mul, x, y), g.Const(1)), g.Const(2)), g.Unary(Exp, x)
		sum := g.Binary(Add, g.Binary(Add, g.Binary(Mul, g.Const(3), first), g.Binary(Mul, e, e)), g.Const(7))
		spec := nlp.Spec{Start: []float64{0, 0}, CUpper: []float64{1}, Maximize: sense < 0}
		p, err := g.Problem(spec, g.Binary(Mul, g.Const(sense), sum), []Node{first})
		if err != nil {
			t.Fatal(err)
		}
		h, err := p.GaussNewton([]float64{1, 2}, sense/2, []float64{5})
		if err != nil {
			t.Fatal(err)
		}
		got := make([]float64, 2)
		h.Mul(got, []float64{1, 0})
		for j, want := range []float64{3*4 + math.Exp(2) + 5*8, 3*2 + 5*6} {
			if math.Abs(got[j]-want) > 1e-12 {
				t.Errorf("sense %v: entry %d is %v, want %v", sense, j, got[j], want)
			}
		}
	}
}

func TestOnlySumsOfNonlinearSquaresAreRecognised(t *testing.T) {
	g := NewGraph()
	x, y := g.Var(0), g.Var(1)
	square := func(a Node) Node { return g.Binary(Mul, a, a) }
	curved := square(g.Unary(Sin, x))
	for name, objective := range map[string]Node{
		"a negative weight": g.Binary(Sub, curved, square(y)),
		"a linear term":     g.Binary(Add, curved, y),
		"a product":         g.Binary(Add, curved, g.Binary(Mul, x, y)),
		"another function":  g.Unary(Exp, curved),
		"linear residuals":  square(g.Binary(Add, x, y)),
		"a constant":        g.Const(1),
	} {
		p, err := g.Problem(nlp.Spec{Start: []float64{0, 0}}, objective, nil)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := p.GaussNewton([]float64{1, 2}, 1, nil); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%s: got %v, want ErrUnsupported", name, err)
		}
	}
}
