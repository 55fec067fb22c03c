package vec

import (
	"math"
	"slices"
	"testing"
)

func TestScansOnBothSidesOfLong(t *testing.T) {
	for n := 2; n < 4*long; n++ {
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			v := slices.Repeat([]float64{1e308}, n)
			if v[0] = -1.5e308; FirstNonFinite(v) != -1 || NormInf(v) != 1.5e308 {
				t.Errorf("length %d: non-finite at %d and norm %v", n, FirstNonFinite(v), NormInf(v))
			}
			if v[n/2], v[n-1] = bad, bad; FirstNonFinite(v) != n/2 || math.IsNaN(NormInf(v)) {
				t.Errorf("length %d with %v: non-finite at %d and norm %v", n, bad, FirstNonFinite(v), NormInf(v))
			}
		}
	}
}

func TestSplitPartsAreZeroAndApart(t *testing.T) {
	var a, b []int
	block := Split([]int{1, 2, 3, 4}, 2, &a, &b)
	if a[1], b[0] = 5, 6; !slices.Equal(block, []int{0, 5, 6, 0}) || cap(a) != 2 {
		t.Errorf("block %v, and a first part of capacity %d", block, cap(a))
	}
}
