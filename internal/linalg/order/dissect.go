package order

import (
	"sync"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Dissection orders by nested dissection: a small set of vertices that cuts
// the graph in two goes last, and each side is cut in turn. Most of a
// factorisation's work lies in the first few separators, so the recursion stops
// early and minimum degree orders the rest. The zero value is ready to use.
type Dissection struct {
	minDegree MinDegree
	stage     []int32
}

const (
	maxDepth     = 6   // of the recursion
	smallestPart = 200 // a part with fewer vertices is not cut
)

// part is a subgraph, with each vertex's number in the whole graph.
type part struct {
	weighted
	original []int32
}

// Order stores an elimination order of g in perm: perm[k] is the k-th vertex.
func (d *Dissection) Order(perm []int32, g *Graph) {
	n, limit := g.Len(), denseDegree(g)
	whole, side := part{weighted{Graph: *g}, make([]int32, n)}, make([]side, n)
	for v := range int32(n) {
		whole.original[v] = v
		if len(g.Neighbours(v)) > limit {
			side[v] = separator
		}
	}
	d.stage = vec.Zeros(d.stage, n)
	d.cut(new(bisector), whole.split(side)[left], 0)
	d.minDegree.orderInStages(perm, g, d.stage)
}

// Release leaves the workspace to a stock.
func (d *Dissection) Release(s *vec.Stock) {
	d.minDegree.Release(s)
	vec.Release(s, &d.stage)
}

// cut gives a stage to the separator of p, and to those within its sides.
func (d *Dissection) cut(b *bisector, p *part, depth int32) {
	if depth == maxDepth || p.Len() < smallestPart {
		return
	}
	side := b.bisect(&p.weighted)
	for v, s := range side {
		if s == separator {
			d.stage[p.original[v]] = maxDepth - depth
		}
	}
	if depth+1 == maxDepth {
		return
	}
	sides := p.split(side)
	var wg sync.WaitGroup
	if depth == 0 {
		wg.Go(func() { d.cut(new(bisector), sides[left], depth+1) })
	} else {
		d.cut(b, sides[left], depth+1)
	}
	d.cut(b, sides[right], depth+1)
	wg.Wait()
}

// split returns the subgraphs on the two sides of a separator.
func (p *part) split(side []side) (sides [2]*part) {
	renamed := make([]int32, len(side))
	var vertices, edges [3]int32
	for v, s := range side {
		renamed[v] = vertices[s]
		vertices[s]++
		edges[s] += p.Ptr[v+1] - p.Ptr[v]
	}
	for s := range sides {
		n := vertices[s]
		sides[s] = &part{weighted{Graph: Graph{make([]int32, n+1), make([]int32, 0, edges[s]), make([]int32, n)}}, make([]int32, n)}
	}
	for v, s := range side {
		if s == separator {
			continue
		}
		sub, k := sides[s], renamed[v]
		for _, u := range p.Neighbours(int32(v)) {
			if side[u] == s {
				sub.Adj = append(sub.Adj, renamed[u])
			}
		}
		sub.Ptr[k+1], sub.Weight[k], sub.original[k] = int32(len(sub.Adj)), p.Weight[v], p.original[v]
	}
	return sides
}
