package ocp

import (
	"math"
	"testing"
)

// A model gives no scales, so the differences must find them.
func TestDifferencesFindTheUnits(t *testing.T) {
	for _, unit := range []float64{1e-9, 1e-4, 1, 1e9} {
		f := newFunction(Func{Value: func(dst []float64, _ int, x, u []float64) {
			dst[0] = math.Exp(x[0]/unit) + math.Exp(u[0])
		}}, 1, 1, Range{Lower: []float64{math.Inf(-1), -1}, Upper: []float64{math.Inf(1), 1}})
		for _, at := range []float64{0, 0.5} {
			j, err := f.jacobian(0, []float64{at * unit, 0})
			if err != nil {
				t.Fatal(err)
			}
			if row := j.Row(0); math.Abs(row[0]*unit/math.Exp(at)-1) > 1e-7 || math.Abs(row[1]-1) > 1e-7 {
				t.Errorf("unit %g: the slopes at %g units are %v", unit, at, row)
			}
		}
	}
}
