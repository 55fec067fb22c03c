package model

import (
	"fmt"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// ScaleVars gives the typical magnitude of some variables, in their own units.
// Zero, the default, leaves it to be found automatically. Scales guide the
// solver, and change neither the model nor the units of its solution.
func (m *Model) ScaleVars(typical float64, vars ...Expr) {
	for k, v := range vars {
		j := v.Index()
		if v.model != m || j < 0 {
			m.fail("expression %d given to ScaleVars is not a variable of this model", k)
			return
		}
		m.setScale(&m.spec.XScale, j, typical, label{name: m.spec.XNames[j]})
	}
}

// ScaleRows is [Model.ScaleVars] for rows, given by the indices that
// [Model.Between] returned. The magnitude of a row such as a − b = 0 is that of
// its terms.
func (m *Model) ScaleRows(typical float64, rows ...int) {
	for _, i := range rows {
		if i < 0 || i >= len(m.rows) {
			m.fail("ScaleRows is given row %d, but there are %d rows", i, len(m.rows))
			return
		}
		m.setScale(&m.spec.CScale, i, typical, label{m.spec.CNames[i], row})
	}
}

// ScaleObjective is [Model.ScaleVars] for the objective.
func (m *Model) ScaleObjective(typical float64) {
	if !validScale(typical) {
		m.fail("the objective has the scale %v, %s", typical, wantScale)
	}
	m.spec.ObjectiveScale = typical
}

func (m *Model) setScale(scales *[]float64, i int, typical float64, owner fmt.Stringer) {
	if !validScale(typical) {
		m.fail("%v has the scale %v, %s", owner, typical, wantScale)
	}
	for len(*scales) <= i {
		*scales = append(*scales, 0)
	}
	(*scales)[i] = typical
}

const wantScale = "which is negative or not finite"

func validScale(typical float64) bool { return typical >= 0 && vec.Finite(typical) }

// padded returns a copy of scales at their full length n, or nil if none is set.
func padded(scales []float64, n int) []float64 {
	if scales == nil {
		return nil
	}
	full := make([]float64, n)
	copy(full, scales)
	return full
}
