package evaluate

import "testing"

func TestMemoKeepsTheLatestPoints(t *testing.T) {
	var m memo
	m.reset(mostValues / 16)
	at := func(k int) key { return keyOf([]float64{float64(k), -float64(k)}) }
	for k := range 40 {
		slot := m.find(at(k))
		if m.records[slot].have != 0 || m.row(slot)[0] != 0 {
			t.Fatalf("point %d is known before its time", k)
		}
		m.records[slot].have, m.row(slot)[0] = objective, float64(k)
		for back := max(0, k-15); back <= k; back++ {
			if slot := m.find(at(back)); m.records[slot].have == 0 || m.row(slot)[0] != float64(back) {
				t.Fatalf("after point %d, point %d is lost", k, back)
			}
		}
	}
	if len(m.records) != 16 || len(m.index) != 16 {
		t.Errorf("%d records and %d keys, want 16", len(m.records), len(m.index))
	}
}

func TestKeysTellNeighboursApart(t *testing.T) {
	seen := map[key]bool{}
	values := []float64{0, 1, -1, 2, -2, 0.5, 1 + 0x1p-52, 1e300}
	for k := range 1 << 15 {
		x := make([]float64, 5)
		for j := range x {
			x[j] = values[k>>(3*j)&7]
		}
		seen[keyOf(x)] = true
	}
	if len(seen) != 1<<15 {
		t.Errorf("%d keys for %d points", len(seen), 1<<15)
	}
}
