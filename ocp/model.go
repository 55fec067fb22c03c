package ocp

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/check/callback"
	"github.com/sqpkit/sqpkit/internal/check/limits"
)

// Model is an optimal control problem. States, Stages, Dynamics and, unless it
// is Discrete, Time are required.
type Model struct {
	// States and Controls are the lengths of x and u.
	States, Controls int
	// Stages is the number N of intervals, which have equal lengths.
	Stages int

	// Dynamics gives ẋ, or the next state if Discrete is set.
	Dynamics Func
	Discrete bool
	// Steps is the number of Runge–Kutta steps in a stage. The default is 1.
	Steps int

	// Time is the length T of the horizon. If MaxTime is positive, T is free
	// between MinTime and MaxTime, and Time is its first guess.
	Time, MinTime, MaxTime float64

	// The objective is the integral of Integrand over time, plus StageCost at the
	// start of each stage, plus FinalCost at the end, where u is empty. An
	// Integrand of 1 asks for the least time.
	Integrand, StageCost, FinalCost Cost

	// X and U bound every state and control. Each side of Initial and Final that
	// is not nil replaces that of X at its end of the horizon.
	X, U, Initial, Final Range
	// Path holds at the start of each stage, and Terminal at the end, where u is
	// empty.
	Path, Terminal Constraint
	// Boundary ties the ends together, as a periodic problem does. Its x is the
	// first state followed by the last, and u is empty. It doubles the number of
	// states that the solver carries.
	Boundary Constraint

	// Guess changes the first guess for stage k, or for the end if k is N. It is
	// given zero controls, and states on a line between the ends' bounds.
	Guess func(k int, x, u []float64)
	// LinearQuadratic promises affine dynamics and constraints and quadratic
	// costs. The problem then goes straight to the QP solver.
	LinearQuadratic bool
	// Parallel evaluates the stages on all processors, with the same results to
	// the last bit. The functions must then be safe for concurrent use.
	Parallel bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Func is a vector function of the state and the control in stage k. Its
// functions must not keep x and u, and say "cannot evaluate here" with NaN.
//
// Derivatives are with respect to x followed by u. One that is nil comes from
// finite differences of the one before. Destinations arrive zeroed, and a matrix
// may be filled in any of gonum's ways, CloneFrom and *dst = … among them.
type Func struct {
	Value    func(dst []float64, k int, x, u []float64)
	Jacobian func(dst *mat.Dense, k int, x, u []float64)
	// Hessian stores the sum of w[i] times the Hessian of value i.
	Hessian func(dst *mat.SymDense, k int, x, u, w []float64)

	_ struct{} // literals must name their fields, so that more can be added
}

// Cost is a [Func] with one value. The zero value is no cost.
type Cost struct {
	Value    func(k int, x, u []float64) float64
	Gradient func(dst []float64, k int, x, u []float64)
	Hessian  func(dst *mat.SymDense, k int, x, u []float64)

	_ struct{} // literals must name their fields, so that more can be added
}

// Constraint keeps a function within a range, whose length is that of the
// function. The zero value is no constraint.
type Constraint struct {
	Func
	Range

	_ struct{} // literals must name their fields, so that more can be added
}

// Range holds the limits of a vector. A nil side is unlimited.
type Range struct {
	Lower, Upper []float64
}

// Fixed returns the range that holds v alone.
func Fixed(v ...float64) Range { return Range{v, v} }

func (r Range) len() int { return max(len(r.Lower), len(r.Upper)) }

// filled checks r as the field of that name, and gives each side the length n.
func (r Range) filled(name string, n int) (Range, error) {
	lower, upper, err := limits.Filled("ocp", name+".", r.Lower, r.Upper, n)
	return Range{lower, upper}, err
}

// or returns r with the sides that it lacks taken from other.
func (r Range) or(other Range) Range {
	if len(r.Lower) == 0 {
		r.Lower = other.Lower
	}
	if len(r.Upper) == 0 {
		r.Upper = other.Upper
	}
	return r
}

// extend appends others to r.
func (r *Range) extend(others ...Range) {
	for _, other := range others {
		r.Lower, r.Upper = append(r.Lower, other.Lower...), append(r.Upper, other.Upper...)
	}
}

// vector returns c as a function with one value.
func (c Cost) vector() (f Func) {
	if c.Value != nil {
		f.Value = func(dst []float64, k int, x, u []float64) { dst[0] = c.Value(k, x, u) }
	}
	if c.Gradient != nil {
		f.Jacobian = func(dst *mat.Dense, k int, x, u []float64) { c.Gradient(dst.RawRowView(0), k, x, u) }
	}
	if c.Hessian != nil {
		f.Hessian = func(dst *mat.SymDense, k int, x, u, w []float64) {
			own := dst.RawSymmetric()
			// The caller reports a matrix of another size.
			if c.Hessian(dst, k, x, u); dst.SymmetricDim() == own.N && callback.RestoreSym(dst, own) == nil {
				floats.Scale(w[0], own.Data)
			}
		}
	}
	return f
}

func (m *Model) freeTime() bool { return m.MaxTime > 0 }

// maxEntries limits the dense storage that a model may ask for, so that a
// mistaken size is an error and not the end of the process.
const maxEntries = 1 << 30

// checked returns a copy of m with its defaults and whole ranges.
func (m Model) checked() (Model, error) {
	if err := errors.Join(m.checkSizes(), m.checkTime(), m.checkFunctions()); err != nil {
		return m, err
	}
	m.Steps = max(m.Steps, 1)
	m.Initial, m.Final = m.Initial.or(m.X), m.Final.or(m.X)
	for _, field := range []struct {
		name string
		r    *Range
		n    int
	}{
		{"X", &m.X, m.States}, {"U", &m.U, m.Controls}, {"Initial", &m.Initial, m.States}, {"Final", &m.Final, m.States},
		{"Path", &m.Path.Range, m.Path.len()}, {"Terminal", &m.Terminal.Range, m.Terminal.len()},
		{"Boundary", &m.Boundary.Range, m.Boundary.len()},
	} {
		var err error
		if *field.r, err = field.r.filled(field.name, field.n); err != nil {
			return m, err
		}
	}
	return m, nil
}

func (m *Model) checkSizes() error {
	width := float64(m.States) + float64(m.Controls) + float64(m.Path.len()) + 4
	switch {
	case m.States < 1:
		return fmt.Errorf("ocp: States is %d, want at least 1", m.States)
	case m.Controls < 0:
		return fmt.Errorf("ocp: Controls is negative: %d", m.Controls)
	case m.Stages < 1:
		return fmt.Errorf("ocp: Stages is %d, want at least 1", m.Stages)
	case m.Steps < 0:
		return fmt.Errorf("ocp: Steps is negative: %d", m.Steps)
	case (float64(m.Stages)+8*float64(m.Steps))*width*width > maxEntries:
		return fmt.Errorf("ocp: %d Stages of %d Steps with %d States and %d Controls are too many to store",
			m.Stages, max(m.Steps, 1), m.States, m.Controls)
	}
	return nil
}

func (m *Model) checkTime() error {
	switch {
	case m.Discrete && (m.MaxTime != 0 || m.Steps != 0 || m.Integrand.Value != nil):
		return errors.New("ocp: a Discrete model has no MaxTime, Steps or Integrand")
	case !(m.Time > 0 && m.Time < math.Inf(1)) && (!m.Discrete || m.Time != 0):
		return fmt.Errorf("ocp: Time is %v, want a positive number", m.Time)
	case !(0 <= m.MinTime && m.MinTime <= m.MaxTime && m.MinTime < math.Inf(1)):
		return fmt.Errorf("ocp: MinTime is %v and MaxTime is %v, want 0 ≤ MinTime ≤ MaxTime", m.MinTime, m.MaxTime)
	case m.freeTime() && m.LinearQuadratic:
		return errors.New("ocp: a model with a free end time is not LinearQuadratic")
	}
	return nil
}

func (m *Model) checkFunctions() error {
	if m.Dynamics.Value == nil {
		return errors.New("ocp: Dynamics.Value is nil")
	}
	for i, c := range []Cost{m.Integrand, m.StageCost, m.FinalCost} {
		if c.Value == nil && (c.Gradient != nil || c.Hessian != nil) {
			return fmt.Errorf("ocp: %s has derivatives but no Value", [...]string{"Integrand", "StageCost", "FinalCost"}[i])
		}
	}
	for i, c := range []Constraint{m.Path, m.Terminal, m.Boundary} {
		if (c.Value == nil) != (c.len() == 0) {
			return fmt.Errorf("ocp: %s needs both a Value and a Range", [...]string{"Path", "Terminal", "Boundary"}[i])
		}
	}
	return nil
}
