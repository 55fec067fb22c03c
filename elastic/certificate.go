package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// provesInfeasible looks for a certificate. Once x has stopped moving, the rise
// of y with the penalties is one, since the objective's part of y cancels.
func (e *method) provesInfeasible() bool {
	y := e.mult[e.n:]
	e.certificate = vec.Resize(e.certificate, e.m)
	if len(e.lastY) > 0 && e.certifies(floats.SubTo(e.certificate, y, e.lastY)) {
		return true
	}
	copy(e.certificate, y)
	return e.certifies(e.certificate)
}

// refutes reports whether an inconsistent direction ends the solve. It goes to a
// least-squares solution of the working rows, and what they still miss there is a
// certificate, unless other limits are in the way.
func (e *method) refutes() bool {
	e.certificate = vec.Resize(e.certificate, e.m)
	for i, missing := range e.rhs[e.n:] {
		e.certificate[i] = missing / (e.norm[e.n+i] * e.norm[e.n+i])
	}
	if !e.certifies(e.certificate) || !e.verifier.Infeasible(e.certificate, e.settings.Tolerance) {
		return false
	}
	for k, side := range e.side {
		if end := e.value[k] + e.rate[k]; side == qp.Free && (end < e.lower[k] || end > e.upper[k]) {
			return false
		}
	}
	clear(e.dy)
	e.move(1)
	e.evaluate()
	e.count("exchange", 1)
	return true
}

// certifies takes out of w the weights that no limit can carry, scales it, and has
// it checked.
func (e *method) certifies(w []float64) bool {
	for i := range w {
		k := e.n + i
		if e.soft(k) || w[i] > 0 && math.IsInf(e.lower[k], 0) || w[i] < 0 && math.IsInf(e.upper[k], 0) {
			w[i] = 0
		}
	}
	floats.Scale(1/positive(kernel.MaxAbs(w)), w)
	return e.verifier.Infeasible(w, e.settings.Tolerance/100)
}
