package vec

import (
	"slices"
	"testing"
)

func TestStockHandsOutReleasedStorageAsSeparateZeros(t *testing.T) {
	var s Stock
	old := slices.Repeat([]float64{7}, 256)
	kept := old
	if Release(nil, &old); old == nil {
		t.Fatal("a nil stock took the storage")
	}
	if Release(&s, &old); old != nil {
		t.Fatal("the owner kept its storage")
	}
	a, b, c := Take[int32](&s, nil, 3), Take[float64](&s, nil, 254), Take[float64](&s, nil, 1)
	if slices.Max(a) != 0 || slices.Max(b) != 0 || cap(a) != 3 {
		t.Fatalf("got %v with capacity %d, and %v", a, cap(a), b)
	}
	Fill(a, -1)
	Fill(b, 2)
	if c[0] = 3; slices.Max(a) != -1 || !slices.Equal(kept[2:], b) || slices.Contains(kept, 3) {
		t.Errorf("the pieces overlap, or are not from the stock: %v", kept)
	}
	if again := Take(&s, b, 10); &again[0] != &b[0] {
		t.Error("storage that is large enough was replaced")
	}
}
