package ldl

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/order"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// none marks the absence of a node or a front.
const none = -1

// Matrix is a symmetric saddle-point matrix. Its first Positive nodes are
// called variables and the others rows. No entry joins two rows, except in what a
// reduction leaves.
type Matrix struct {
	// Ptr, Ind and Val hold the entries below the diagonal, by rows.
	Ptr, Ind []int32
	Val      []float64
	Diag     []float64
	Positive int
	// Floor is what each node's pivot is known to reach in magnitude, or zero.
	// A node with a floor never makes the matrix singular.
	Floor []float64
	// Label names each node by its place in the caller's vectors. Labels
	// increase, and outlive changes of pattern.
	Label []int32
}

// Len returns the number of nodes.
func (a *Matrix) Len() int { return len(a.Diag) }

func (a *Matrix) isRow(v int32) bool { return int(v) >= a.Positive }

func (a *Matrix) row(i int) ([]int32, []float64) {
	begin, end := a.Ptr[i], a.Ptr[i+1]
	return a.Ind[begin:end], a.Val[begin:end]
}

// Mul stores A·x in dst.
func (a *Matrix) Mul(dst, x []float64) {
	clear(dst)
	a.Residual(dst, dst, x)
	kernel.ScaleTo(dst, -1, dst)
}

// Residual stores b − A·x in r, which may be b.
func (a *Matrix) Residual(r, b, x []float64) { a.symmetric().Residual(r, b, x) }

// AbsMul stores |A|·|x| in dst: the scale of the rounding errors in A·x.
func (a *Matrix) AbsMul(dst, x []float64) { a.symmetric().AbsMul(dst, x) }

func (a *Matrix) symmetric() kernel.Symmetric {
	return kernel.Symmetric{Ptr: a.Ptr, Ind: a.Ind, Val: a.Val, Diag: a.Diag}
}

// graph is the pattern of both triangles of a [Matrix].
type graph struct {
	order.Graph
	source []int32 // where each edge's value is in Matrix.Val; nil if at its own index
	block  []int32 // holds all the slices
}

func (g *graph) sourceOf(edge int32) int32 {
	if g.source == nil {
		return edge
	}
	return g.source[edge]
}

func (g *graph) build(a *Matrix) {
	n := a.Len()
	edges := 2 * len(a.Ind)
	g.block = vec.Resize(g.block, 2*(edges+n+1))
	g.Adj, g.source, g.Weight = g.block[:edges], g.block[edges:2*edges], g.block[2*edges:][:n]
	vec.Fill(g.Weight, 1)
	ptr := g.block[2*edges+n:]
	clear(ptr)
	for _, j := range a.Ind {
		ptr[j+2]++
	}
	for i := range n {
		ptr[i+2] += ptr[i+1] + a.Ptr[i+1] - a.Ptr[i]
	}
	// Each cursor ends at the start of the following list. A list opens with the
	// node's own row, since only later rows add to it.
	next, adj, source := ptr[1:], g.Adj, g.source[:len(g.Adj)]
	for i := range int32(n) {
		own, p := next[i], a.Ptr[i]
		for _, j := range a.Ind[p:a.Ptr[i+1]] {
			other := next[j]
			adj[own], source[own], adj[other], source[other] = j, p, i, p
			own, next[j], p = own+1, other+1, p+1
		}
		next[i] = own
	}
	g.Ptr = ptr[:n+1]
}

// edges returns the neighbours of v and the places of their values.
func (g *graph) edges(v int32) (adj, source []int32) {
	begin, end := g.Ptr[v], g.Ptr[v+1]
	return g.Adj[begin:end], g.source[begin:end]
}
