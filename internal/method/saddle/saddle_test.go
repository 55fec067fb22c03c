package saddle

import (
	"math"
	"testing"
)

func TestInverseIterationFindsTheLowestCurvature(t *testing.T) {
	curvatures, shift := []float64{3, -1, 2}, 1.5
	v, u := []float64{1, 0.01, 1}, make([]float64, 3)
	found, err := InverseIteration(v, 20, func() ([]float64, bool, error) {
		for j := range u {
			u[j] = v[j] / (curvatures[j] + shift)
		}
		norm, along := math.Hypot(u[0], math.Hypot(u[1], u[2])), 0.0
		for j := range u {
			u[j] /= norm
			along += curvatures[j] * u[j] * u[j]
		}
		return u, along < -0.99, nil
	})
	if !found || err != nil || math.Abs(u[1]) < 0.99 {
		t.Errorf("found %v, direction %v, error %v; want the second axis", found, u, err)
	}
}

func TestSearch(t *testing.T) {
	for least, want := range map[float64]float64{0.01: 0.0625, 0.1: 0} {
		taken := 0.0
		moved, _ := Search(1, func(alpha float64) bool { return alpha > least }, func(alpha float64) (bool, error) {
			if alpha < 0.1 {
				taken = alpha
			}
			return taken > 0, nil
		})
		if taken != want || moved != (want > 0) {
			t.Errorf("down to %v: moved %v by %v, want %v", least, moved, taken, want)
		}
	}
}
