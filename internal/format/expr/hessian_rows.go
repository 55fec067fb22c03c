package expr

import "github.com/sqpkit/sqpkit/nlp"

// byRows forms a sparse Hessian one row at a time, in a dense vector.
type byRows struct {
	gradients *gradients
	links     []link // those that make row i's lower part start at linkStart[i]
	linkStart []int32
	matrix    nlp.Sparse
	upper     []int // where each row's part right of the diagonal starts
	next      []int
}

// newByRows returns nil if the pattern does not fit the budget.
func newByRows(g *gradients, terms []curvature) assembler {
	h := &byRows{gradients: g}
	if h.link(terms); !h.findPattern() {
		return nil
	}
	return h
}

// link sorts the work by rows. Row i of ∇a∇bᵀ is ∂a/∂xᵢ times ∇b, of which
// the lower triangle needs the columns up to i.
func (h *byRows) link(terms []curvature) {
	g := h.gradients
	start := make([]int32, g.p.net.n+2)
	visit := func(t int, a, b span) {
		end := b.lo
		for k := a.lo; k < a.hi; k++ {
			i := g.col[k]
			for end < b.hi && g.col[end] <= i {
				end++
			}
			switch {
			case end == b.lo:
			case h.links == nil:
				start[i+2]++
			default:
				h.links[start[i+1]] = link{int32(t), k, span{b.lo, end}}
				start[i+1]++
			}
		}
	}
	pass := func() {
		for t, term := range terms {
			visit(t, g.of[term.a], g.of[term.b])
			if term.mirrored {
				visit(t, g.of[term.b], g.of[term.a])
			}
		}
	}
	pass() // counts
	for i := 2; i < len(start); i++ {
		start[i] += start[i-1]
	}
	h.links, h.linkStart = make([]link, start[len(start)-1]), start
	pass() // fills
}

func (h *byRows) rowLinks(i int) []link { return h.links[h.linkStart[i]:h.linkStart[i+1]] }

// findPattern lays out both triangles, and reports whether they fit the budget.
func (h *byRows) findPattern() bool {
	g, n := h.gradients, h.gradients.p.net.n
	lower := make([]int32, 0, len(h.links))
	lowerPtr, ptr := make([]int, n+1), make([]int, n+1)
	for i := range n {
		lower = g.union(lower, h.rowLinks(i), i+1)
		if lowerPtr[i+1] = len(lower); 2*len(lower) > g.p.budget+n {
			return false
		}
		for _, j := range lower[lowerPtr[i]:] {
			if int(j) != i {
				ptr[j+1]++
			}
		}
	}
	h.upper, h.next = make([]int, n), make([]int, n)
	for i := range n {
		h.upper[i] = ptr[i] + lowerPtr[i+1] - lowerPtr[i]
		ptr[i+1] += h.upper[i]
	}
	ind := make([]int, ptr[n])
	copy(h.next, h.upper)
	for i := range n {
		for k, j := range lower[lowerPtr[i]:lowerPtr[i+1]] {
			ind[ptr[i]+k] = int(j)
			if int(j) != i {
				ind[h.next[j]] = i
				h.next[j]++
			}
		}
	}
	h.matrix = nlp.Sparse{Rows: n, Cols: n, Ptr: ptr, Ind: ind, Val: make([]float64, len(ind))}
	return true
}

func (h *byRows) assemble(weights []float64) nlp.Operator {
	g := h.gradients
	g.update()
	copy(h.next, h.upper)
	ind, val, dense := h.matrix.Ind, h.matrix.Val, g.dense
	for i, end := range h.upper {
		g.accumulate(h.rowLinks(i), weights, g.val)
		for k := h.matrix.Ptr[i]; k < end; k++ {
			j := ind[k]
			val[k], dense[j] = dense[j], 0
			if j != i {
				val[h.next[j]] = val[k]
				h.next[j]++
			}
		}
	}
	return &h.matrix
}
