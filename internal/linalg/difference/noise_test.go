package difference

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMeasureNoise(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		blur  func(v, x float64) float64
		sigma float64
	}{
		"smooth":  {func(v, _ float64) float64 { return v }, 0},
		"kink":    {func(v, x float64) float64 { return v + math.Abs(x-0.700001) }, 0},
		"jump":    {func(v, x float64) float64 { return v + math.Copysign(1, x-0.700001) }, 0},
		"normal":  {func(v, _ float64) float64 { return v + 1e-7*random.NormFloat64() }, 1e-7},
		"single":  {func(v, _ float64) float64 { return float64(float32(v)) }, 0x1p-22 / math.Sqrt(12)},
		"printed": {func(v, _ float64) float64 { return math.Round(v*1e4) / 1e4 }, 1e-4 / math.Sqrt(12)},
	} {
		calls, x, lower, upper := 0, []float64{0.7, 2}, []float64{0, 0}, []float64{1, 2}
		d := New(func(dst, x []float64) error {
			if calls++; x[0] > upper[0] || x[1] > upper[1] {
				t.Errorf("%s: called at %v", name, x)
			}
			dst[0] = c.blur(math.Exp(x[0])+math.Sin(x[1]), x[0])
			return nil
		}, Pattern{}.AppendDense(1, 2), lower, upper)
		Scales(d.Scales, nil, x, lower, upper)
		if err := d.Estimate(x); err != nil {
			t.Fatal(err)
		}
		sigma, before := []float64{0}, calls
		if err := d.MeasureNoise(sigma, x, []float64{1}); err != nil || sigma[0] < c.sigma/3 || sigma[0] > 3*c.sigma {
			t.Errorf("%s: noise %g, want %g; error %v", name, sigma[0], c.sigma, err)
		}
		if name == "smooth" && (calls-before != 3 || d.Rough([]float64{1})) {
			t.Errorf("a smooth function took %d calls, or looks rough", calls-before)
		}
		if d.Noise = sigma; c.sigma == 0 {
			continue
		}
		if err := d.Estimate(x); err != nil || math.Abs(d.Val[0]-math.Exp(0.7)) > 3*math.Pow(c.sigma, 2./3) {
			t.Errorf("%s: the slope is out by %g; error %v", name, d.Val[0]-math.Exp(0.7), err)
		}
	}
}
