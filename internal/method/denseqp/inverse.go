package denseqp

import (
	"cmp"
	"context"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// maxCondition bounds Hⱼⱼ·Kⱼⱼ, which estimates the condition of H in its best
	// units. Beyond it, K has too few digits for refinement to build on.
	maxCondition = 1e11
	// convexityShift is the relative negative curvature that rounding explains.
	convexityShift = 1e-11
	// lightShift is Δ relative to the diagonal of a singular H. A smaller one
	// would take fewer proximal steps, but cost Γ more digits.
	lightShift = 1e-6
	// heavyShift is a further Δ, relative to the largest entry of that diagonal,
	// for the second attempt at a problem on which the first has stalled.
	heavyShift = 1e-4
)

// prepare computes K and the directions, with no shift if H allows it. It
// reports false if H is not convex enough, or if the context ends. strict forbids a
// shift, and damped asks for the heavy one. g is the gradient.
func (d *matrices) prepare(ctx context.Context, g []float64, strict, damped bool) bool {
	d.shift = d.shift[:0]
	d.load()
	for j := range d.curvature {
		d.curvature[j] = d.directions[j*d.stride+j]
	}
	if !damped && d.invert(ctx) && d.wellConditioned() {
		return d.tabulate(ctx)
	}
	if strict {
		return false
	}
	d.fillCurvature(g)
	d.loadShifted(convexityShift, 0)
	if !d.factorize(ctx) {
		return false
	}
	heavy := 0.0
	if damped {
		heavy = heavyShift * vec.NormInf(d.curvature)
	}
	d.loadShifted(lightShift, heavy)
	return d.invert(ctx) && d.tabulate(ctx)
}

// fillCurvature gives each variable with no curvature a scale for Δ that suits its
// units: the largest curvature at which its term still dominates the K-norm of some
// row.
func (d *matrices) fillCurvature(g []float64) {
	largest, filled := cmp.Or(vec.NormInf(d.curvature), vec.NormInf(g), 1), d.weights[:d.n]
	clear(filled)
	for i := range d.m {
		cols, values := d.a.Row(i)
		longest, nonzeros := 0.0, 0
		for k, j := range cols {
			if a := values[k]; a != 0 {
				longest = max(longest, a*a/cmp.Or(max(d.curvature[j], 0), largest))
				nonzeros++
			}
		}
		if nonzeros < 2 || longest == 0 { // one variable alone says nothing of units
			continue
		}
		for k, j := range cols {
			filled[j] = max(filled[j], values[k]*values[k]/longest)
		}
	}
	for j, h := range d.curvature {
		if h <= 0 {
			d.curvature[j] = largest
			if filled[j] > 0 { // which NaN, after an overflow, is not
				d.curvature[j] = filled[j]
			}
		}
	}
}

// load stores H + Diagonal in the place of K.
func (d *matrices) load() {
	stride, k := d.stride, 0
	dense, ind, val := d.directions[:d.n*stride], d.h.Ind, d.h.Val[:len(d.h.Ind)]
	clear(dense)
	for j, end := range d.h.Ptr[1:] {
		for first := j * stride; k < end; k++ {
			dense[first+ind[k]] = val[k]
		}
	}
	for j, s := range d.diagonal {
		dense[j*stride+j] += s
	}
}

// loadShifted makes Δ a multiple of the curvatures plus a constant, and stores
// H + Diagonal + Δ in the place of K.
func (d *matrices) loadShifted(multiple, constant float64) {
	d.load()
	d.shift = d.shift[:d.n]
	for j, h := range d.curvature {
		d.shift[j] = multiple*h + constant
		d.direction(j)[j] += d.shift[j]
	}
}

// invert replaces the loaded matrix by K, and reports whether it was positive
// definite. It gives up when ctx ends.
func (d *matrices) invert(ctx context.Context) bool {
	if d.n <= matvec.Height {
		return matvec.Invert(d.directions, d.n) && ctx.Err() == nil
	}
	return d.factorize(ctx) && d.invertFactor(ctx)
}

// factorize replaces the upper triangle of the loaded matrix UᵀD⁻¹U by U, whose
// diagonal is D, and reports whether that is positive. It skips the zeros of U.
func (d *matrices) factorize(ctx context.Context) bool {
	u, stride, over := d.directions, d.stride, d.length
	for j := range d.n {
		count := 0
		for i, at := 0, j; i < j; i, at = i+1, at+stride {
			if u[at] != 0 {
				d.rows[count], d.weights[count] = i, -u[at]*over[i]
				count++
			}
		}
		row, from := d.direction(j), matvec.Trim(j)
		matvec.Combine(row[from:], row[from:], u[from:], stride, d.rows[:count], d.weights)
		over[j] = 1 / row[j]
		if !(row[j] > 0) || ended(ctx, j) {
			return false
		}
	}
	return true
}

// invertFactor replaces U by K, last row first: UK is lower triangular with a
// unit diagonal, and K is symmetric.
func (d *matrices) invertFactor(ctx context.Context) bool {
	n, stride := d.n, d.stride
	for j := n - 1; j >= 0; j-- {
		row, from := d.direction(j), matvec.Trim(j)
		count, over := 0, 1/row[j]
		for i := j + 1; i < n; i++ {
			if row[i] != 0 {
				d.rows[count], d.weights[count] = i, -row[i]*over
				count++
			}
		}
		rows, weights := d.rows[:count], d.weights[:count]
		matvec.Combine(row[from:], d.zero, d.directions[from:], stride, rows, weights)
		for k, i := range rows {
			over += weights[k] * row[i]
		}
		row[j] = over
		for i := j + 1; i < n; i++ {
			d.directions[i*stride+j] = row[i]
		}
		if ended(ctx, j) {
			return false
		}
	}
	return true
}

func (d *matrices) wellConditioned() bool {
	for j, h := range d.curvature {
		if k := d.directions[j*d.stride+j]; !(k > 0 && h*k <= maxCondition) {
			return false
		}
	}
	return true
}

// tabulate computes the rows' directions, and the length of every normal.
func (d *matrices) tabulate(ctx context.Context) bool {
	n, length := d.n, d.length[:d.n+d.m]
	for j := range n {
		length[j] = d.directions[j*d.stride+j]
	}
	for i := range d.m {
		cols, values := d.a.Row(i)
		direction := d.direction(n + i)
		matvec.Combine(direction, d.zero, d.directions, d.stride, cols, values)
		length[n+i] = d.along(n+i, direction)
		if ended(ctx, i) {
			return false
		}
	}
	perLength := d.perLength[:len(length)]
	for i, square := range length {
		if square <= 0 { // an empty row keeps its own units
			length[i], perLength[i] = 0, 1
			continue
		}
		length[i] = math.Sqrt(square)
		perLength[i] = 1 / length[i]
	}
	return true
}

// ended reports whether ctx has ended, but looks only at every sixteenth row.
func ended(ctx context.Context, row int) bool { return row&15 == 15 && ctx.Err() != nil }
