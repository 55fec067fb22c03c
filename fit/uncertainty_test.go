package fit_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/sqpkit/sqpkit/fit"
)

func uncertainty(t *testing.T, p *fit.Problem) (*fit.Result, *fit.Uncertainty) {
	t.Helper()
	r := solve(t, p, nil)
	u, err := r.Uncertainty()
	if err != nil {
		t.Fatal(err)
	}
	return r, u
}

func TestAWeightedLineHasTheTextbookErrors(t *testing.T) {
	x, y, w := []float64{1, 2, 4, 7, 8, 9}, []float64{2, 3.5, 4, 8.5, 8, 50}, []float64{1, 4, 2, 0.5, 3, 0}
	p, err := fit.CurveProblem(func(x float64, p []float64) float64 { return p[0] + p[1]*x }, x, y, []float64{0, 0})
	if err != nil {
		t.Fatal(err)
	}
	p.Weights = w
	r, u := uncertainty(t, p)
	mean, spread := stat.Mean(x, w), 0.0
	for i, v := range x {
		spread += w[i] * (v - mean) * (v - mean)
	}
	variance := r.SumOfSquares / 3
	want := []float64{variance * (1/floats.Sum(w) + mean*mean/spread), -variance * mean / spread, variance / spread}
	if got := []float64{u.Covariance.At(0, 0), u.Covariance.At(0, 1), u.Covariance.At(1, 1)}; !floats.EqualApprox(got, want, 1e-8) || u.DegreesOfFreedom != 3 {
		t.Errorf("the covariance is %v with %d degrees of freedom, want %v with 3", got, u.DegreesOfFreedom, want)
	}
	const student = 3.182446305 // for 3 degrees of freedom, at 95%
	if _, upper := u.Interval(func(p []float64) float64 { return p[1] }, 0.95); math.Abs(upper-r.X[1]-student*math.Sqrt(want[2])) > 1e-7 {
		t.Errorf("the slope's interval ends at %v", upper)
	}
}

func TestErrorsMatchTheSpreadOfRepeatedFits(t *testing.T) {
	for name, loss := range map[string]fit.Loss{"square": nil, "Huber": fit.Huber(0.013), "Cauchy": fit.Cauchy(0.024)} {
		var rates, errors []float64
		for seed := range uint64(300) {
			p := twoDecays(seed, 0.01)
			if p.Loss, p.Start = loss, truth; loss != nil {
				residuals := p.Residuals
				p.Residuals = func(dst, x []float64) { residuals(dst, x); dst[20] += float64(seed%2*2) - 1 }
			}
			r, u := uncertainty(t, p)
			rates, errors = append(rates, r.X[1]), append(errors, u.StandardErrors[1])
		}
		if ratio := stat.Mean(errors, nil) / stat.StdDev(rates, nil); ratio < 0.85 || ratio > 1.15 {
			t.Errorf("%s: the standard error is %.2f of the spread", name, ratio)
		}
	}
}

func TestErrorsFollowTheUnits(t *testing.T) {
	p, units := twoDecays(1, 0.02), []float64{1e-20, 1e15, 1, 1e30}
	_, want := uncertainty(t, p)
	_, got := uncertainty(t, inUnits(p, units, 1e-40))
	if floats.Div(got.StandardErrors, units); !floats.EqualApprox(got.StandardErrors, want.StandardErrors, 1e-7) {
		t.Errorf("got %v, want %v", got.StandardErrors, want.StandardErrors)
	}
}

func TestWhatHoldsTheSolutionCountsAsAnEquation(t *testing.T) {
	bounded, constrained := twoDecays(1, 0.02), twoDecays(1, 0.02)
	bounded.XUpper = []float64{10, 10, 10, 2}
	constrained.CUpper, constrained.Constraints = []float64{8, 100}, func(dst, x []float64) { dst[0], dst[1] = x[3]*x[3]*x[3], x[0] }
	_, want := uncertainty(t, bounded)
	_, got := uncertainty(t, constrained)
	if want.StandardErrors[3] > 1e-15 || want.DegreesOfFreedom != 37 || !floats.EqualApprox(got.StandardErrors, want.StandardErrors, 1e-5) {
		t.Errorf("a bound gives %v, and the same constraint %v", want.StandardErrors, got.StandardErrors)
	}
}

func TestUnidentifiableParametersAreNamed(t *testing.T) {
	x, y := []float64{0, 1, 2, 3, 4}, []float64{8.1, 3.9, 2.1, 0.9, 0.5}
	fitOf := func(f func(x float64, p []float64) float64, start ...float64) *fit.Uncertainty {
		p, err := fit.CurveProblem(f, x, y, start)
		if err != nil {
			t.Fatal(err)
		}
		_, u := uncertainty(t, p)
		return u
	}
	want := fitOf(decay, 1, 1)
	got := fitOf(func(x float64, p []float64) float64 { return p[0] * math.Exp(1e-6*p[2]-p[1]*x) }, 1, 1, 1e6, 5)
	if !slices.Equal(got.Unidentifiable, []int{0, 2, 3}) || math.Abs(got.StandardErrors[1]/want.StandardErrors[1]-1) > 1e-5 {
		t.Errorf("unidentifiable: %v; the errors are %v, and %v without them", got.Unidentifiable, got.StandardErrors, want.StandardErrors)
	}
	if lower, _ := got.Interval(func(p []float64) float64 { return p[0] + p[1] }, 0.9); !math.IsInf(lower, -1) {
		t.Errorf("an undetermined quantity is above %v", lower)
	}
}
