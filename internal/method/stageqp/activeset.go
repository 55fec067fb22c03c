package stageqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// exact is the relative error of a point that lies on its working set.
	exact = 1e-11
	// maxRefinements bounds the solves on one working set.
	maxRefinements = 8
	// A wrong sign counts only if it is solveMargin times the error of the solve.
	solveMargin = 10
)

// activeSet is the primal-dual active-set method: it minimises with the working limits held,
// and then changes all that are wrong at once.
type activeSet struct {
	point
	*limits
	riccati *recursion
	working []bool // by side
	held    []limit

	theta, d []float64
	energy   float64
}

func (m *activeSet) reset(r *recursion, l *limits) {
	m.point.reset(r.horizon)
	m.riccati, m.limits = r, l
	m.theta, m.d = r.vector(m.theta), r.vector(m.d)
}

// begin starts from a point, with no side in the working set.
func (m *activeSet) begin(from *point) {
	copy(m.v, from.v)
	copy(m.y, from.y)
	m.working = vec.Zeros(m.working, cap(m.sides))[:len(m.sides)]
	m.held = vec.Resize(m.held, cap(m.sides))[:0]
}

// hold puts a side in the working set, unless its other side is there.
func (m *activeSet) hold(side int, multiplier float64) {
	if l := &m.sides[side]; side == 0 || !m.working[side-1] || m.sides[side-1].at != l.at {
		m.working[side], m.y[l.at] = true, l.sign*multiplier
		m.held = append(m.held, *l)
	}
}

// step minimises on the working set, by iterative refinement. It updates the set as soon as
// wrong signs show, and counts the changes. It has not solved if no point lies on the set.
// If unweighted, the recursion still holds the factors without weights.
func (m *activeSet) step(unweighted bool) (changes int, solved bool) {
	m.held = append(m.held[:0], m.equalities...)
	for i, working := range m.working {
		if working {
			m.held = append(m.held, m.sides[i])
		}
	}
	if len(m.held) > 0 || !unweighted {
		clear(m.theta)
		if weigh(m.theta, m.held); !m.riccati.factor(m.theta, nil) {
			return 0, false
		}
	}
	last := 0.0
	for pass := range maxRefinements {
		m.riccati.gradient(m.d, m.v)
		if pass == 0 {
			m.energy = m.riccati.energy(m.v, m.d)
		}
		m.pull(m.d, m.held)
		m.riccati.solve(m.d)
		if !kernel.Finite(m.d) {
			return 0, false
		}
		moved, off := m.move()
		// The errors shrink by the same factor in each pass, which the first can only guess.
		left := max(off, moved*heaviest*0x1p-52)
		if pass > 0 && moved < last {
			left = max(off, moved*moved/last)
		}
		if changes = m.revise(max(exact, solveMargin*left)); changes > 0 || left <= exact {
			if changes == 0 {
				m.clip()
			}
			return changes, true
		}
		if pass > 1 && !(max(moved, off) < last/2) {
			break
		}
		last = max(moved, off)
	}
	return 0, false
}

// move takes the step d, and returns its relative size and the relative distance that it
// leaves to the limits that are held.
func (m *activeSet) move() (moved, off float64) {
	for i := range m.held {
		l := &m.held[i]
		dy := m.change(l, m.d)
		m.y[l.at] += dy
		off = max(off, dy*l.give*dy*l.give*m.stiffness[l.at])
	}
	for j, d := range m.d[:m.riccati.n] {
		if size := d * d * m.stiffness[j]; size > moved {
			moved = size
		}
	}
	kernel.Axpy(m.v, 1, m.d)
	if moved+off == 0 {
		return 0, 0
	}
	return math.Sqrt(moved / m.energy), math.Sqrt(off / m.energy)
}

// revise adds the sides that are violated and drops those whose multipliers have the wrong
// sign, by a relative tol or more, and counts them.
func (m *activeSet) revise(tol float64) (changes int) {
	least := tol * tol * m.energy
	for i, working := range m.working {
		l := &m.sides[i]
		if working {
			if y := l.sign * m.y[l.at]; y < 0 && y*y > least*m.stiffness[l.at] {
				m.working[i], m.y[l.at] = false, 0
				changes++
			}
		} else if s := l.slack(m.v); s < 0 && s*s*m.stiffness[l.at] > least {
			m.working[i] = true
			changes++
		}
	}
	return changes
}

// clip removes the errors and the wrong signs that were too small to count.
func (m *activeSet) clip() {
	for i := range m.sides {
		if l := &m.sides[i]; m.working[i] {
			m.v[l.at], m.y[l.at] = l.bound, l.sign*max(0, l.sign*m.y[l.at])
		} else if l.slack(m.v) < 0 {
			m.v[l.at] = l.bound
		}
	}
	for _, l := range m.equalities {
		m.v[l.at] = l.bound
	}
}
