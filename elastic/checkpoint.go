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

func (e *method) save() {
	c := &e.saved
	c.x, c.y = append(c.x[:0], e.value[:e.n]...), append(c.y[:0], e.mult[e.n:]...)
	c.side, c.relaxed = append(c.side[:0], e.side...), append(c.relaxed[:0], e.relaxed...)
	c.settled = e.settled
}

func (e *method) restore() {
	c := &e.saved
	copy(e.value, c.x)
	copy(e.mult[e.n:], c.y)
	copy(e.side, c.side)
	copy(e.relaxed, c.relaxed)
	e.settled, e.length = c.settled, kernel.MaxAbs(c.x)
	e.reach = max(e.length, min(1, e.reach))
	e.evaluate()
}
