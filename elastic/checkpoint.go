package elastic

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// checkpoint is a copy of an iterate.
type checkpoint struct {
	x, y    []float64
	side    []qp.Side
	relaxed []bool
	settled int
}

func (c *checkpoint) save(it *iterate) {
	c.x, c.y = append(c.x[:0], it.value[:it.n]...), append(c.y[:0], it.mult[it.n:]...)
	c.side, c.relaxed = append(c.side[:0], it.side...), append(c.relaxed[:0], it.relaxed...)
	c.settled = it.settled
}

// restore goes back to the copy. The tolerances forget the points in between.
func (c *checkpoint) restore(it *iterate, tol *tolerances) {
	copy(it.value, c.x)
	copy(it.mult[it.n:], c.y)
	copy(it.side, c.side)
	copy(it.relaxed, c.relaxed)
	it.settled, tol.xNorm = c.settled, kernel.MaxAbs(c.x)
	tol.reach = max(tol.xNorm, min(1, tol.reach))
	it.evaluate()
}
