package nlp_test

import (
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
)

func TestResiduals(t *testing.T) {
	for name, c := range map[string]struct {
		value, lower, upper, multiplier, gradient float64
		want                                      []float64 // primal, dual, complementarity
	}{
		"solved at the lower limit":      {1, 1, 5, 3, 3, []float64{0, 0, 0}},
		"solved at the upper limit":      {5, 1, 5, -3, -3, []float64{0, 0, 0}},
		"violation over a large limit":   {-110, -100, 0, 0, 0, []float64{0.1, 0, 0}},
		"violation over a small limit":   {0.75, 0, 0.5, 0, 0, []float64{0.25, 0, 0}},
		"dual over the gradient":         {1, 1, 5, 30, 40, []float64{0, 0.25, 0}},
		"dual with a small gradient":     {2, 1, 5, 0, 0.5, []float64{0, 0.5, 0}},
		"small multiplier, some slack":   {1.5, 1, 5, 0.1, 0.1, []float64{0, 0, 0.05}},
		"small slack to a large limit":   {100.5, 100, inf, 8, 8, []float64{0, 0, 0.005}},
		"wrong sign names the far limit": {1, 1, 5, -2, -2, []float64{0, 0, 0.8}},
		"multiplier with no limit":       {1, 1, inf, -0.5, -0.5, []float64{0, 0, 0.5}},
		"undefined value":                {math.NaN(), 1, 5, 0, 0, []float64{inf, inf, inf}},
		"infinite gradient":              {1, 1, 5, 0, inf, []float64{inf, inf, inf}},
	} {
		one := func(v float64) []float64 { return []float64{v} }
		asBound := nlp.Limits{XLower: one(c.lower), XUpper: one(c.upper)}
		asRow := nlp.Limits{XLower: one(-inf), XUpper: one(inf), CLower: one(c.lower), CUpper: one(c.upper)}
		for _, r := range []nlp.Residuals{
			asBound.Residuals(&nlp.Evaluation{X: one(c.value), Z: one(c.multiplier), Gradient: one(c.gradient), JTY: one(0)}),
			asRow.Residuals(&nlp.Evaluation{X: one(0), Z: one(0), C: one(c.value), Y: one(c.multiplier), Gradient: one(c.gradient), JTY: one(c.multiplier)}),
		} {
			if got := []float64{r.Primal, r.Dual, r.Complementarity}; !floats.EqualApprox(got, c.want, 1e-14) {
				t.Errorf("%s: got %v, want %v", name, got, c.want)
			}
		}
	}
}

func TestLimitsNameTheField(t *testing.T) {
	start := []float64{0, 0}
	for want, spec := range map[string]nlp.Spec{
		"Start is empty":           {},
		"Start[1] is NaN":          {Start: []float64{0, math.NaN()}},
		"XLower has length 1":      {Start: start, XLower: []float64{0}},
		"XUpper[0] is -Inf":        {Start: start, XUpper: []float64{-inf, 0}},
		"CLower[0] is NaN":         {Start: start, CLower: []float64{math.NaN()}},
		"CUpper has length 1":      {Start: start, CLower: start, CUpper: []float64{1}},
		"CLower[0] = 2 is above C": {Start: start, CLower: []float64{2}, CUpper: []float64{1}},
		"XScale has length 1":      {Start: start, XScale: []float64{1}},
		"CScale has length 2":      {Start: start, CScale: start},
		"XScale[1] is -1":          {Start: start, XScale: []float64{0, -1}},
		"CScale[0] is +Inf":        {Start: start, CUpper: start, CScale: []float64{inf, 1}},
		"ObjectiveScale is NaN":    {Start: start, ObjectiveScale: math.NaN()},
		"XNames has length 1":      {Start: start, XNames: []string{"a"}},
	} {
		if _, err := spec.Limits(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestStatusTextRoundTrips(t *testing.T) {
	for s := nlp.Unsolved; s <= nlp.Stalled; s++ {
		var back nlp.Status
		if err := back.UnmarshalText([]byte(s.String())); err != nil || back != s {
			t.Errorf("%v came back as %v, %v", s, back, err)
		}
	}
	if new(nlp.Status).UnmarshalText([]byte("fine")) == nil {
		t.Error("an unknown status passed")
	}
}
