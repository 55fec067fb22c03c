package interior

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
)

func TestEnvelopeSeesTheLeastEigenvalue(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var e envelope
	for n := 2; n < 50; n++ {
		rows, kept, dense := make([][]float64, n), make([]bool, n), mat.NewSymDense(n, nil)
		for j := range rows {
			rows[j], kept[j] = make([]float64, n), j < 2 || rng.IntN(5) > 0
			for i := rng.IntN(j + 1); i <= j; i += 1 + rng.IntN(2) {
				v := rng.NormFloat64()
				if rows[i][j], rows[j][i] = v, v; kept[i] && kept[j] {
					dense.SetSym(i, j, v)
				}
			}
			if !kept[j] {
				dense.SetSym(j, j, 100)
			}
		}
		var eigen mat.EigenSym
		h := qptest.Matrix(rows...)
		if !eigen.Factorize(dense, false) || !e.layOut(h, kept) {
			t.Fatalf("order %d: no eigenvalues, or no layout", n)
		}
		for _, margin := range []float64{-1e-6, 1e-6} {
			sigma := make([]float64, n)
			for j := range sigma {
				sigma[j] = margin - eigen.Values(nil)[0]
			}
			if got := e.definite(h, sigma, nil); got != (margin > 0) {
				t.Errorf("order %d: definite is %v with a least eigenvalue of %g", n, got, margin)
			}
		}
	}
}

func TestEnvelopeDeclinesAnArrow(t *testing.T) {
	const n = 100
	rows, kept := make([][]float64, n), make([]bool, n)
	for j := range rows {
		rows[j], kept[j] = make([]float64, n), true
		rows[j][j], rows[j][0], rows[0][j] = 1, 1, 1
	}
	if new(envelope).layOut(qptest.Matrix(rows...), kept) {
		t.Error("a full factor for a matrix that needs no fill")
	}
}
