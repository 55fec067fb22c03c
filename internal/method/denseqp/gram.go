package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// A pivot over its diagonal entry of Γ is the squared sine of the angle between
// a normal and the span of the members.
const (
	// unreliable is the squared sine below which cancellation may have taken all
	// of a pivot's digits, so that it is computed again with care.
	unreliable = 1e-5
	// dependent is the squared sine below which a normal counts as in the span.
	dependent = 1e-15
	// negligible is the share of a dependent normal below which a member's part
	// in it is taken for rounding. An exchange with it would gain no rank.
	negligible = 1e-11
)

// gram is the factorisation of Γ, with the tests of whether a normal is independent of
// the members'.
type gram struct {
	factor factor
	q      []float64 // the coefficients of the last dependent normal, by member

	dq, overlap, s, ks []float64 // scratch
}

// pivot prepares the factors for constraint i and returns its pivot. If it
// depends on the members it returns zero, and leaves the coefficients in q.
func (g *gram) pivot(d *matrices, members []Member, i int) float64 {
	column, direction := g.factor.row(len(members)), d.direction(i)
	for k := range column {
		column[k] = d.along(members[k].Index, direction)
	}
	diagonal := d.length[i] * d.length[i]
	pivot := g.factor.border(diagonal)
	full := len(column) == d.n
	if pivot > unreliable*diagonal && !full {
		return pivot
	}
	pivot = g.accuratePivot(d, members, i)
	if pivot > dependent*diagonal && !full {
		return pivot
	}
	for k := range members {
		if math.Abs(g.q[k])*d.length[members[k].Index] <= negligible*d.length[i] {
			g.q[k] = 0
		}
	}
	return 0
}

// accuratePivot returns the pivot of constraint i as sᵀKs, where s = cᵢ − Σ qₖcₖ is the
// part of its normal outside the span of the members. The cancellation is then
// in s, and not in its square. It refines q on the way.
func (g *gram) accuratePivot(d *matrices, members []Member, i int) float64 {
	k := len(members)
	q, dq, overlap := g.q[:k], g.dq[:k], g.overlap[:k]
	copy(q, g.factor.row(k))
	g.factor.backward(q)

	s, ks := g.remainder(d, members, i)
	for j := range overlap {
		overlap[j] = d.along(members[j].Index, ks)
	}
	copy(dq, overlap)
	g.factor.solve(dq)
	kernel.Axpy(q, 1, dq)
	return kernel.Dot(s, ks) - kernel.Dot(overlap, dq)
}

// remainder returns s = cᵢ − Σ qₖcₖ and Ks.
func (g *gram) remainder(d *matrices, members []Member, i int) (s, ks []float64) {
	s, ks = g.s[:d.n], g.ks
	clear(s)
	d.addNormal(s, 1, i)
	for k := range members {
		d.addNormal(s, -g.q[k], members[k].Index)
	}
	d.addInverse(ks, d.zero, s)
	return s, ks
}

// lastResortPivot is the last resort for a constraint that counts as dependent, yet whose
// violation no exchange can cure. The angle may be small only
// in the norm of K: if the normal is independent in the problem's own units, it
// returns its pivot, and otherwise zero.
func (g *gram) lastResortPivot(d *matrices, members []Member, i int) float64 {
	if len(members) == d.n {
		return 0
	}
	size := 1.0
	if i >= d.n {
		_, values := d.a.Row(i - d.n)
		size = vec.NormInf(values)
	}
	g.accuratePivot(d, members, i)
	s, ks := g.remainder(d, members, i)
	if vec.NormInf(s) > negligible*size {
		return max(0, kernel.Dot(s, ks))
	}
	return 0
}

// ratioTest returns the member whose multiplier first reaches zero as weight of
// the given sign passes to a dependent constraint, and that weight; or −1.
func (g *gram) ratioTest(members []Member, sign float64) (member int, step float64) {
	member, step = -1, math.Inf(1)
	for k := range members {
		w := &members[k]
		if rate := sign * w.Sign * g.q[k]; rate > 0 {
			if t := w.Sign * w.Lambda / rate; t < step {
				member, step = k, t
			}
		}
	}
	return member, step
}

// implied reports whether the members' bounds keep the dependent constraint within
// the given bound, so that its violation is only an error in x.
func (g *gram) implied(members []Member, side qp.Side, bound float64) bool {
	value, size := 0.0, 0.0
	for k := range members {
		term := g.q[k] * members[k].bound
		value, size = value+term, size+math.Abs(term)
	}
	return float64(side)*(value-bound) <= negligible*size
}
