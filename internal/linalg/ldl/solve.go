package ldl

import (
	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// sharedEntries is the least size of the branches' part of L for which a solve
// uses two threads.
const sharedEntries = 3e5

// solve overwrites x, which is in the plan's positions, with the solution.
func (m *multifrontal) solve(x []float64) {
	if m.plan.forked {
		m.solver.forward(m, x)
	}
	m.lanes[trunk].factor.forward(x)
	m.divide(x)
	m.lanes[trunk].factor.backward(x)
	if m.plan.forked {
		m.solver.backward()
	}
}

// divide multiplies x by D⁻¹.
func (m *multifrontal) divide(x []float64) {
	floats.Mul(x, m.inverse)
	for i := range m.lanes {
		for _, d := range m.lanes[i].front.pairs {
			u, v := x[d.i], x[d.j]
			x[d.i], x[d.j] = d.p*u+d.q*v, d.q*u+d.r*v
		}
	}
}

// branchSolver solves with the two branches, side by side if they are large.
type branchSolver struct {
	m         *multifrontal
	x         [branches][]float64
	copied    []float64
	transpose bool
}

func (b *branchSolver) shared() bool {
	return b.m.lanes[0].factor.size()+b.m.lanes[1].factor.size() >= sharedEntries
}

// forward applies both branches to x. Both add to the trunk's entries, so with
// two threads the second works on a copy in which those start from zero.
func (b *branchSolver) forward(m *multifrontal, x []float64) {
	b.m, b.x, b.transpose = m, [branches][]float64{x, x}, false
	if !b.shared() {
		b.half(0)
		b.half(1)
		return
	}
	b.copied = vec.Zeros(b.copied, len(x))
	for _, span := range m.plan.second {
		copy(b.copied[span.begin:span.end], x[span.begin:span.end])
		clear(x[span.begin:span.end])
	}
	b.x[1] = b.copied
	m.fork.both(b)
	kernel.Axpy(x, 1, b.copied)
	b.x[1] = x
}

// backward applies the transposes, which write to disjoint entries.
func (b *branchSolver) backward() {
	b.transpose = true
	if b.shared() {
		b.m.fork.both(b)
		return
	}
	b.half(0)
	b.half(1)
}

func (b *branchSolver) half(side int) {
	if s := &b.m.lanes[side].factor; b.transpose {
		s.backward(b.x[side])
	} else {
		s.forward(b.x[side])
	}
}

// size returns the cost of a pass through the segment, in sparse entries.
func (s *segment) size() int { return len(s.ind) + len(s.columns) + len(s.nodes) + s.entries/3 }
