package elastic

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
)

// farAway is the length, relative to x, of a step that may be a ray.
const farAway = 1e4

// distant reports whether a length dwarfs x.
func (e *method) distant(length float64) bool { return length > farAway*max(1, e.length) }

// runsAway reports whether a step of the given length goes very far along a
// direction that has next to no curvature but Σ's.
func (e *method) runsAway(length float64) bool {
	p := e.rate[:e.n]
	return e.regularity.sigma > 0 && e.distant(length*kernel.MaxAbs(p)) &&
		e.curvature < e.regularity.sigma*e.stiffness*floats.Dot(p, p)/100
}

// followFlat replaces a step that runs away by one along its flat part alone,
// which one inverse iteration isolates. A ray is then found from here, not from
// a point so distant that rounding hides whether it is feasible.
func (e *method) followFlat(original step) (step, error) {
	n := e.n
	floats.ScaleTo(e.rhs[:n], e.regularity.sigma*e.stiffness, e.rate[:n])
	clear(e.rhs[n:])
	if err := e.kkt.SolveTo(e.solution, e.rhs); err != nil {
		return step{}, err
	}
	flat := e.solution[:n]
	if e.slope = floats.Dot(e.mult[:n], flat); !(e.slope < 0) {
		return original, nil
	}
	copy(e.rate, e.solution)
	clear(e.dy)
	e.extend, e.pulling, e.descent = true, false, 0
	e.measureDirection()
	return e.lineSearch(), nil
}

// rayStatus judges a direction along which the penalised objective has no floor.
// It proves nothing until there is a feasible point to start from.
func (e *method) rayStatus() nlp.Status {
	e.ray = append(e.ray[:0], e.rate[:e.n]...)
	floats.Scale(1/kernel.MaxAbs(e.ray), e.ray)
	e.snapToBounds()
	if e.hasSlack() || e.hardViolation() > e.settings.Tolerance/2 {
		return needsFeasibility
	}
	return nlp.Unbounded
}
