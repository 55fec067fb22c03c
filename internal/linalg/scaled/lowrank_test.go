package scaled

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
)

func TestScaledHessianKeepsItsLowRankForm(t *testing.T) {
	original := &nlp.LowRank{Diagonal: []float64{2, 5}, Terms: []nlp.OuterProduct{{U: []float64{1, 2}}, {U: []float64{0, 1}, Negative: true}}}
	var h Hessian
	v, got, want := []float64{1, -3}, make([]float64, 2), make([]float64, 2)
	for _, col := range [][]float64{nil, {4, 0.5}} {
		h.Set(original, 8, col)
		h.Mul(want, v)
		if h.LowRank().Mul(got, v); !floats.EqualApprox(got, want, 1e-14) {
			t.Errorf("with scales %v the form gives %v, want %v", col, got, want)
		}
	}
	if h.Set(nlp.Products{Forward: original.Mul}, 8, nil); h.LowRank() != nil {
		t.Error("a form came from nothing")
	}
}
