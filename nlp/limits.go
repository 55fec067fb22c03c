package nlp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/limits"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Limits holds a problem's four limit vectors at their full lengths.
type Limits struct {
	XLower, XUpper []float64
	CLower, CUpper []float64
}

// Limits checks s and returns its limits, with nil ones made infinite. An
// error names the field at fault.
func (s *Spec) Limits() (Limits, error) {
	n, m := s.Dims()
	if n == 0 {
		return Limits{}, fmt.Errorf("nlp: Start is empty: it needs one entry per variable")
	}
	if j := vec.FirstNonFinite(s.Start); j >= 0 {
		return Limits{}, fmt.Errorf("nlp: Start[%d] is %v", j, s.Start[j])
	}
	for _, field := range []struct {
		name      string
		got, want int
	}{
		{"XScale", len(s.XScale), n}, {"CScale", len(s.CScale), m}, {"CNoise", len(s.CNoise), m},
		{"Linear", len(s.Linear), m}, {"XNames", len(s.XNames), n}, {"CNames", len(s.CNames), m},
	} {
		if field.got != 0 && field.got != field.want {
			return Limits{}, fmt.Errorf("nlp: %s has length %d, want %d", field.name, field.got, field.want)
		}
	}
	var l Limits
	var xErr, cErr error
	l.XLower, l.XUpper, xErr = limits.Filled("nlp", "X", s.XLower, s.XUpper, n)
	l.CLower, l.CUpper, cErr = limits.Filled("nlp", "C", s.CLower, s.CUpper, m)
	return l, cmp.Or(xErr, cErr, s.checkMagnitudes())
}

func (s *Spec) checkMagnitudes() error {
	const want = "want a finite magnitude, or zero for an automatic one"
	invalid := func(scale float64) bool { return !(scale >= 0 && scale <= math.MaxFloat64) }
	if j := slices.IndexFunc(s.XScale, invalid); j >= 0 {
		return fmt.Errorf("nlp: XScale[%d] is %v, %s", j, s.XScale[j], want)
	}
	if i := slices.IndexFunc(s.CScale, invalid); i >= 0 {
		return fmt.Errorf("nlp: CScale[%d] is %v, %s", i, s.CScale[i], want)
	}
	if invalid(s.ObjectiveScale) {
		return fmt.Errorf("nlp: ObjectiveScale is %v, %s", s.ObjectiveScale, want)
	}
	if i := slices.IndexFunc(s.CNoise, invalid); i >= 0 {
		return fmt.Errorf("nlp: CNoise[%d] is %v, %s", i, s.CNoise[i], want)
	}
	if invalid(s.ObjectiveNoise) {
		return fmt.Errorf("nlp: ObjectiveNoise is %v, %s", s.ObjectiveNoise, want)
	}
	return nil
}
