package qp

import (
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// scaleOperators sets the parts of the scaled problem that Resolve keeps.
func (s *Scaled) scaleOperators(p *Problem) {
	q, u := &s.problem, &s.scales
	q.H, q.A, q.Norm = nil, nil, p.Norm
	if p.H != nil {
		s.h.Set(p.H, u.cost, u.col)
		q.H = &s.h
	}
	if len(u.row) > 0 {
		s.a.Set(p.A, u.row, u.col)
		q.A = &s.a
	}
	q.Diagonal, q.Penalty = like(q.Diagonal, p.Diagonal), like(q.Penalty, p.Penalty)
	for j, d := range p.Diagonal {
		q.Diagonal[j] = d * u.cost * u.col[j] * u.col[j]
	}
	for i, rho := range p.Penalty {
		if q.Penalty[i] = rho * u.cost / u.row[i]; p.Norm == L2 {
			q.Penalty[i] /= u.row[i]
		}
	}
}

// like returns v resized to the length of model, or nil if model is.
func like(v, model []float64) []float64 {
	if model == nil {
		return nil
	}
	return vec.Resize(v, len(model))
}

// scaleVectors sets the other parts, from the costs g and the presolved limits.
func (s *Scaled) scaleVectors(g []float64) {
	q, u, l := &s.problem, &s.scales, &s.presolve.limits
	q.G = times(q.G, g, u.col, u.cost)
	q.XLower, q.XUpper = over(q.XLower, l.XLower, u.col, 1), over(q.XUpper, l.XUpper, u.col, 1)
	q.CLower, q.CUpper = times(q.CLower, l.CLower, u.row, 1), times(q.CUpper, l.CUpper, u.row, 1)
}

// scaleStart makes the caller's start that of the scaled problem.
func (s *Scaled) scaleStart(from *Point) {
	to, u := &s.start, &s.scales
	to.Y, to.Z = append(to.Y[:0], from.Y...), append(to.Z[:0], from.Z...)
	to.Working.set(&from.Working)
	s.presolve.enter(to)
	s.moderator.enter(to.Z, s.verifier.p.G)
	to.X, to.Y, to.Z = over(to.X, from.X, u.col, 1), over(to.Y, to.Y, u.row, u.cost), times(to.Z, to.Z, u.col, u.cost)
	s.settings.Start = to
}

// unscale stores in dst the last result, in the caller's units. It reports whether
// every variable with a capped cost is at its bound.
func (s *Scaled) unscale(dst *Result) (held bool, err error) {
	from, u := &s.result, &s.scales
	n, m := len(u.col), len(u.row)
	lengths := []int{len(from.X), len(from.Z), len(from.Working.X), len(from.Y), len(from.Working.C)}
	if !slices.Equal(lengths, []int{n, n, n, m, m}) || len(from.Certificate) > m || len(from.Ray) > n {
		return false, fmt.Errorf("qp: Scaled.Solver gave a result that does not fit %d variables and %d rows", n, m)
	}
	dst.Status, dst.Iterations, dst.Exact = from.Status, from.Iterations, from.Exact
	dst.Certificate, dst.Ray = dst.Certificate[:0], dst.Ray[:0]
	switch {
	case from.Status == nlp.Unbounded:
		dst.Ray = times(dst.Ray, from.Ray, u.col, 1)
	case from.Status == nlp.Infeasible && len(from.Certificate) == m && m > 0:
		dst.Certificate = times(dst.Certificate, from.Certificate, u.row, 1)
		dst.Z = vec.Resize(dst.Z, n)
		s.a.Original.MulTrans(dst.Z, dst.Certificate)
		kernel.ScaleTo(dst.Z, -1, dst.Z)
		s.presolve.leave(dst.Certificate, dst.Z, nil)
	}
	dst.X, dst.Y, dst.Z = times(dst.X, from.X, u.col, 1), times(dst.Y, from.Y, u.row, 1/u.cost), over(dst.Z, from.Z, u.col, 1/u.cost)
	dst.Working.set(&from.Working)
	held = s.moderator.leave(&dst.Point, s.verifier.p.G, &s.presolve.limits)
	s.presolve.leave(dst.Y, dst.Z, &dst.Working)
	return held, nil
}

// times returns factor·scale·v in dst's storage, which may be v's.
func times(dst, v, scale []float64, factor float64) []float64 {
	dst = vec.Resize(dst, len(v))
	for i, x := range v {
		dst[i] = x * (scale[i] * factor)
	}
	return dst
}

// over returns factor·v/scale in dst's storage, which may be v's.
func over(dst, v, scale []float64, factor float64) []float64 {
	dst = vec.Resize(dst, len(v))
	for i, x := range v {
		dst[i] = x * (factor / scale[i])
	}
	return dst
}

func (w *WorkingSet) set(from *WorkingSet) {
	w.X, w.C = append(w.X[:0], from.X...), append(w.C[:0], from.C...)
}
