package inertia

import "testing"

func TestLadder(t *testing.T) {
	ladder := Ladder{First: 1e-4, Drop: 4, Least: 0.5, Growth: 8, FirstGrowth: 100}
	for _, c := range []struct {
		name              string
		shift, last, want float64
	}{
		{"first ever", 0, 0, 1e-4},
		{"climbs fast while the size is unknown", 2, 0, 200},
		{"starts below the last", 0, 12, 3},
		{"but not below the least", 0, 1, 0.5},
		{"climbs", 3, 12, 24},
	} {
		if got := ladder.Next(c.shift, c.last); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}
