package refine

import (
	"errors"
	"math"
	"testing"
)

// The equation is x = 1, and each pass leaves the share rate of the error.
func TestSolve(t *testing.T) {
	for name, c := range map[string]struct {
		rate, goal float64
		passes     int
		converged  bool
		err        error
	}{
		"small residual":   {1e-3, 1e-5, 2, true, nil},
		"small correction": {1e-5, -1, 3, true, nil},
		"slow":             {0.5, 1e-5, 4, false, nil},
		"overflow":         {math.Inf(1), 1e-5, 1, false, ErrNotFinite},
	} {
		x, passes := []float64{math.NaN()}, 0
		converged, err := new(Loop).Solve(x, []float64{1}, Formula{
			Apply: func(dst, rhs []float64) error {
				passes++
				dst[0] = (1 - c.rate) * rhs[0]
				return nil
			},
			Residual: func(dst, x, rhs []float64) bool {
				dst[0] = rhs[0] - x[0]
				return math.Abs(dst[0]) <= c.goal
			},
			Tolerance: 1e-8, Steps: 3,
		})
		if converged != c.converged || !errors.Is(err, c.err) || passes != c.passes || converged && math.Abs(x[0]-1) > 1e-5 {
			t.Errorf("%s: x = %v after %d passes, converged %v, error %v", name, x[0], passes, converged, err)
		}
	}
}
