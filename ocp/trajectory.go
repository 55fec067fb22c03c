package ocp

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// setLimits lays out the model's ranges over the horizon.
func (p *Problem) setLimits() {
	m, l := &p.model, &p.layout
	constants := l.nx - m.States
	// The constant states need limits at the start only.
	atStart, later := Fixed(make([]float64, constants)...), unlimited(constants)
	if m.freeTime() {
		atStart.Upper = slices.Clone(atStart.Upper)
		atStart.Lower[0], atStart.Upper[0] = m.MinTime, m.MaxTime
		later.Lower[0] = 0 // no stage is integrated backwards
	}
	var x, c Range
	continuity := Fixed(make([]float64, l.nx)...)
	states, constant := m.Initial, atStart
	for range m.Stages {
		x.extend(states, constant, m.U)
		c.extend(continuity, m.Path.Range)
		states, constant = m.X, later
	}
	x.extend(m.Final, later)
	c.extend(m.Terminal.Range, m.Boundary.Range)

	s := &p.spec
	s.XLower, s.XUpper, s.CLower, s.CUpper = x.Lower, x.Upper, c.Lower, c.Upper
	s.Quadratic, s.Linear = m.LinearQuadratic, slices.Repeat([]bool{m.LinearQuadratic}, c.len())
	for k := range m.Stages {
		first, _ := l.rows(k)
		vec.Fill(s.Linear[first+m.States:][:constants], true)
	}
}

func unlimited(n int) Range {
	return Range{slices.Repeat([]float64{math.Inf(-1)}, n), slices.Repeat([]float64{math.Inf(1)}, n)}
}

// setStart makes the first guess.
func (p *Problem) setStart() error {
	m := &p.model
	p.spec.Start = make([]float64, len(p.gradient))
	for k := range m.Stages + 1 {
		z, _ := p.stage(k, p.spec.Start, p.rows)
		x, u := z[:m.States:m.States], z[p.layout.nx:len(z):len(z)]
		for j := range x {
			from := vec.Clamp(0, m.Initial.Lower[j], m.Initial.Upper[j])
			x[j] = from + float64(k)/float64(m.Stages)*(vec.Clamp(from, m.Final.Lower[j], m.Final.Upper[j])-from)
		}
		if m.Guess != nil {
			m.Guess(k, x, u)
		}
		if j := vec.FirstNonFinite(z); j >= 0 {
			return fmt.Errorf("ocp: Guess gave %v in stage %d", z[j], k)
		}
		if m.freeTime() {
			z[m.States] = vec.Clamp(m.Time, m.MinTime, m.MaxTime)
		}
		if m.Boundary.Value != nil && k > 0 {
			copy(z[p.layout.nx-m.States:], p.spec.Start[:m.States])
		}
	}
	return nil
}

// Trajectory is a point of a [Problem], by stage.
type Trajectory struct {
	// Time holds the N + 1 times at which the stages begin and end. A Discrete
	// model without a Time counts stages.
	Time []float64
	// X[k] is the state at Time[k], and U[k] the control from then to Time[k+1].
	X, U [][]float64
}

// Trajectory splits the variables x, such as a result's X, into stages that share
// its storage.
func (p *Problem) Trajectory(x []float64) (Trajectory, error) {
	var t Trajectory
	if err := p.checkLength(x); err != nil {
		return t, err
	}
	m := &p.model
	end := cmp.Or(m.Time, float64(m.Stages))
	if m.freeTime() {
		end = x[m.States]
	}
	for k := range m.Stages + 1 {
		z, _ := p.stage(k, x, p.rows)
		t.Time, t.X = append(t.Time, end*float64(k)/float64(m.Stages)), append(t.X, slices.Clip(z[:m.States]))
		if k < m.Stages {
			t.U = append(t.U, slices.Clip(z[p.layout.nx:]))
		}
	}
	return t, nil
}

// Shift moves a point, with whichever of its multipliers and working set it has,
// one stage towards the start. That makes a solution the warm start for the next
// sample. The last control is applied once more to give the last state.
func (p *Problem) Shift(pt *qp.Point) error {
	l := &p.layout
	if pt == nil {
		return nil
	}
	if err := pt.Check(l.dims()); err != nil {
		return fmt.Errorf("ocp: %w", err)
	}
	nz, rows := l.nz(), l.nx+l.path
	if len(pt.Z) > 0 && len(pt.Y) > 0 && l.stages > 1 {
		// The bounds of the new first state take over from the rows that led to it.
		for j, y := range pt.Y[:l.nx] {
			pt.Z[nz+j] -= y
		}
	}
	shiftStages(pt.Z, l.stages, nz)
	shiftStages(pt.Y, l.stages, rows)
	shiftStages(pt.Working.X, l.stages, nz)
	shiftStages(pt.Working.C, l.stages, rows)
	for j := range min(l.nx, len(pt.Working.X)) {
		if p.spec.XLower[j] == p.spec.XUpper[j] {
			pt.Working.X[j] = qp.Lower
		}
	}
	if len(pt.X) > 0 {
		copy(pt.X, pt.X[nz:])
		dynamics := &p.crew.hands[0].running[0]
		dynamics.value(dynamics.values, l.stages-1, dynamics.gather(pt.X[(l.stages-1)*nz:]))
		if next := dynamics.values[:dynamics.rows]; vec.FirstNonFinite(next) < 0 {
			copy(pt.X[l.stages*nz:], next)
		}
	}
	return nil
}

// shiftStages moves each of the first stages of v forward by one. The last of
// them, and what follows, stay as they are.
func shiftStages[T any](v []T, stages, width int) {
	if len(v) > 0 {
		copy(v, v[width:stages*width])
	}
}
