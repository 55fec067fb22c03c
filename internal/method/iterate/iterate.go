// Package iterate has the data that the parts of an outer method hand to each
// other. The objective is negated when maximising, and all is in the
// iterate's [Units]. docs/notation.md has the
// symbols.
package iterate

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Epsilon is the spacing of floating-point numbers at 1.
const Epsilon = 0x1p-52

// Point is a value of x with the functions and first derivatives there.
type Point struct {
	X, C, Gradient []float64
	F              float64
	Units          *Units

	// Jacobian is nil without constraints. A problem may overwrite it in its next
	// call, so Serial says which call it came from; zero means none.
	Jacobian nlp.Matrix
	Serial   int
}

// CopyFrom makes p a deep copy of src, but for its Jacobian.
func (p *Point) CopyFrom(src *Point) {
	p.X, p.C, p.Gradient = append(p.X[:0], src.X...), append(p.C[:0], src.C...), append(p.Gradient[:0], src.Gradient...)
	p.F, p.Units, p.Jacobian, p.Serial = src.F, src.Units, src.Jacobian, src.Serial
}

// HasSlope reports whether ∇f is nonzero. That of a system of equations never is.
func (p *Point) HasSlope() bool {
	return slices.ContainsFunc(p.Gradient, func(g float64) bool { return g != 0 })
}

// Magnitude returns the size of x, at least 1.
func (p *Point) Magnitude() float64 { return max(1, vec.NormInf(p.X)) }

// RelativeSize returns the largest change that step makes to a variable, over
// 1 + its magnitude.
func (p *Point) RelativeSize(step []float64) float64 {
	size := 0.0
	for j, x := range p.X {
		size = max(size, math.Abs(step[j])/(1+math.Abs(x)))
	}
	return size
}

// Negligible reports whether α·step is lost in the rounding of x.
func (p *Point) Negligible(alpha float64, step []float64) bool {
	const tinyVariable = 1e-8 // stands in for a variable at zero
	for j, x := range p.X {
		if alpha*math.Abs(step[j]) > Epsilon*(math.Abs(x)+tinyVariable) {
			return false
		}
	}
	return true
}

// MulTrans stores Jᵀy in dst.
func (p *Point) MulTrans(dst, y []float64) {
	if len(y) == 0 {
		clear(dst)
		return
	}
	p.Jacobian.MulTrans(dst, y)
}

// MatrixFree reports whether the Jacobian offers only products.
func (p *Point) MatrixFree() bool { return len(p.C) > 0 && nlp.EntriesOf(p.Jacobian) == nil }

// Duals are the multipliers at a point, with the residuals that they leave.
type Duals struct {
	Y, Z []float64
	JTY  []float64 // Jᵀy
	// Residuals are in the iterate's units, and Promised in the user's.
	Residuals, Promised nlp.Residuals
}

// Worst returns the largest residual of either kind.
func (d *Duals) Worst() float64 { return max(d.Residuals.Max(), d.Promised.Max()) }

// CopyFrom makes d a deep copy of src.
func (d *Duals) CopyFrom(src *Duals) {
	d.Y, d.Z, d.JTY = append(d.Y[:0], src.Y...), append(d.Z[:0], src.Z...), append(d.JTY[:0], src.JTY...)
	d.Residuals, d.Promised = src.Residuals, src.Promised
}

// Iterate is a point with all that is needed to go on from it.
type Iterate struct {
	Point
	Duals
	Working qp.WorkingSet // may be empty
	Exact   bool          // an active-set method ended on Working

	Index  int // the iterations of the solve so far
	Step   Step
	Secant Secant
}

// CopyFrom makes it the same primal-dual point as src. It keeps its Index, since
// going back to an earlier point undoes no iterations.
func (it *Iterate) CopyFrom(src *Iterate) {
	it.Point.CopyFrom(&src.Point)
	it.Duals.CopyFrom(&src.Duals)
	deep.CopyWorking(&it.Working, src.Working)
	it.Exact = src.Exact
}

// Swap exchanges two iterates, and with them their storage.
func (it *Iterate) Swap(other *Iterate) { *it, *other = *other, *it }

// Step describes the move that led to an iterate.
type Step struct {
	Kind   Kind
	Length float64 // the share α of the full step
	// Norm is the largest change in a variable, and UserNorm that in the user's units.
	Norm, UserNorm float64
	Shift          float64 // ν
	Barrier        float64 // μ, for a step of the barrier method
}

// Kind says how an iterate was reached. The values are those of
// framework.StepKind.
type Kind uint8

// The kinds of step.
const (
	Start Kind = iota
	Newton
	Corrected
	Elastic
	Restoration
	Curvature
	Barrier
)

// Secant is what a quasi-Newton model learns from the move to an iterate: the
// change in x, and that in ∇f − Jᵀy with the new y at both ends. Both are empty
// if there is nothing to learn.
type Secant struct {
	Step, Change []float64
}

// SideOf reads one half of a working set, which may be empty.
func SideOf(sides []qp.Side, i int) qp.Side {
	if len(sides) == 0 {
		return qp.Free
	}
	return sides[i]
}
