package refine

import (
	"math"
	"testing"
)

// The equation is x = 1, and each step multiplies the error by rate.
func TestImprove(t *testing.T) {
	for _, c := range []struct {
		name       string
		rate, left float64
		steps      int
	}{
		{"reaches the target", 1.0 / 32, 1.0 / 1024, 2},
		{"runs out of steps", 1.0 / 4, 1.0 / 256, 4},
		{"keeps one slow step", 0.75, 0.75, 1},
		{"refuses a worse x", -2, 1, 1},
		{"refuses an undefined x", math.NaN(), 1, 1},
	} {
		x, steps := []float64{0}, 0
		got := new(Loop).Improve(x, []float64{1}, Method{
			Apply: func(dst, rhs []float64) { dst[0], steps = (1-c.rate)*rhs[0], steps+1 },
			Measure: func(residual, x, rhs []float64) Error {
				residual[0] = rhs[0] - x[0]
				return Error{Strict: math.Abs(residual[0])}
			},
			Target: 1e-3, Steps: 4,
		})
		if got.Strict != c.left || x[0] != 1-c.left || steps != c.steps {
			t.Errorf("%s: x = %v with error %v after %d steps, want %v after %d", c.name, x[0], got.Strict, steps, c.left, c.steps)
		}
	}
}
