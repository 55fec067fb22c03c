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
	// legible is the relative error of the multipliers from which their signs are read.
	legible = 1e-4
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
	m.held = vec.Resize(m.held, cap(m.sides))
}

// hold puts a side in the working set, unless its other side is there.
func (m *activeSet) hold(side int, multiplier float64) {
	if l := &m.sides[side]; side == 0 || !m.working[side-1] || m.sides[side-1].at != l.at {
		m.working[side], m.y[l.at] = true, l.sign*multiplier
	}
}

// gather lists the equalities and the working sides as those that are held.
func (m *activeSet) gather() []limit {
	m.held = append(m.held[:0], m.equalities...)
	for i, working := range m.working {
		if working {
			m.held = append(m.held, m.sides[i])
		}
	}
	return m.held
}

// step minimises on the working set, by iterative refinement. It updates the set as soon as
// wrong signs show, and counts the changes. It has not solved if no point lies on the set.
// If unweighted, the recursion still holds the factors without weights.
func (m *activeSet) step(tol float64, unweighted bool) (changes int, solved bool) {
	if len(m.gather()) > 0 || !unweighted {
		clear(m.theta)
		if weigh(m.theta, m.held); !m.riccati.factor(m.theta, nil) {
			return 0, false
		}
	}
	return m.refine(tol)
}

func (m *activeSet) refine(tol float64) (changes int, solved bool) {
	// A solve is wrong by the share lost of its step, which the weights magnify in the multipliers.
	const lost = heaviest * 0x1p-52
	last := 0.0
	for pass := range maxRefinements {
		m.riccati.gradient(m.d, m.v)
		m.energy = m.riccati.energy(m.v, m.d)
		before := m.distance()
		m.pull(m.d, m.held)
		if m.riccati.solve(m.d); !kernel.Finite(m.d) {
			break
		}
		moved, off := m.move(), m.distance()
		primal := max(off, lost*moved)
		if moved < last { // the errors shrink by the same factor in each pass
			primal = max(off, moved*moved/last)
		}
		dual := max(primal, lost*heaviest*before)
		if dual <= legible {
			if changes = m.revise(max(exact, solveMargin*primal), max(exact, solveMargin*dual)); changes > 0 {
				return changes, true
			}
		}
		if primal <= exact && dual <= max(exact, tol/solveMargin/solveMargin) {
			m.clip()
			return 0, true
		}
		// From a far start, the first noise in the multipliers takes two passes to go.
		if pass > 2 && !(max(moved, off) < last/2) {
			break
		}
		last = max(moved, off)
	}
	return 0, false
}

// relative returns the size of an error, given its square times its stiffness.
func (m *activeSet) relative(weighted float64) float64 {
	if weighted == 0 {
		return 0
	}
	return math.Sqrt(weighted / m.energy)
}

// distance returns the largest relative distance to a limit that is held.
func (m *activeSet) distance() float64 {
	most := 0.0
	for i := range m.held {
		l := &m.held[i]
		if s := l.slack(m.v); s*s*m.stiffness[l.at] > most {
			most = s * s * m.stiffness[l.at]
		}
	}
	return m.relative(most)
}

// move takes the step d, and returns its relative size.
func (m *activeSet) move() float64 {
	for i := range m.held {
		m.y[m.held[i].at] += m.change(&m.held[i], m.d)
	}
	most := 0.0
	for j, d := range m.d[:m.riccati.n] {
		if size := d * d * m.stiffness[j]; size > most {
			most = size
		}
	}
	kernel.Axpy(m.v, 1, m.d)
	return m.relative(most)
}

// revise adds the sides that are violated and drops those whose multipliers have the wrong
// sign, by more than the given relative errors, and counts them.
func (m *activeSet) revise(primal, dual float64) (changes int) {
	primal, dual = primal*primal*m.energy, dual*dual*m.energy
	for i, working := range m.working {
		l := &m.sides[i]
		if working {
			if y := l.sign * m.y[l.at]; y < 0 && y*y > dual*m.stiffness[l.at] {
				m.working[i], m.y[l.at] = false, 0
				changes++
			}
		} else if s := l.slack(m.v); s < 0 && s*s*m.stiffness[l.at] > primal {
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
