package qp

import (
	"cmp"
	"fmt"
)

// Filled checks s, which may be nil, and returns a copy with the default
// tolerance filled in. An error names the field at fault.
// The start is for [Point.Check] to judge.
func (s *Settings) Filled() (Settings, error) {
	var filled Settings
	if s != nil {
		filled = *s
	}
	if !(filled.Tolerance >= 0 && filled.Tolerance < 1) {
		return filled, fmt.Errorf("qp: Tolerance is %v, want a number between 0 and 1", filled.Tolerance)
	}
	if filled.MaxIterations < 0 {
		return filled, fmt.Errorf("qp: MaxIterations is negative: %d", filled.MaxIterations)
	}
	filled.Tolerance = cmp.Or(filled.Tolerance, 1e-6)
	return filled, nil
}
