package strategy

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// Method is a framework.Method.
type Method uint8

// The methods.
const (
	Auto Method = iota
	SQP
	Barrier
)

// firstMethod returns the method that begins a solve at it, which has been evaluated.
func firstMethod(parts *outer.Parts, r *Request, it *iterate.Iterate) Method {
	if r.Method != Auto {
		return r.Method
	}
	p := parts.Problem
	if warm := r.Guess.Warm; warm != nil && len(warm.Y)+len(warm.Z)+len(warm.Working.X)+len(warm.Working.C) > 0 {
		return SQP
	}
	sides := inequalities(&p.Bounds)
	if (float64(sides) >= manySides || float64(p.N+p.M) >= largeSize || noStart > 0 && sides > 0 && r.Guess.Warm == nil && uninformed(p, it)) && factorable(parts, it) && parts.Hessian.Exact() {
		return Barrier
	}
	return SQP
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

// uninformed reports whether every variable starts at zero or on a bound, as it does when
// the user gives no start. An active-set method stays on many of those bounds, where
// products of variables have no slope, and so ends at a poor minimum.
func uninformed(p *evaluate.Problem, it *iterate.Iterate) bool {
	for j, x := range it.X {
		if x != 0 && x != p.XLower[j] && x != p.XUpper[j] {
			return false
		}
	}
	return true
}

// factorable reports whether the barrier method's systems would be factorised. Its
// terms make iterative solves slow.
func factorable(parts *outer.Parts, it *iterate.Iterate) bool {
	if it.MatrixFree() || kktsolve.TraitsOf(parts.Subproblems.KKT).Iterative {
		return false
	}
	h, err := parts.Hessian.At(it)
	return err == nil && (h == nil || nlp.EntriesOf(h) != nil || nlp.LowRankOf(h) != nil)
}
