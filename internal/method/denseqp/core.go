package denseqp

import (
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// A Method changes the working set of c until the point on it is
// optimal, and returns Optimal, or else the status that stopped it. It leaves
// its latest point in c.X. It is called again each time the anchor is moved.
type Method func(c *Core) nlp.Status

// Core is the working set and the point that goes with it. A [Method] changes it,
// and a [Driver] sets it up.
type Core struct {
	// Fresh says that a working set has just been installed at X. It is for a
	// method with state of its own to clear.
	Fresh bool
	// Box is the point, as the values of all constraints.
	Box Box
	// Members is the working set, in the order of the factors.
	Members []Member

	call    call
	mat     matrices
	gram    gram
	anchor  anchor
	relaxed relaxedSet

	sides   []qp.Side // of every constraint
	change  []float64 // λ − λ̄ at the targets, by member
	refined bool      // the anchor has been moved since the last change

	certificate []float64
	violations  []Violation
	outside     []int // scratch, as is work
	work        []float64
}

// X returns the variables' part of Box.Values.
func (c *Core) X() []float64 { return c.Box.Values[:c.mat.n] }
