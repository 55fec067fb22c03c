package nlp_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/nlp"
)

func TestLowRank(t *testing.T) {
	b := &nlp.LowRank{Diagonal: []float64{2, 5}, Terms: []nlp.OuterProduct{{U: []float64{1, 2}}, {U: []float64{0, 1}, Negative: true}}}
	got := make([]float64, 2)
	if b.Mul(got, []float64{1, -1}); !slices.Equal(got, []float64{1, -6}) { // the matrix is [3 2; 2 8]
		t.Errorf("the product is %v", got)
	}
	if err := b.Check(2); err != nil || nlp.LowRankOf(b) != b || nlp.LowRankOf(nlp.Products{}) != nil {
		t.Errorf("the form is not recognised: %v", err)
	}
	for name, bad := range map[string]*nlp.LowRank{
		"short diagonal": {Diagonal: []float64{1}},
		"zero":           {Diagonal: []float64{1, 0}},
		"NaN":            {Diagonal: []float64{1, math.NaN()}},
		"short term":     {Diagonal: []float64{1, 1}, Terms: []nlp.OuterProduct{{U: []float64{1}}}},
	} {
		if bad.Check(2) == nil {
			t.Errorf("%s passed", name)
		}
	}
}
