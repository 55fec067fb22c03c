package denseqp

import "github.com/sqpkit/sqpkit/qp"

// Enter brings a constraint that Evaluate has left violated into the working set. It
// reports false if that proves the problem infeasible.
func (c *Core) Enter(v Violation) (feasible bool) {
	side := sideOf(v.Amount > 0, v.Amount < 0)
	pivot := c.gram.pivot(&c.mat, c.Members, v.Index)
	if pivot == 0 {
		return c.exchange(v, side)
	}
	c.add(v.Index, side, 0, pivot)
	// The new entry of L⁻¹(b − Cx̄) is the gap that is left once the other members
	// are at their bounds.
	c.anchor.reduced = append(c.anchor.reduced, v.Amount)
	c.call.count("add", v.Index, len(c.Members))
	return true
}

// exchange is Enter for a normal that depends on the members, cᵢ = Σ qₖcₖ. Weight
// can then pass from them to it without moving x, and the member whose multiplier
// first reaches zero leaves. If none does, no point satisfies them all.
//
// A constraint that can neither enter nor prove that is relaxed until a member leaves
// or the anchor moves, so that the method ends. The residuals judge its violation.
func (c *Core) exchange(v Violation, side qp.Side) (feasible bool) {
	i, sign := v.Index, -float64(side)
	kind, lambda, pivot := "add", 0.0, 0.0
	for ; pivot == 0 && !c.gram.implied(c.Members, side, c.Box.bound(i, side)); pivot = c.gram.pivot(&c.mat, c.Members, i) {
		k, step := c.gram.ratioTest(c.Members, sign)
		if k < 0 {
			c.buildCertificate(i, sign)
			if c.call.infeasible(c.certificate) {
				return false
			}
			break
		}
		c.transfer(k, sign*step)
		kind, lambda = "exchange", lambda+sign*step
	}
	if pivot == 0 {
		pivot = c.gram.lastResortPivot(&c.mat, c.Members, i)
	}
	if pivot > 0 {
		c.add(i, side, lambda, pivot)
	} else {
		c.relaxed.add(i)
	}
	if pivot > 0 || kind != "add" {
		c.call.count(kind, i, len(c.Members))
	}
	return true
}

// transfer takes from the members the weight that a dependent constraint is to
// carry, and removes member k, which is left with none.
func (c *Core) transfer(k int, weight float64) {
	for j := range c.Members {
		w := &c.Members[j]
		w.setLambda(w.Lambda - weight*c.gram.q[j])
	}
	c.remove(k)
}

// buildCertificate turns the dependence of constraint i on the members into a candidate
// for a certificate of infeasibility.
func (c *Core) buildCertificate(i int, sign float64) {
	clear(c.certificate)
	if i >= c.mat.n {
		c.certificate[i-c.mat.n] = sign
	}
	for k := range c.Members {
		if row := c.Members[k].Index - c.mat.n; row >= 0 {
			c.certificate[row] = -sign * c.gram.q[k]
		}
	}
}
