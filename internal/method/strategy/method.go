package strategy

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/box"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/start"
	"github.com/sqpkit/sqpkit/qp"
)

// Method is a framework.Method.
type Method uint8

// The methods.
const (
	Auto Method = iota
	SQP
	Barrier
)

// From manySides inequalities a cold QP costs many factorisations, and from largeSize variables
// and constraints even one without inequalities costs more than a barrier iteration.
const manySides, largeSize = 100, 1000

// firstMethod returns the method that begins a solve at it, which has been evaluated.
func firstMethod(parts *outer.Parts, r *Request, it *iterate.Iterate) Method {
	if r.Method != Auto {
		return r.Method
	}
	if suitsBarrier(parts, r.Guess, it) && !projects(parts, it) && parts.Hessian.Ask(it) == nil && parts.Hessian.Exact() {
		return Barrier
	}
	return SQP
}

// suitsBarrier judges by the problem's size and the start.
func suitsBarrier(parts *outer.Parts, guess start.Guess, it *iterate.Iterate) bool {
	p := parts.Problem
	sides, size := inequalities(&p.Bounds), p.N+p.M
	if warm := guess.Warm; warm != nil && len(warm.Y)+len(warm.Z)+len(warm.Working.X)+len(warm.Working.C) > 0 {
		return guess.HasMultipliers() && size >= largeSize && sides >= manySides && interior(p, it)
	}
	return sides >= manySides || size >= largeSize || sides > 0 && guess.Warm == nil && uninformed(p, it)
}

// interior reports whether it is an answer of the barrier method that SQP did not make exact:
// the variables in its working set are near their bounds, and not on them.
func interior(p *evaluate.Problem, it *iterate.Iterate) bool {
	on, off := 0, 0
	for j, side := range it.Working.X {
		if x := it.X[j]; side == qp.Free || p.Fixed(j) {
			continue
		} else if x == p.XLower[j] || x == p.XUpper[j] {
			on++
		} else {
			off++
		}
	}
	return off > on
}

// inequalities counts the variables and constraints that may be active or not.
func inequalities(b *evaluate.Bounds) (count int) {
	for _, limits := range [...][2][]float64{{b.XLower, b.XUpper}, {b.CLower, b.CUpper}} {
		for i, lo := range limits[0] {
			if hi := limits[1][i]; lo < hi && (!math.IsInf(lo, -1) || !math.IsInf(hi, 1)) {
				count++
			}
		}
	}
	return count
}

// uninformed reports whether every variable starts at zero or on the bound nearest to it, as
// when the user gives no start. An active-set method stays on many of those bounds, where
// products of variables have no slope, and so ends at a poor minimum.
func uninformed(p *evaluate.Problem, it *iterate.Iterate) bool {
	for j, x := range it.X {
		if x != p.Project(j, 0) {
			return false
		}
	}
	return true
}

// projects reports whether SQP's steps are projected ones, from conjugate gradients or a model's
// inverse. They change many bounds at once, and cost far less than the barrier method's.
func projects(parts *outer.Parts, it *iterate.Iterate) bool {
	if len(it.C) > 0 || !parts.Subproblems.Replaceable() {
		return false
	} else if parts.Hessian.Invertible() || len(it.X) <= box.SmallSize {
		return parts.Hessian.Invertible()
	}
	h, err := parts.Hessian.At(it)
	return err != nil || parts.Hessian.Invertible() || box.Suits(&qp.Problem{H: h, G: it.Gradient})
}
