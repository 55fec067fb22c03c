package expr

import (
	"math/bits"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// batchDepth is the number of long terms that make one matrix product.
	batchDepth = 96
	// kernelGain is about how much faster a matrix product multiplies than a
	// scatter does, and so how sparse a term may be and still join a batch.
	kernelGain = 24
)

// byTerms forms the Hessian one term at a time, in a dense matrix S with
// H = S + Sᵀ. It suits fits to data, where the terms far outnumber the entries.
// The squares of long gradients are set aside, and added as one product U·Vᵀ.
type byTerms struct {
	gradients *gradients
	terms     []curvature
	n         int
	sum       []float64 // S
	matrix    nlp.Sparse

	batch *batch // nil until a term is long enough
}

// batch holds outer products that are yet to be added.
type batch struct {
	u, v  []float64 // n×batchDepth, by columns
	depth int       // the columns in use
	sum   []float64 // the products so far, in the lower triangle
	gemm  kernel.Gemm
}

func newByTerms(g *gradients, terms []curvature) *byTerms {
	n := g.p.net.n
	h := &byTerms{gradients: g, terms: terms, n: n, sum: make([]float64, n*n)}
	h.findPattern()
	return h
}

// findPattern lays out both triangles, from a set of bits for each row.
func (h *byTerms) findPattern() {
	g, words := h.gradients, (h.n+63)/64
	pattern := make([]uint64, (h.n+1)*words)
	pattern, columns := pattern[words:], pattern[:words]
	mark := func(a, b span) {
		for _, j := range g.col[b.lo:b.hi] {
			columns[j/64] |= 1 << (j % 64)
		}
		for _, i := range g.col[a.lo:a.hi] {
			for w, set := range columns {
				pattern[int(i)*words+w] |= set
			}
		}
		clear(columns)
	}
	for _, t := range h.terms {
		if mark(g.of[t.a], g.of[t.b]); t.mirrored {
			mark(g.of[t.b], g.of[t.a])
		}
	}
	count := 0
	for _, set := range pattern {
		count += bits.OnesCount64(set)
	}
	ptr, ind := make([]int, h.n+1), make([]int, 0, count)
	for i := range h.n {
		for w, set := range pattern[i*words:][:words] {
			for ; set != 0; set &= set - 1 {
				ind = append(ind, 64*w+bits.TrailingZeros64(set))
			}
		}
		ptr[i+1] = len(ind)
	}
	h.matrix = nlp.Sparse{Rows: h.n, Cols: h.n, Ptr: ptr, Ind: ind, Val: make([]float64, count)}
}

func (h *byTerms) assemble(weights []float64) nlp.Operator {
	g, n, sum := h.gradients, h.n, h.sum
	g.update()
	clear(sum)
	for k, w := range weights {
		t := &h.terms[k]
		if !t.mirrored {
			w /= 2
		}
		switch {
		case w == 0:
		case int(max(t.a, t.b)) < n: // both are variables
			sum[int(t.a)*n+int(t.b)] += w
		case t.a != t.b:
			h.addProduct(w, g.of[t.a], g.of[t.b])
		default:
			h.addSquare(w, g.of[t.a])
		}
	}
	h.addBatches()
	for i := range n {
		cols, values := h.matrix.Row(i)
		for k, j := range cols {
			values[k] = sum[i*n+j] + sum[j*n+i]
		}
	}
	return &h.matrix
}

// addProduct adds w·a·bᵀ to S.
func (h *byTerms) addProduct(w float64, a, b span) {
	g := h.gradients
	if a.len() > b.len() {
		a, b = b, a // the transpose serves as well
	}
	for k := a.lo; k < a.hi; k++ {
		g.addTo(h.sum[int(g.col[k])*h.n:], w*g.val[k], b)
	}
}

// addSquare adds w·a·aᵀ to S, as twice its part below the diagonal.
func (h *byTerms) addSquare(w float64, a span) {
	g, n := h.gradients, h.n
	cols, values := g.col[a.lo:a.hi], g.val[a.lo:a.hi]
	if len(cols) >= longRow && kernelGain*len(cols)*len(cols) >= n*n {
		if h.batch == nil {
			h.batch = &batch{u: make([]float64, n*batchDepth), v: make([]float64, n*batchDepth), sum: make([]float64, n*n)}
		}
		h.batch.add(n, w, cols, values)
		return
	}
	for k, i := range cols {
		row, c := h.sum[int(i)*n:], w*values[k]
		row[i] += c * values[k]
		for l, j := range cols[:k] {
			row[j] += 2 * c * values[l]
		}
	}
}

// addBatches moves the sum of the long squares into S.
func (h *byTerms) addBatches() {
	b, n := h.batch, h.n
	if b == nil {
		return
	}
	b.flush(n)
	for j := range n {
		diagonal, end := j*n+j, j*n+n
		h.sum[diagonal] += b.sum[diagonal]
		kernel.Axpy(h.sum[diagonal+1:], 2, b.sum[diagonal+1:end])
	}
	clear(b.sum)
}

// add takes in w times the square of a sparse vector.
func (b *batch) add(n int, w float64, cols []int32, values []float64) {
	u := b.u[b.depth*n:][:n]
	clear(u)
	for k, j := range cols {
		u[j] = values[k]
	}
	kernel.ScaleTo(b.v[b.depth*n:], w, u)
	if b.depth++; b.depth == batchDepth {
		b.flush(n)
	}
}

func (b *batch) flush(n int) {
	b.gemm.MulAddLower(kernel.ByCols(b.sum, n, n, n), 1, kernel.ByCols(b.u, n, b.depth, n), kernel.ByCols(b.v, n, b.depth, n).T())
	b.depth = 0
}
