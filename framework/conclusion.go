package framework

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/outer"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// newResult gives the caller the last iterate: a copy, if a later solve may reuse its storage.
func newResult(parts *outer.Parts, it *iterate.Iterate, end outer.End, reused bool) *Result {
	p, working := parts.Problem, qp.WorkingSet{}
	sides := make([]qp.Side, p.N+p.M)
	working.X, working.C = sides[:0:p.N], sides[p.N:p.N]
	working.X = active(working.X, it.Working.X, it.X, p.XLower, p.XUpper, it.Z, parts.Test.Tolerance)
	working.C = active(working.C, it.Working.C, it.C, p.CLower, p.CUpper, it.Y, parts.Test.Tolerance)
	var rows []int
	if end.Status == nlp.Infeasible {
		rows = conflict(&parts.Test, it, end.Certificate)
	}
	toUser(it, p)
	var values []float64
	if reused {
		values = make([]float64, 0, 2*(p.N+p.M))
	}
	own := func(v []float64) []float64 {
		if !reused {
			return v
		}
		values = append(values[len(values):], v...)
		return slices.Clip(values)
	}
	r := &Result{
		Point:           qp.Point{X: own(it.X), Y: own(it.Y), Z: own(it.Z), Working: working},
		Reason:          end.Reason,
		Status:          end.Status,
		Objective:       it.F,
		C:               own(it.C),
		Residuals:       it.Promised,
		Exact:           it.Exact && end.Status == nlp.Optimal,
		SecondOrder:     end.SecondOrder,
		Iterations:      it.Index,
		InnerIterations: parts.Subproblems.Iterations,
		Evaluations:     Evaluations(p.Counts()),
	}
	switch end.Status {
	case nlp.Infeasible:
		r.Certificate, r.Conflict = slices.Clone(end.Certificate), rows
	case nlp.Unbounded:
		r.Ray = slices.Clone(end.Ray)
	}
	return r
}

// toUser restates it in the user's units and sense.
func toUser(it *iterate.Iterate, p *evaluate.Problem) {
	it.Convert(&p.User)
	if p.Sense < 0 {
		it.F = -it.F
		floats.Scale(-1, it.Y)
		floats.Scale(-1, it.Z)
	}
}

// active appends to dst one half of the final working set, at full length. It
// leaves out what is not at its bound, such as a variable on a trust region's edge.
func active(dst, sides []qp.Side, values, lower, upper, multipliers []float64, tol float64) []qp.Side {
	for i, v := range values {
		side, bound := iterate.SideOf(sides, i), lower[i]
		if len(sides) == 0 && multipliers[i] != 0 {
			side = qp.Side(-math.Copysign(1, multipliers[i]))
		}
		if side == qp.Upper {
			bound = upper[i]
		}
		if lower[i] == upper[i] {
			side = qp.Lower
		} else if !(math.Abs(v-bound) <= math.Sqrt(tol)*max(1, math.Abs(v))) {
			side = qp.Free
		}
		dst = append(dst, side)
	}
	return dst
}

// conflict returns the constraints that make the problem infeasible, worst first:
// those in the certificate if there is one, and otherwise those that it violates.
func conflict(test *termination.Test, it *iterate.Iterate, certificate []float64) []int {
	if len(certificate) > 0 {
		return vec.Heaviest(certificate)
	}
	weights := make([]float64, len(it.C))
	for i, v := range it.C {
		if e := math.Abs(test.Problem.Excess(i, v)); e > test.Tolerance*max(1, math.Abs(v)) {
			weights[i] = e * it.Units.C[i]
		}
	}
	return vec.Heaviest(weights)
}
