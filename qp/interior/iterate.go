package interior

import "github.com/sqpkit/sqpkit/internal/linalg/kernel"

// iterate is the primal-dual point.
type iterate struct {
	v    []float64 // x, and then the rows' values
	y    []float64 // the net multiplier of each variable's bounds, and then of each row
	t, z []float64 // slacks and their multipliers, by pair

	res   residuals // as of the last call of evaluate
	block []float64
}

// reset makes the iterate zero.
func (it *iterate) reset(l *layout) {
	size, pairs := l.n+l.m, l.pairs()
	it.res = residuals{}
	it.block = carve(it.block, span{&it.v, size}, span{&it.y, size}, span{&it.t, pairs}, span{&it.z, pairs},
		span{&it.res.gradient, l.n}, span{&it.res.r, size}, span{&it.res.rSide, len(l.sides)})
}

// move takes the step d. The residuals stay those of the old point.
func (it *iterate) move(l *layout, d *direction) {
	kernel.Axpy(it.v[:l.n], d.primal, d.u[:l.n])
	kernel.Axpy(it.t, d.primal, d.dt)
	kernel.Axpy(it.z, d.dual, d.dz)
	y, w := it.y[l.n:], d.u[l.n:]
	for _, i := range l.equalities {
		y[i] -= d.dual * w[i]
	}
}

// muAfter returns the mean of t·z after the step d.
func (it *iterate) muAfter(d *direction) float64 {
	change := d.primal*kernel.Dot(d.dt, it.z) + d.dual*kernel.Dot(it.t, d.dz) + d.primal*d.dual*kernel.Dot(d.dt, d.dz)
	return max(0, it.res.mu+change/float64(len(it.t)))
}

// beyondFull is the limit on a step to the boundary of which only a fraction will
// be taken. It exceeds 1, so that a distant boundary allows the full step.
const beyondFull = 2

// direction is a step, and the lengths at which it is taken.
type direction struct {
	u            []float64 // the KKT solution: dx, and then −dy
	dt, dz       []float64
	primal, dual float64
	block        []float64
}

// reset makes the direction zero.
func (d *direction) reset(l *layout) {
	d.primal, d.dual = 0, 0
	d.block = carve(d.block, span{&d.u, l.n + l.m}, span{&d.dt, l.pairs()}, span{&d.dz, l.pairs()})
}

// extendToBoundary sets the longest lengths, up to limit, that keep t and z nonnegative.
func (d *direction) extendToBoundary(it *iterate, limit float64) {
	d.primal, d.dual = kernel.MaxStep(it.t, d.dt, limit), kernel.MaxStep(it.z, d.dz, limit)
}

// shorten applies the fraction-to-the-boundary rule to those lengths.
func (d *direction) shorten(fraction float64) {
	d.primal, d.dual = min(1, fraction*d.primal), min(1, fraction*d.dual)
}
