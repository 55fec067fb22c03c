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
	// doubtful is the squared sine below which cancellation may have taken all
	// of a pivot's digits, so that it is computed again with care.
	doubtful = 1e-5
	// dependent is the squared sine below which a normal counts as in the span.
	dependent = 1e-15
	// negligible is the share of a dependent normal below which a member's part
	// in it is taken for rounding. An exchange with it would gain no rank.
	negligible = 1e-11
)

// Enter brings a limit that Evaluate has left violated into the working set. It
// reports false if that proves the problem infeasible.
func (c *Core) Enter(v Violation) (feasible bool) {
	side := sideOf(v.Amount > 0, v.Amount < 0)
	pivot := c.pivot(v.Index)
	if pivot == 0 {
		return c.exchange(v, side)
	}
	c.add(v.Index, side, 0, pivot)
	// The new entry of L⁻¹(b − Cx̄) is the gap that is left once the other members
	// are at their limits.
	c.reduced = append(c.reduced, v.Amount)
	c.count("add", v.Index)
	return true
}

// exchange is Enter for a normal that depends on the members, cᵢ = Σ qₖcₖ. Weight
// can then pass from them to it without moving x, and the member whose multiplier
// first reaches zero gives up its place. If none does, no point satisfies them all.
//
// A limit that can neither enter nor prove that is excused until a member leaves
// or the anchor moves, so that the method ends. The residuals judge its violation.
func (c *Core) exchange(v Violation, side qp.Side) (feasible bool) {
	i, sign := v.Index, -float64(side)
	kind, lambda, pivot := "add", 0.0, 0.0
	for ; pivot == 0 && !c.implied(i, side); pivot = c.pivot(i) {
		k, step := c.yielder(sign)
		if k < 0 {
			if c.refutes(i, sign) {
				return false
			}
			break
		}
		c.transfer(k, sign*step)
		kind, lambda = "exchange", lambda+sign*step
	}
	if pivot == 0 {
		pivot = c.faintPivot(i)
	}
	if pivot > 0 {
		c.add(i, side, lambda, pivot)
	} else {
		c.excuse(i)
	}
	if pivot > 0 || kind != "add" {
		c.count(kind, i)
	}
	return true
}

// excuse passes over limit i, and after maxExcuses over all the others too. Each
// has cost a pass over A, and an overdetermined system that is inconsistent by
// about the tolerance has one for nearly every row.
func (c *Core) excuse(i int) {
	const maxExcuses = 50
	c.excuses[i] = c.epoch
	count := 0
	for _, epoch := range c.excuses {
		if epoch == c.epoch {
			count++
		}
	}
	if count > maxExcuses {
		vec.Fill(c.excuses, c.epoch)
	}
}

// transfer takes from the members the weight that a dependent limit is to
// carry, and removes member k, which is left with none.
func (c *Core) transfer(k int, weight float64) {
	for j := range c.Members {
		w := &c.Members[j]
		w.setLambda(w.Lambda - weight*c.q[j])
	}
	c.remove(k)
}

// pivot prepares the factors for limit i and returns its pivot. If the limit
// depends on the members it returns zero, and leaves the coefficients in q.
func (c *Core) pivot(i int) float64 {
	column, direction := c.factor.row(len(c.Members)), c.direction(i)
	for k := range column {
		column[k] = c.along(c.Members[k].Index, direction)
	}
	diagonal := c.length[i] * c.length[i]
	pivot := c.factor.border(diagonal)
	full := len(column) == c.n
	if pivot > doubtful*diagonal && !full {
		return pivot
	}
	if pivot = c.carefulPivot(i); pivot > dependent*diagonal && !full {
		return pivot
	}
	for k := range c.Members {
		if math.Abs(c.q[k])*c.length[c.Members[k].Index] <= negligible*c.length[i] {
			c.q[k] = 0
		}
	}
	return 0
}

// carefulPivot returns the pivot of limit i as sᵀKs, where s = cᵢ − Σ qₖcₖ is the
// part of its normal outside the span of the members. The cancellation is then
// in s, and not in its square. It refines q on the way.
func (c *Core) carefulPivot(i int) float64 {
	k := len(c.Members)
	q, dq, overlap := c.q[:k], c.dq[:k], c.weights[:k]
	copy(q, c.factor.row(k))
	c.factor.backward(q)

	s, ks := c.remainder(i)
	for j := range overlap {
		overlap[j] = c.along(c.Members[j].Index, ks)
	}
	copy(dq, overlap)
	c.factor.solve(dq)
	kernel.Axpy(q, 1, dq)
	return kernel.Dot(s, ks) - kernel.Dot(overlap, dq)
}

// remainder returns s = cᵢ − Σ qₖcₖ and Ks.
func (c *Core) remainder(i int) (s, ks []float64) {
	s, ks = c.work[:c.n], c.rates[:c.stride]
	clear(s)
	c.addNormal(s, 1, i)
	for k := range c.Members {
		c.addNormal(s, -c.q[k], c.Members[k].Index)
	}
	c.addInverse(ks, c.zero, s)
	return s, ks
}

// faintPivot is the last resort for a limit that counts as dependent, yet whose
// violation no exchange can cure. The angle may be small only
// in the norm of K: if the normal is independent in the problem's own units, it
// returns its pivot, and otherwise zero.
func (c *Core) faintPivot(i int) float64 {
	if len(c.Members) == c.n {
		return 0
	}
	size := 1.0
	if i >= c.n {
		_, values := c.a.Row(i - c.n)
		size = vec.NormInf(values)
	}
	c.carefulPivot(i)
	if s, ks := c.remainder(i); vec.NormInf(s) > negligible*size {
		return max(0, kernel.Dot(s, ks))
	}
	return 0
}

// yielder returns the member whose multiplier first reaches zero as weight of
// the given sign passes to a dependent limit, and that weight; or −1.
func (c *Core) yielder(sign float64) (member int, step float64) {
	member, step = -1, math.Inf(1)
	for k := range c.Members {
		w := &c.Members[k]
		if rate := sign * w.Sign * c.q[k]; rate > 0 {
			if t := w.Sign * w.Lambda / rate; t < step {
				member, step = k, t
			}
		}
	}
	return member, step
}

// implied reports whether the members' limits put the dependent limit i within
// its own, so that its violation is only an error in x.
func (c *Core) implied(i int, side qp.Side) bool {
	value, size := 0.0, 0.0
	for k := range c.Members {
		term := c.q[k] * c.Members[k].limit
		value, size = value+term, size+math.Abs(term)
	}
	return float64(side)*(value-c.limit(i, side)) <= negligible*size
}

// refutes reports whether the dependence of limit i on the members gives a
// certificate of infeasibility that the problem's own data bear out.
func (c *Core) refutes(i int, sign float64) bool {
	clear(c.certificate)
	if i >= c.n {
		c.certificate[i-c.n] = sign
	}
	for k := range c.Members {
		if row := c.Members[k].Index - c.n; row >= 0 {
			c.certificate[row] = -sign * c.q[k]
		}
	}
	_, err := c.verifier.Reset(c.problem)
	return err == nil && c.verifier.Infeasible(c.certificate, c.tolerance)
}
