package jsondoc

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// SequenceResult is the output of `sqp sequence`.
type SequenceResult struct {
	Steps []StepResult `json:"steps"`
}

// StepResult is the outcome of one problem of a series.
type StepResult struct {
	Status     nlp.Status `json:"status"`
	Objective  Number     `json:"objective"`
	X          Vector     `json:"x"`
	Iterations int        `json:"iterations"`
	Seconds    float64    `json:"seconds"`
}

// sequence is the input of `sqp sequence`.
type sequence struct {
	H     []Vector `json:"H"`
	A     []Vector `json:"A"`
	Steps []step   `json:"steps"`
}

type step struct {
	G      Vector `json:"g"`
	XLower Vector `json:"x_lower"`
	XUpper Vector `json:"x_upper"`
	CLower Vector `json:"c_lower"`
	CUpper Vector `json:"c_upper"`
}

// asymmetry is the difference between Hᵢⱼ and Hⱼᵢ, relative to the largest entry
// of their rows, that computing or printing H can explain.
const asymmetry = 1e-6

// ReadSequence reads a series of problems, which share H and A. An error names
// the field at fault.
func ReadSequence(path string) ([]qp.Problem, error) {
	s, err := ReadJSON[sequence](path)
	if err != nil {
		return nil, err
	}
	problems, err := s.problems()
	if err != nil {
		return nil, &textfile.Error{File: path, Err: err}
	}
	return problems, nil
}

func (s *sequence) problems() ([]qp.Problem, error) {
	if len(s.A) == 1 && len(s.A[0]) == 0 { // [[]] is a common way to write no rows
		s.A = nil
	}
	n, m := len(s.H), len(s.A)
	switch {
	case n == 0:
		return nil, errors.New(`field "H" is missing or empty`)
	case len(s.Steps) == 0:
		return nil, errors.New(`field "steps" is missing or empty`)
	case float64(len(s.Steps))*float64(n+m) > maxSequenceValues:
		return nil, fmt.Errorf(`field "steps" is too long: steps × (variables + rows) may be at most %d`, maxSequenceValues)
	}
	if err := cmp.Or(checkRows("H", s.H, n), checkRows("A", s.A, n)); err != nil {
		return nil, err
	}
	if err := symmetrize(s.H); err != nil {
		return nil, err
	}
	h, a := csr.FromRows(s.H, n), csr.FromRows(s.A, n)
	problems := make([]qp.Problem, len(s.Steps))
	for k := range s.Steps {
		t := &s.Steps[k]
		if err := t.complete(n, m); err != nil {
			return nil, fmt.Errorf("steps[%d]: %w", k, err)
		}
		problems[k] = qp.Problem{H: h, A: a, G: t.G, XLower: t.XLower, XUpper: t.XUpper, CLower: t.CLower, CUpper: t.CUpper}
	}
	return problems, nil
}

// maxSequenceValues bounds the memory that limits left out of a file can take.
const maxSequenceValues = 1 << 25

// checkFull is checkVector for a field that may not be left out.
func checkFull(field string, v Vector, n int) error {
	if len(v) == 0 {
		return fmt.Errorf("field %q is missing or empty", field)
	}
	return checkVector(field, v, n, "variables")
}

func checkRows(field string, rows []Vector, n int) error {
	for i, row := range rows {
		if err := checkFull(fmt.Sprintf("%s[%d]", field, i), row, n); err != nil {
			return err
		}
	}
	return nil
}

// symmetrize replaces h by its symmetric part, unless they differ so much that
// the file more likely holds one triangle, or a mistake.
func symmetrize(h []Vector) error {
	sizes := make([]float64, len(h))
	for i, row := range h {
		sizes[i] = vec.NormInf(row)
		for j := range i {
			if math.Abs(row[j]-h[j][i]) > asymmetry*max(sizes[i], sizes[j]) {
				return fmt.Errorf(`field "H" is not symmetric: H[%d][%d] is %v, but H[%[2]d][%[1]d] is %[4]v`, i, j, row[j], h[j][i])
			}
			row[j] += (h[j][i] - row[j]) / 2
			h[j][i] = row[j]
		}
	}
	return nil
}

// complete checks t, and makes its absent limits infinite.
func (t *step) complete(n, m int) error {
	return cmp.Or(checkFull("g", t.G, n),
		completeLimits("x", &t.XLower, &t.XUpper, n, "variables"),
		completeLimits("c", &t.CLower, &t.CUpper, m, "rows"))
}

func completeLimits(name string, lower, upper *Vector, size int, of string) error {
	if err := cmp.Or(completeSide(name+"_lower", lower, -1, size, of), completeSide(name+"_upper", upper, 1, size, of)); err != nil {
		return err
	}
	for i, lo := range *lower {
		if up := (*upper)[i]; !(up-lo >= 0) {
			return fmt.Errorf(`fields "%s_lower" and "%[1]s_upper" leave no room at index %d: %v to %v`, name, i, lo, up)
		}
	}
	return nil
}

func completeSide(field string, limits *Vector, sign, size int, of string) error {
	if err := checkLength(field, len(*limits), size, of); err != nil {
		return err
	}
	if len(*limits) == 0 {
		*limits = make(Vector, size)
		vec.Fill(*limits, math.NaN())
	}
	for i, v := range *limits {
		if (*limits)[i] = textfile.Limit(v); math.IsNaN(v) {
			(*limits)[i] = math.Inf(sign)
		}
	}
	return nil
}
