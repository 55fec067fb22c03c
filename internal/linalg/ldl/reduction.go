package ldl

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// reduction eliminates the nodes that models add for convenience, and whose pivots can
// be named beforehand: short inequality rows, slack variables, and variables that an
// equality row defines, each with its row as a 2×2 pivot. That takes neither an
// ordering nor a search for pivots, and leaves a smaller saddle-point matrix.
type reduction struct {
	// rest is the Schur complement. Its labels are nodes of the whole matrix, and its
	// entries may join two rows.
	rest Matrix

	blocks
	// val holds the diagonal by node, then the next three, then the entries of the rest.
	// Pivots end as their inverses.
	val          []float64
	couplings    []float64 // the entry within each pair
	underSingles []float64
	underPairs   kernel.Pairs

	entryAt []int32 // the place in val of each entry of the matrix
	targets []int32 // the place in val of each update off the diagonal, in order of execution
}

// blocks lists pivots in order of elimination: the single nodes, then the pairs.
type blocks struct {
	singles []int32
	pairs   [][2]int32 // a variable and a row
	// Block b has entries under its pivot in the nodes ind[ptr[b]:ptr[b+1]].
	ptr, ind []int32

	variables int // among the nodes
}

func (s *blocks) nodes() int { return len(s.singles) + 2*len(s.pairs) }

// analyse chooses the pivots from the pattern and the values of a, and reports whether
// they are enough to pay. Only then may the other methods be called.
func (r *reduction) analyse(g *graph, a *Matrix) bool {
	if !newBlockChooser(&r.blocks, g, a).choose() {
		return false
	}
	if places := int64(longestBlock)*int64(len(r.ind)) + int64(len(a.Ind)+2*a.Len()); places > math.MaxInt32 {
		return false
	}
	r.layOut(g, a)
	return true
}

// reduce computes the rest for a matrix with the analysed pattern. It reports whether
// the pivots have a positive eigenvalue for each variable and a negative one for each row.
func (r *reduction) reduce(a *Matrix) bool {
	val := r.val
	clear(val[copy(val, a.Diag):])
	entryAt := r.entryAt[:len(a.Val)]
	for p, x := range a.Val {
		val[entryAt[p]] = x
	}
	targets, ok := r.eliminateSingles(a)
	if !ok || !r.eliminatePairs(targets) || !kernel.Finite(r.rest.Val) {
		return false
	}
	for k, v := range r.rest.Label {
		r.rest.Diag[k], r.rest.Floor[k] = val[v], a.Floor[v]
	}
	return kernel.Finite(r.rest.Diag)
}

// eliminateSingles returns the targets that it has not used.
func (r *reduction) eliminateSingles(a *Matrix) (unused []int32, ok bool) {
	val, ptr, columns, targets, t := r.val, r.ptr, r.underSingles, r.targets, 0
	for b, v := range r.singles {
		if !(a.sign(v)*val[v] > tinyPivot) {
			return nil, false
		}
		inverse := 1 / val[v]
		val[v] = inverse
		ind := r.ind[ptr[b]:ptr[b+1]]
		column := columns[ptr[b]:][:len(ind)]
		for k, u := range ind {
			x := column[k]
			column[k] = x * inverse
			val[u] -= x * column[k]
			for _, l := range column[:k] {
				val[targets[t]] -= x * l
				t++
			}
		}
	}
	return targets[t:], true
}

func (r *reduction) eliminatePairs(targets []int32) bool {
	val, couplings := r.val, r.couplings[:len(r.pairs)]
	for b, pair := range r.pairs {
		h, c, d := val[pair[0]], couplings[b], val[pair[1]]
		det := h*d - c*c
		if !(det < -c*c/2-tinyPivot) || det < -math.MaxFloat64 { // negative, and not by cancellation
			return false
		}
		inverse := 1 / det
		p, q, s := d*inverse, -c*inverse, h*inverse
		val[pair[0]], couplings[b], val[pair[1]] = p, q, s
		targets = r.underPairs.Eliminate(b, p, q, s, val, targets)
	}
	return true
}

// forward turns the right-hand side x into that of the rest, at its labels.
func (r *reduction) forward(x []float64) {
	val, ind, ends, p := r.val, r.ind[:len(r.underSingles)], r.ptr[1:][:len(r.singles)], uint(0)
	columns := r.underSingles
	for b, v := range r.singles {
		y := x[v]
		for rows := ind[:ends[b]]; p < uint(len(rows)); p++ {
			x[rows[p]] -= columns[p] * y
		}
		x[v] = y * val[v]
	}
	r.underPairs.Forward(x, val, r.couplings)
}

// backward completes x, after forward and a solve with the rest. No single pivot has an
// entry in another, so their order is free.
func (r *reduction) backward(x []float64) {
	r.underPairs.Backward(x)
	ind, ends, columns, p := r.ind[:len(r.underSingles)], r.ptr[1:][:len(r.singles)], r.underSingles, uint(0)
	for b, v := range r.singles {
		y := x[v]
		for rows := ind[:ends[b]]; p < uint(len(rows)); p++ {
			y -= columns[p] * x[rows[p]]
		}
		x[v] = y
	}
}
