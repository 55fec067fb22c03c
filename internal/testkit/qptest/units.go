package qptest

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Units is a change of units: x = Col·x̃, and the rows are multiplied by Row and the
// objective by Cost.
type Units struct {
	Col, Row []float64
	Cost     float64
}

// RandomUnits draws powers of ten: up to 1e±4 for each of p's variables and for its
// objective, and up to 1e±3 for each row.
func RandomUnits(p *qp.Problem, seed uint64) Units {
	source := rand.New(rand.NewPCG(seed, 13))
	powers := func(count, most int) []float64 {
		u := make([]float64, count)
		for i := range u {
			u[i] = math.Pow10(source.IntN(2*most+1) - most)
		}
		return u
	}
	n, m := p.Dims()
	return Units{powers(n, 4), powers(m, 3), powers(1, 4)[0]}
}

// Restate returns p, whose operators have entries, in the new units.
func (u Units) Restate(p *qp.Problem) *qp.Problem {
	q := clone(p)
	if h := nlp.EntriesOf(q.H); h != nil {
		rescale(h, u.Col, u.Col)
		floats.Scale(u.Cost, h.Val)
	}
	rescale(nlp.EntriesOf(q.A), u.Row, u.Col)
	for j, c := range u.Col {
		q.G[j], q.XLower[j], q.XUpper[j] = q.G[j]*c*u.Cost, q.XLower[j]/c, q.XUpper[j]/c
		if q.Diagonal != nil {
			q.Diagonal[j] *= c * c * u.Cost
		}
	}
	floats.Mul(q.CLower, u.Row)
	floats.Mul(q.CUpper, u.Row)
	for i := range q.Penalty {
		if q.Penalty[i] *= u.Cost / u.Row[i]; q.Norm == qp.L2 {
			q.Penalty[i] /= u.Row[i]
		}
	}
	return q
}

// Original returns a copy of r in the old units, but for its residuals.
func (u Units) Original(r *qp.Result) *qp.Result {
	o := *r
	o.X, o.Y, o.Z = slices.Clone(r.X), slices.Clone(r.Y), slices.Clone(r.Z)
	o.Ray, o.Certificate = slices.Clone(r.Ray), slices.Clone(r.Certificate)
	o.Objective /= u.Cost
	for j, c := range u.Col {
		if o.X[j], o.Z[j] = o.X[j]*c, o.Z[j]/c/u.Cost; len(o.Ray) > 0 {
			o.Ray[j] *= c
		}
	}
	for i, s := range u.Row {
		if o.Y[i] *= s / u.Cost; len(o.Certificate) > 0 {
			o.Certificate[i] *= s
		}
	}
	return &o
}

func rescale(a *nlp.Sparse, row, col []float64) {
	for i, r := range row {
		cols, values := a.Row(i)
		for k, j := range cols {
			values[k] *= r * col[j]
		}
	}
}

// WithSlack returns p with one more variable, which is non-negative and has the given
// cost. It loosens the given row, or none if that is negative.
func WithSlack(p *qp.Problem, row int, cost float64) *qp.Problem {
	q, n := clone(p), len(p.G)
	q.G, q.XLower, q.XUpper = append(q.G, cost), append(q.XLower, 0), append(q.XUpper, math.Inf(1))
	if q.Diagonal != nil {
		q.Diagonal = append(q.Diagonal, 0)
	}
	if h := nlp.EntriesOf(q.H); h != nil {
		h.Rows, h.Cols, h.Ptr = n+1, n+1, append(h.Ptr, len(h.Val))
	}
	a := nlp.EntriesOf(q.A)
	if a.Cols++; row >= 0 {
		sign := 1.0
		if math.IsInf(q.CLower[row], -1) {
			sign = -1
		}
		a.Ind, a.Val = slices.Insert(a.Ind, a.Ptr[row+1], n), slices.Insert(a.Val, a.Ptr[row+1], sign)
		for i := row + 1; i < len(a.Ptr); i++ {
			a.Ptr[i]++
		}
	}
	return q
}

// WithFarLimits returns p with ±far in the place of its absent limits.
func WithFarLimits(p *qp.Problem, far float64) *qp.Problem {
	q := clone(p)
	for _, limits := range [][]float64{q.XLower, q.XUpper, q.CLower, q.CUpper} {
		for k, v := range limits {
			limits[k] = min(max(v, -far), far)
		}
	}
	return q
}

// clone copies a problem whose operators have entries, and whose limits are all given.
func clone(p *qp.Problem) *qp.Problem {
	q := *p
	for _, v := range []*[]float64{&q.G, &q.XLower, &q.XUpper, &q.CLower, &q.CUpper, &q.Diagonal, &q.Penalty} {
		*v = slices.Clone(*v)
	}
	matrix := func(a *nlp.Sparse) *nlp.Sparse {
		return &nlp.Sparse{Rows: a.Rows, Cols: a.Cols, Ptr: slices.Clone(a.Ptr), Ind: slices.Clone(a.Ind), Val: slices.Clone(a.Val)}
	}
	if p.H != nil {
		q.H = matrix(nlp.EntriesOf(p.H))
	}
	q.A = matrix(nlp.EntriesOf(p.A))
	return &q
}
