// Package order finds elimination orders that keep the factors of a sparse
// symmetric matrix sparse. Eliminating a vertex of the matrix's graph joins its
// neighbours into a clique, and the new edges are the fill. Minimum degree takes
// next the vertex with the fewest neighbours; nested dissection puts last a small
// set of vertices that cuts the graph in two. Both are deterministic.
package order

// Graph is the pattern of a symmetric matrix without its diagonal. The
// neighbours of v are Adj[Ptr[v]:Ptr[v+1]], in any order and without repeats.
type Graph struct {
	Ptr, Adj []int32
	// Weight is the number of matrix columns that each vertex stands for.
	Weight []int32
}

// Len returns the number of vertices.
func (g *Graph) Len() int { return len(g.Ptr) - 1 }

// Neighbours returns the vertices adjacent to v.
func (g *Graph) Neighbours(v int32) []int32 { return g.Adj[g.Ptr[v]:g.Ptr[v+1]] }

func (g *Graph) totalWeight() (total int32) {
	for _, w := range g.Weight {
		total += w
	}
	return total
}

// none marks the absence of a vertex.
const none = -1
