// Package step takes an outer method from one iterate to the next: it evaluates
// trial points, and completes the one that is accepted.
package step

import (
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/qp"
)

// Outcome says how the search for the next iterate has ended.
type Outcome uint8

// The outcomes.
const (
	Rejected   Outcome = iota // no point was accepted, and another part may try
	Accepted                  // the next iterate is complete
	Stalled                   // no part can go on
	Infeasible                // the iterate is a local minimum of the violation
)

// Mover makes iterates. Its methods write to next, and leave it the same point.
type Mover struct {
	Arena   *iterate.Arena
	Problem *evaluate.Problem
	Test    *termination.Test
	Hessian *hessian.Source

	Watcher Watcher // may be nil
	// Restorer and Corrector are the user's, or nil.
	Restorer, Corrector Proposer

	Trials int // trial points so far
	Fit    Fit // of the last move, if its derivatives were differences

	rejected int       // trial points since one was completed
	noise    []float64 // scratch
}

// Watcher is told of searches that reject their trial points.
type Watcher interface {
	// Struggling comes before each further trial point from it, which is a step of the given
	// relative size away. An error ends the search.
	Struggling(it *iterate.Iterate, rejected int, size float64) error
}

// Try evaluates the functions at x + α·p, kept within the bounds, into next. A
// full step lands exactly on the bounds that active names, which x + (bound − x)
// may miss.
func (m *Mover) Try(ctx context.Context, next, it *iterate.Iterate, alpha float64, p []float64, active []qp.Side) error {
	if err := halt.Interrupted(ctx); err != nil {
		return err
	}
	if m.Watcher != nil && m.rejected > 0 {
		if err := m.Watcher.Struggling(it, m.rejected, alpha*it.RelativeSize(p)); err != nil {
			m.rejected = 0
			return err
		}
	}
	m.rejected++
	lower, upper := m.Problem.XLower, m.Problem.XUpper
	for j, x := range it.X {
		v := m.Problem.Project(j, x+alpha*p[j])
		if alpha == 1 && len(active) > 0 {
			if active[j] == qp.Lower && p[j] == lower[j]-x {
				v = lower[j]
			} else if active[j] == qp.Upper && p[j] == upper[j]-x {
				v = upper[j]
			}
		}
		next.X[j] = v
	}
	m.Trials++
	return m.Problem.Values(&next.Point)
}

// Move is what an accepted trial point inherits from its step.
type Move struct {
	Kind          iterate.Kind
	Length, Shift float64
	// Y is nil for a step that ignores the objective, and so says nothing about
	// the Lagrangian.
	Y       []float64
	Working qp.WorkingSet
	Exact   bool // as in [iterate.Iterate]
}

// Complete makes a whole iterate of the trial point in next. It returns
// [nlp.ErrUndefined] if the derivatives are undefined there.
func (m *Mover) Complete(next, it *iterate.Iterate, move *Move) error {
	m.rejected, m.Fit = 0, Fit{}
	secant := &next.Secant
	secant.Step, secant.Change = secant.Step[:0], secant.Change[:0]
	learn := !m.Hessian.Exact() && move.Y != nil && it.HasSlope()
	if learn {
		if err := m.beginSecant(secant, it, move.Y); err != nil {
			return err
		}
	}
	if err := m.derivatives(next); err != nil {
		return err
	}
	next.Exact = move.Exact
	deep.CopyWorking(&next.Working, move.Working)
	// Without a slope, zero multipliers fit best. Others would give a system of
	// equations a Hessian that only gets in the way.
	copy(next.Y, move.Y)
	if move.Y == nil || !next.HasSlope() {
		clear(next.Y)
	}
	m.Test.Measure(next)
	next.Step = iterate.Step{Kind: move.Kind, Length: move.Length, Shift: move.Shift}
	next.Step.Norm, next.Step.UserNorm = distance(&next.Point, &it.Point)
	if learn && next.Step.Norm > 0 {
		m.endSecant(next, it)
	}
	return nil
}

// derivatives evaluates them at next. Without a Watcher, nothing would notice finite differences
// becoming too poor, so they are central, and follow any noise that their probes show.
func (m *Mover) derivatives(next *iterate.Iterate) error {
	p := m.Problem
	if m.Watcher != nil || !p.Differenced() {
		return p.Derivatives(&next.Point)
	}
	if p.Forward() {
		p.UseCentral()
	}
	if err := p.Derivatives(&next.Point); err != nil || p.Noisy() || !p.Rough() {
		return err
	}
	if found, err := p.MeasureNoise(next.X); !found {
		return err
	}
	return p.Derivatives(&next.Point)
}

// beginSecant stores Jᵀy for the old point, before its Jacobian is overwritten.
func (m *Mover) beginSecant(secant *iterate.Secant, it *iterate.Iterate, y []float64) error {
	if err := m.Problem.Linearize(&it.Point); err != nil {
		return err
	}
	n := len(it.X)
	if cap(secant.Change) < n {
		secant.Step, secant.Change = m.Arena.Vector(n)[:0], m.Arena.Vector(n)[:0]
	}
	it.MulTrans(secant.Change[:n], y)
	return nil
}

func (m *Mover) endSecant(next, it *iterate.Iterate) {
	s := &next.Secant
	s.Step, s.Change = s.Step[:len(it.X)], s.Change[:len(it.X)]
	kernel.Elementwise(kernel.Sub, s.Step, next.X, it.X)
	kernel.Elementwise(kernel.Sub, s.Change, s.Change, it.Gradient)
	kernel.Elementwise(kernel.Add, s.Change, s.Change, next.Gradient)
	if len(it.C) > 0 {
		kernel.Elementwise(kernel.Sub, s.Change, s.Change, next.JTY)
	}
	upper := m.Problem.XUpper
	for j, lower := range m.Problem.XLower {
		if lower == upper[j] {
			s.Change[j] = 0 // its curvature is of no use
		}
	}
	if m.Problem.Noisy() && m.drowned(next) {
		s.Step, s.Change = s.Step[:0], s.Change[:0]
	} else if m.Problem.Differenced() {
		m.Fit = fit(next, it)
	}
}

// distance returns the largest change in a variable, in the points' units and in the
// user's.
func distance(a, b *iterate.Point) (scaled, user float64) {
	for j, x := range a.X {
		d := math.Abs(x - b.X[j])
		if d > scaled {
			scaled = d
		}
		if d *= a.Units.X[j]; d > user {
			user = d
		}
	}
	return scaled, user
}
