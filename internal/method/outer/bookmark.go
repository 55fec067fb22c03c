package outer

import "github.com/sqpkit/sqpkit/internal/method/iterate"

// From largeSize variables and constraints, a copy of the derivatives costs more than evaluating
// them again does in the few solves that go back.
const largeSize = 10_000

// Return takes it back to a copy of an earlier iterate, and the problem to that one's units.
func (p *Parts) Return(it, earlier *iterate.Iterate) {
	it.CopyFrom(earlier)
	p.Problem.SetUnits(earlier.Units, it)
}

// Bookmark makes dst, which may be the zero value, what Revisit needs to go back to it. That may
// lack the gradient, z and Jᵀy.
func (p *Parts) Bookmark(dst, it *iterate.Iterate) {
	kept := *it
	if problem := p.Problem; problem.N+problem.M >= largeSize && !problem.Differenced() {
		kept.Gradient, kept.Z, kept.JTY = nil, nil, nil
	} else if dst.X == nil {
		*dst = p.Arena.Iterate()
	}
	dst.CopyFrom(&kept)
}

// Revisit is Return for a bookmark or a copy. After an error, it has no derivatives.
func (p *Parts) Revisit(it, bookmark *iterate.Iterate) error {
	n := p.Problem.N
	if p.Return(it, bookmark); len(it.Gradient) == n {
		return nil
	}
	it.Gradient, it.Z, it.JTY = it.Gradient[:n], it.Z[:n], it.JTY[:n]
	if err := p.Problem.Derivatives(&it.Point); err != nil {
		clear(it.Gradient)
		clear(it.Z)
		clear(it.JTY)
		return err
	}
	p.Test.Measure(it)
	return nil
}
