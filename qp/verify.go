package qp

import (
	"errors"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Verifier checks claims about a problem against its data alone: that a point
// is optimal, that no point is feasible, that the objective has no floor. The
// methods put their answers to one, and so can a user. It keeps its workspace
// from one problem to the next.
type Verifier struct {
	p      *Problem
	limits nlp.Limits

	below, above   []float64 // −∞ and +∞, for absent limits
	gradient, aty  []float64
	c, z           []float64
	colTol, rowTol []float64
	elastic        []float64 // what absorbViolations has added to c

	terms terms
	units naturalUnits
}

// Reset checks p and makes it the problem that v answers for. Call it again
// when p changes. It returns p's limits as [Problem.Limits] does, valid until
// the next call.
func (v *Verifier) Reset(p *Problem) (nlp.Limits, error) {
	if p == nil {
		return nlp.Limits{}, errors.New("qp: the problem is nil")
	}
	n, m := p.Dims()
	limits, err := p.checked(nlp.Limits{
		XLower: orAbsent(p.XLower, &v.below, n, -1), XUpper: orAbsent(p.XUpper, &v.above, n, 1),
		CLower: orAbsent(p.CLower, &v.below, m, -1), CUpper: orAbsent(p.CUpper, &v.above, m, 1),
	})
	if err != nil {
		return limits, err
	}
	v.p, v.limits, v.units.fitted, v.units.current = p, limits, false, false
	v.gradient, v.aty, v.c = vec.Resize(v.gradient, n+1)[:n], vec.Resize(v.aty, n+1)[:n], vec.Resize(v.c, m)
	return limits, nil
}

// orAbsent returns limit or, if it is empty, n infinities of the given sign from
// a store that it grows.
func orAbsent(limit []float64, store *[]float64, n, sign int) []float64 {
	if len(limit) > 0 {
		return limit
	}
	if len(*store) < n {
		*store = slices.Repeat([]float64{math.Inf(sign)}, n)
	}
	return (*store)[:n]
}

// Measure sets r.Objective and r.Residuals from r.X, r.Y and r.Z, which have
// their full lengths.
//
// A soft row is never counted as violated. Instead its multiplier must be the
// slope of its penalty, and where it is violated that slope counts as an entry
// of the objective's gradient.
func (v *Verifier) Measure(r *Result) {
	p := v.p
	p.curve(v.gradient, r.X)
	r.Objective = 0
	for j, x := range r.X {
		r.Objective += x * (v.gradient[j]/2 + p.G[j])
		v.gradient[j] += p.G[j]
	}
	csr.MulBoth(v.c, v.aty, p.A, r.X, r.Y)
	e := nlp.Evaluation{X: r.X, Y: r.Y, Z: r.Z, C: v.c, Gradient: v.gradient, JTY: v.aty}
	if p.Penalty == nil {
		r.Residuals = v.limits.Residuals(&e)
		return
	}
	cost, slope := v.softCost(r.Y)
	r.Objective += cost
	soft := v.absorbViolations(r.Y, max(1, slope, vec.NormInf(v.gradient)))
	// One more entry, with no residual, brings the slope into the scale.
	v.z = append(append(v.z[:0], r.Z...), 0)
	e.Gradient, e.JTY, e.Z = append(e.Gradient, slope), append(e.JTY, slope), v.z
	r.Residuals = v.limits.Residuals(&e)
	r.Residuals.Dual = max(r.Residuals.Dual, soft.Dual)
	r.Residuals.Complementarity = max(r.Residuals.Complementarity, soft.Complementarity)
}

// priceSoftRows gives each L2 row the multiplier that its violation implies, and
// measures r again. Where no point is optimal, a method's own multipliers mean
// nothing, and their error would pass for a primal residual.
func (v *Verifier) priceSoftRows(r *Result) {
	p := v.p
	if p.Norm != L2 || len(p.Penalty) == 0 {
		return
	}
	p.A.Mul(v.c, r.X)
	for i, c := range v.c {
		if p.soft(i) {
			r.Y[i] = p.Penalty[i] * (vec.Clamp(c, v.limits.CLower[i], v.limits.CUpper[i]) - c)
		}
	}
	v.Measure(r)
}

// softCost returns the soft rows' cost, and the largest multiplier of those
// that are violated.
func (v *Verifier) softCost(y []float64) (cost, slope float64) {
	for i, rho := range v.p.Penalty {
		violation := math.Abs(v.c[i] - vec.Clamp(v.c[i], v.limits.CLower[i], v.limits.CUpper[i]))
		if violation == 0 || math.IsInf(rho, 1) {
			continue
		}
		if v.p.Norm == L2 {
			violation *= violation / 2
		}
		cost += rho * violation
		slope = max(slope, math.Abs(y[i]))
	}
	return cost, slope
}

// absorbViolations adds to each soft row's value its elastic variable, so that
// it can be measured as a hard row, and returns those variables' residuals.
func (v *Verifier) absorbViolations(y []float64, scale float64) (r nlp.Residuals) {
	v.elastic = vec.Resize(v.elastic, len(y))
	for i, rho := range v.p.Penalty {
		switch {
		case math.IsInf(rho, 1):
		case v.p.Norm == L2:
			v.elastic[i] = y[i] / rho
			v.c[i] += v.elastic[i]
		default:
			limit := vec.Clamp(v.c[i], v.limits.CLower[i], v.limits.CUpper[i])
			d := math.Abs(limit - v.c[i])
			w := math.Abs(math.Copysign(rho, limit-v.c[i]) - y[i])
			r.Dual = max(r.Dual, (math.Abs(y[i])-rho)/scale)
			r.Complementarity = max(r.Complementarity, min(w/scale*min(1, d), d/max(1, math.Abs(limit))))
			v.elastic[i], v.c[i] = limit-v.c[i], limit
		}
	}
	return r
}

// curve stores (H + Diagonal)·x in dst.
func (p *Problem) curve(dst, x []float64) {
	if p.H != nil {
		p.H.Mul(dst, x)
	} else {
		clear(dst)
	}
	for j, d := range p.Diagonal {
		dst[j] += d * x[j]
	}
}

// soft reports whether row i may be violated.
func (p *Problem) soft(i int) bool { return p.Penalty != nil && !math.IsInf(p.Penalty[i], 1) }
