package denseqp

import "github.com/sqpkit/sqpkit/internal/linalg/kernel"

// long is the length from which a vector kernel is worth its call.
const long = 16

// factor is the LDLᵀ factorisation of a positive definite matrix that gains a
// last row and column, or loses any, in O(k²). Its owner provides the storage.
type factor struct {
	l        []float64 // the rows of L, packed, without their unit diagonal
	inverse  []float64 // D⁻¹; its length is the order k
	p, beta  []float64 // scratch of remove
	removals int       // since the last reset; each leaves rounding errors behind
}

// reset empties f.
func (f *factor) reset() { f.inverse, f.removals = f.inverse[:0], 0 }

// row returns row i of L. Row k is where the next one is prepared.
func (f *factor) row(i int) []float64 {
	begin := i * (i - 1) >> 1
	return f.l[begin : begin+i]
}

// forward overwrites v with L⁻¹v, given that this is done for v[:from].
func (f *factor) forward(v []float64, from int) {
	i := max(from, 1)
	for begin := i * (i - 1) >> 1; i < min(len(v), long); i++ {
		sum, known := v[i], v[:i]
		for j, l := range f.l[begin:][:len(known)] {
			sum -= l * known[j]
		}
		v[i] = sum
		begin += i
	}
	for ; i < len(v); i++ {
		v[i] -= kernel.Dot(f.row(i), v)
	}
}

// backward overwrites v with L⁻ᵀv. Short rows go two at a time, since their cost
// is the wait for each other's results.
func (f *factor) backward(v []float64) {
	i := len(v) - 1
	for ; i >= long; i-- {
		kernel.Axpy(v, -v[i], f.row(i))
	}
	for ; i > 0; i -= 2 {
		rest, rows := v[:i-1], f.l[(i-1)*(i-2)>>1:]
		above, below := rows[:len(rest)], rows[len(rest):][:i]
		last := v[i]
		before := v[i-1] - below[i-1]*last
		v[i-1] = before
		for j, x := range rest {
			rest[j] = x - below[j]*last - above[j]*before
		}
	}
}

// solve overwrites v with (LDLᵀ)⁻¹v.
func (f *factor) solve(v []float64) {
	f.forward(v, 0)
	for i, d := range f.inverse {
		v[i] *= d
	}
	f.backward(v)
}

// border takes a new column of the matrix in row(k) and its diagonal entry,
// leaves the new row of L there, and returns the pivot that goes with it.
func (f *factor) border(diagonal float64) (pivot float64) {
	l := f.row(len(f.inverse))
	f.forward(l, 0)
	for i, d := range f.inverse {
		scaled := l[i] * d
		diagonal -= scaled * l[i]
		l[i] = scaled
	}
	return diagonal
}

// accept makes the row that border prepared part of the factorisation.
func (f *factor) accept(pivot float64) { f.inverse = append(f.inverse, 1/pivot) }

// remove deletes row and column r. The rows below take up its part of the
// matrix, dᵣ·llᵀ, by the recurrence for a positive rank-one update, which has
// no cancellation in D. Here t is the reciprocal of the update's weight.
func (f *factor) remove(r int) {
	k, t := len(f.inverse), f.inverse[r]
	for i := r + 1; i < k; i++ {
		from, to := f.row(i), f.row(i-1)
		if r > 0 {
			copy(to, from[:r])
		}
		w := from[r]
		from = from[r+1:]
		to, p, beta := to[r:][:len(from)], f.p[:len(from)], f.beta[:len(from)]
		for j, l := range from {
			w -= p[j] * l
			to[j] = l + beta[j]*w
		}
		scaled := w * f.inverse[i]
		next := t + w*scaled
		over := 1 / next
		f.p[len(from)], f.beta[len(from)] = w, scaled*over
		f.inverse[i-1] = f.inverse[i] * t * over
		t = next
	}
	f.inverse = f.inverse[:k-1]
	f.removals++
}
