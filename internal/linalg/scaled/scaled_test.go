package scaled_test

import (
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
)

func TestEntriesAndProductsAgree(t *testing.T) {
	entries := qptest.Matrix([]float64{1, 2}, []float64{2, 3})
	row, col, ones := []float64{1, 10}, []float64{2, 4}, []float64{1, 1}
	var h scaled.Hessian
	var a scaled.Matrix
	for _, original := range []nlp.Matrix{entries, nlp.Products{Forward: entries.Mul, Transpose: entries.MulTrans}} {
		h.Set(original, 0.5, col)
		a.Set(original, row, col)
		got := make([]float64, 6)
		h.Mul(got[:2], ones)
		a.Mul(got[2:4], ones)
		a.MulTrans(got[4:], ones)
		if want := []float64{10, 32, 10, 160, 42, 128}; !slices.Equal(got, want) {
			t.Errorf("%T: products %v, want %v", original, got, want)
		}
		if (a.Entries() == nil) != (nlp.EntriesOf(original) == nil) {
			t.Errorf("%T: entries %v", original, a.Entries())
		}
	}
}
