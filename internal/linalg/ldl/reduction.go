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
	// val holds the diagonal by node; the entry within each pair; the blocks' columns,
	// with those of a pair interleaved; and the entries of the rest. Pivots end as inverses.
	val     []float64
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
func (r *reduction) analyse(a *Matrix) bool {
	var g graph
	g.build(a)
	c := newBlockChooser(&r.blocks, &g, a)
	if !c.choose() {
		return false
	}
	r.layOut(&g, a)
	return true
}

// columns returns the values under the single pivots, and under the pairs.
func (r *reduction) columns() (singles, pairs []float64) {
	first, split := len(r.rest.Label)+r.nodes()+len(r.pairs), int(r.ptr[len(r.singles)])
	return r.val[first:][:split], r.val[first+split:][:2*(len(r.ind)-split)]
}

// couplings returns the entry within each pair.
func (r *reduction) couplings() []float64 {
	return r.val[len(r.rest.Label)+r.nodes():][:len(r.pairs)]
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
func (r *reduction) eliminateSingles(a *Matrix) (targets []int32, ok bool) {
	val, t := r.val, 0
	columns, _ := r.columns()
	for b, v := range r.singles {
		if !(a.sign(v)*val[v] > tinyPivot) {
			return nil, false
		}
		inverse := 1 / val[v]
		val[v] = inverse
		ind := r.ind[r.ptr[b]:r.ptr[b+1]]
		column := columns[r.ptr[b]:][:len(ind)]
		for k, u := range ind {
			x := column[k]
			column[k] = x * inverse
			val[u] -= x * column[k]
			for _, l := range column[:k] {
				val[r.targets[t]] -= x * l
				t++
			}
		}
	}
	return r.targets[t:], true
}

func (r *reduction) eliminatePairs(targets []int32) bool {
	val, ptr, couplings := r.val, r.ptr[len(r.singles):], r.couplings()
	_, columns := r.columns()
	for b, pair := range r.pairs {
		h, c, d := val[pair[0]], couplings[b], val[pair[1]]
		det := h*d - c*c
		if !(det < -c*c/2-tinyPivot) || math.IsInf(det, 0) { // negative, and not by cancellation
			return false
		}
		inverse := 1 / det
		p, q, s := d*inverse, -c*inverse, h*inverse
		val[pair[0]], couplings[b], val[pair[1]] = p, q, s
		ind := r.ind[ptr[b]:ptr[b+1]]
		column := columns[:2*len(ind)]
		for k, u := range ind {
			x, y := column[2*k], column[2*k+1]
			first, second := p*x+q*y, q*x+s*y
			column[2*k], column[2*k+1] = first, second
			val[u] -= x*first + y*second
			for m, at := range targets[:k] {
				val[at] -= x*column[2*m] + y*column[2*m+1]
			}
			targets = targets[k:]
		}
		columns = columns[len(column):]
	}
	return true
}

// forward turns the right-hand side x into that of the rest, at its labels.
func (r *reduction) forward(x []float64) {
	val, ind, ends, couplings := r.val, r.ind, r.ptr[1:], r.couplings()
	singles, pairs := r.columns()
	p := 0
	for b, v := range r.singles {
		y := x[v]
		for end := int(ends[b]); p < end; p++ {
			x[ind[p]] -= singles[p] * y
		}
		x[v] = y * val[v]
	}
	ends = ends[len(r.singles):]
	at := 0
	for b, pair := range r.pairs {
		i, j := pair[0], pair[1]
		y, z := x[i], x[j]
		for end := int(ends[b]); p < end; p, at = p+1, at+2 {
			x[ind[p]] -= pairs[at]*y + pairs[at+1]*z
		}
		x[i], x[j] = val[i]*y+couplings[b]*z, couplings[b]*y+val[j]*z
	}
}

// backward completes x, after forward and a solve with the rest.
func (r *reduction) backward(x []float64) {
	ind, begins := r.ind, r.ptr[len(r.singles):]
	singles, pairs := r.columns()
	p, at := len(ind)-1, len(pairs)-2
	for b := len(r.pairs) - 1; b >= 0; b-- {
		i, j := r.pairs[b][0], r.pairs[b][1]
		y, z := x[i], x[j]
		for begin := int(begins[b]); p >= begin; p, at = p-1, at-2 {
			known := x[ind[p]]
			y, z = y-pairs[at]*known, z-pairs[at+1]*known
		}
		x[i], x[j] = y, z
	}
	for b := len(r.singles) - 1; b >= 0; b-- {
		v := r.singles[b]
		y := x[v]
		for begin := int(r.ptr[b]); p >= begin; p-- {
			y -= singles[p] * x[ind[p]]
		}
		x[v] = y
	}
}
