package levmar

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// model is the linear model r + Jp of the residuals at a point, factorised. It has no
// units: J's columns and r are divided by their norms. With the columns in the order
// of perm, J = QR, and a step q leaves the share 1 − ‖c‖² + ‖c + Rq‖² of the sum of squares.
type model struct {
	m, n int
	a    []float64 // J by columns, and then the reflections that make up Q
	tau  []float64 // each reflection's factor
	r    []float64 // R, n×n by columns; its rows from rank on are zero
	c    []float64 // the first rank entries of Qᵀr, and then zeros
	perm []int
	// rank columns are independent. The others depend on those, or are held.
	rank, held int

	norm    float64   // ‖r‖
	lengths []float64 // the norms of J's columns, in their own order
	cosine  float64   // the largest between r and a column that is not held
	work    []float64 // of length m
}

// norm returns ‖v‖, whatever its magnitude.
func norm(v []float64) float64 {
	if sum := kernel.Dot(v, v); sum > 1e-280 && sum < 1e280 || math.IsNaN(sum) {
		return math.Sqrt(sum)
	}
	return floats.Norm(v, 2)
}

func (m *model) column(j int) []float64 { return m.a[j*m.m:][:m.m] }

// factorise makes the model at pt, from the Jacobian in m.a. A variable is held if it is
// on a bound that the gradient presses it against. A column is dependent if less than the
// share cut of it lies outside the span of those before it.
func (m *model) factorise(pt *point, b *Bounds, cut float64) {
	m.norm, m.cosine, m.held = pt.norm, 0, 0
	kernel.ScaleTo(m.work, reciprocal(pt.norm), pt.r)
	for j, x := range pt.x {
		column := m.column(j)
		m.perm[j], m.lengths[j] = j, norm(column)
		if m.lengths[j] < smallest {
			m.lengths[j] = 0
		}
		kernel.ScaleTo(column, reciprocal(m.lengths[j]), column)
		if slope := kernel.Dot(column, m.work); b.holds(j, x, slope) {
			clear(column)
			m.held++
		} else {
			m.cosine = max(m.cosine, math.Abs(slope))
		}
	}
	m.triangularise(cut)
	m.project(m.c, m.work)
}

// smallest is the least norm whose reciprocal is safe.
const smallest = 1e-300

func reciprocal(v float64) float64 {
	if v < smallest {
		return 0
	}
	return 1 / v
}

// triangularise applies Householder reflections, and moves dependent columns to the end.
func (m *model) triangularise(cut float64) {
	clear(m.r)
	k := 0
	for end := m.n; k < min(end, m.m); {
		v := m.column(m.perm[k])[k:]
		length := math.Sqrt(kernel.Dot(v, v))
		if length <= cut {
			end--
			m.perm[k], m.perm[end] = m.perm[end], m.perm[k]
			continue
		}
		pivot := -math.Copysign(length, v[0])
		v[0] -= pivot
		m.tau[k], m.r[k*m.n+k] = 1/(pivot*v[0]), pivot
		for _, j := range m.perm[k+1:] {
			w := m.column(j)[k:]
			kernel.Axpy(w, m.tau[k]*kernel.Dot(v, w), v)
		}
		k++
	}
	m.rank = k
	for l, j := range m.perm {
		copy(m.r[l*m.n:], m.column(j)[:min(l, k)])
	}
}

// project stores the first rank entries of Qᵀw in dst, and then zeros. It overwrites w.
func (m *model) project(dst, w []float64) {
	for k, j := range m.perm[:m.rank] {
		v := m.column(j)[k:]
		kernel.Axpy(w[k:], m.tau[k]*kernel.Dot(v, w[k:]), v)
	}
	clear(dst[copy(dst, w[:m.rank]):])
}

// addProduct adds Rq to dst.
func (m *model) addProduct(dst, q []float64) {
	for l, v := range q {
		for k, entry := range m.r[l*m.n:][:l+1] {
			dst[k] += entry * v
		}
	}
}

// fall returns the share of the sum of squares that the step q is predicted to remove.
func (m *model) fall(q []float64, scratch []float64) (share float64) {
	clear(scratch)
	m.addProduct(scratch, q)
	for k, v := range scratch {
		share -= v * (2*m.c[k] + v)
	}
	return share
}

// offset returns the cosine of the angle between r and the span of J: the relative offset
// of [BW81]. Its square is the share that the Gauss–Newton step would remove.
func (m *model) offset() float64 { return math.Sqrt(kernel.Dot(m.c, m.c)) }

// unit returns the change in variable perm[k] that is a step of 1.
func (m *model) unit(k int) float64 { return m.norm * reciprocal(m.lengths[m.perm[k]]) }

// deficiency returns the number of variables that are neither independent nor held.
func (m *model) deficiency() int { return m.n - m.rank - m.held }

// backSubstitute overwrites q with the solution of Tq = q, where T is the leading part
// of an upper triangle of order n that is stored by columns.
func backSubstitute(q, t []float64, n int) {
	for l := len(q) - 1; l >= 0; l-- {
		q[l] /= t[l*n+l]
		for k, entry := range t[l*n:][:l] {
			q[k] -= entry * q[l]
		}
	}
}
