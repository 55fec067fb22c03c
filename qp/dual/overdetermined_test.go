package dual_test

import (
	"math"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
)

// counted counts the transposed products, of which checking a certificate takes one.
type counted struct {
	*nlp.Sparse
	products int
}

func (a *counted) MulTrans(dst, w []float64) {
	a.products++
	a.Sparse.MulTrans(dst, w)
}

// The equations disagree by more than rounding, and by too little for a certificate.
func TestNearlyConsistentRowsAreNotExaminedOneByOne(t *testing.T) {
	const m = 2000
	rows, limits := make([][]float64, m), make([]float64, m)
	for i := range rows {
		sin, cos := math.Sincos(float64(i))
		rows[i], limits[i] = []float64{cos, sin}, cos+2*sin+1e-7*math.Sin(float64(i*i))
	}
	a := &counted{Sparse: qptest.Matrix(rows...)}
	p := &qp.Problem{Diagonal: []float64{1, 1}, G: []float64{0, 0}, A: a, CLower: limits, CUpper: limits}
	var r qp.Result
	if err := new(dual.Solver).Solve(t.Context(), &r, p, nil); err != nil || r.Status != nlp.Optimal {
		t.Fatalf("%v with error %v", r.Status, err)
	}
	if math.Hypot(r.X[0]-1, r.X[1]-2) > 1e-6 || a.products > m/4 {
		t.Errorf("x is %v after %d products, want (1, 2) after at most %d", r.X, a.products, m/4)
	}
}
