package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// certificateMargin divides the tolerance with which a certificate is verified.
const certificateMargin = 100

// certificates builds and keeps the proofs that a problem has no solution. The
// verifier checks each against the problem as the caller gave it.
type certificates struct {
	verifier qp.Verifier
	farkas   []float64 // weights of the rows, which prove infeasibility once verified
	ray      []float64 // the last direction of unbounded descent, if any
}

// buildFromMultipliers makes a Farkas certificate of y, and reports whether it
// holds. lastY, if not empty, is y under the previous penalties. Once x has stopped
// moving, the rise of y is the better try, since the objective's part cancels.
func (c *certificates) buildFromMultipliers(p *problem, y, lastY []float64, tolerance float64) bool {
	c.farkas = vec.Resize(c.farkas, p.m)
	if len(lastY) > 0 {
		floats.SubTo(c.farkas, y, lastY)
		normaliseWeights(c.farkas, p)
		if c.verifier.Infeasible(c.farkas, tolerance/certificateMargin) {
			return true
		}
	}
	copy(c.farkas, y)
	normaliseWeights(c.farkas, p)
	return c.verifier.Infeasible(c.farkas, tolerance/certificateMargin)
}

// buildFromShortfall makes a Farkas certificate of what the working rows miss at
// their least-squares solution, and reports whether it holds.
func (c *certificates) buildFromShortfall(p *problem, shortfall []float64, tolerance float64) bool {
	c.farkas = vec.Resize(c.farkas, p.m)
	for i, missing := range shortfall {
		c.farkas[i] = missing / (p.norm[p.n+i] * p.norm[p.n+i])
	}
	normaliseWeights(c.farkas, p)
	return c.verifier.Infeasible(c.farkas, tolerance/certificateMargin) && c.verifier.Infeasible(c.farkas, tolerance)
}

// normaliseWeights zeroes the weights of soft rows and of infinite bounds, which
// prove nothing, and scales the rest.
func normaliseWeights(w []float64, p *problem) {
	for i := range w {
		k := p.n + i
		if p.soft(k) || w[i] > 0 && math.IsInf(p.lower[k], 0) || w[i] < 0 && math.IsInf(p.upper[k], 0) {
			w[i] = 0
		}
	}
	floats.Scale(1/positive(kernel.MaxAbs(w)), w)
}

// keepRay stores a direction along which the penalised objective is unbounded below.
func (c *certificates) keepRay(p []float64) {
	c.ray = append(c.ray[:0], p...)
	floats.Scale(1/kernel.MaxAbs(c.ray), c.ray)
}

// provesUnbounded reports whether it is feasible, and the stored ray starts there.
func (c *certificates) provesUnbounded(it *iterate, tolerance float64) bool {
	return it.hardViolation() <= tolerance && c.verifier.Unbounded(it.value[:it.n], c.ray)
}
