package nlp

import (
	"cmp"
	"fmt"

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
	}{{"Linear", len(s.Linear), m}, {"XNames", len(s.XNames), n}, {"CNames", len(s.CNames), m}} {
		if field.got != 0 && field.got != field.want {
			return Limits{}, fmt.Errorf("nlp: %s has length %d, want %d", field.name, field.got, field.want)
		}
	}
	var l Limits
	var xErr, cErr error
	l.XLower, l.XUpper, xErr = limits.Filled("nlp", "X", s.XLower, s.XUpper, n)
	l.CLower, l.CUpper, cErr = limits.Filled("nlp", "C", s.CLower, s.CUpper, m)
	return l, cmp.Or(xErr, cErr)
}
