package order

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// The graph that is left must be the one that eliminating the peeled vertices gives.
func TestPeelerLeavesTheEliminationGraph(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	var p Peeler
	for trial := range 200 {
		n, hubs := 1+rng.IntN(300), 1+rng.IntN(4)
		var edges [][2]int
		for range rng.IntN(2 * n) {
			edges = append(edges, [2]int{rng.IntN(n), rng.IntN([]int{n, min(n, hubs)}[rng.IntN(2)])})
		}
		g, perm := fromEdges(n, edges), make([]int32, n)
		rest := p.Peel(perm, g)
		fill(t, g, perm)
		peeled := n - rest.Len()
		want := neighboursAfter(t, g, perm[:peeled])
		for k, v := range perm[peeled:] {
			var got []int32
			for _, u := range rest.Neighbours(int32(k)) {
				got = append(got, perm[peeled+int(u)])
			}
			if slices.Sort(got); !slices.Equal(got, want[v]) || rest.Weight[k] != 1 {
				t.Fatalf("trial %d: vertex %d has weight %d and neighbours %v, want %v", trial, v, rest.Weight[k], got, want[v])
			}
		}
	}
}

// neighboursAfter eliminates the vertices, none of which may have over two neighbours by then.
func neighboursAfter(t *testing.T, g *Graph, vertices []int32) [][]int32 {
	t.Helper()
	lists := make([][]int32, g.Len())
	for v := range lists {
		lists[v] = slices.Clone(g.Neighbours(int32(v)))
	}
	for _, v := range vertices {
		if len(lists[v]) > 2 {
			t.Fatalf("vertex %d was peeled with the neighbours %v", v, lists[v])
		}
		for _, u := range lists[v] {
			joined := slices.DeleteFunc(append(lists[u], lists[v]...), func(w int32) bool { return w == u || w == v })
			slices.Sort(joined)
			lists[u] = slices.Compact(joined)
		}
	}
	return lists
}

func TestChainIsPeeledFromBothEndsWithoutFill(t *testing.T) {
	const n = 101
	g, perm := fromEdges(grid(n, 1)), make([]int32, n)
	rest := new(Peeler).Peel(perm, g)
	if entries, _ := fill(t, g, perm); rest.Len() != 0 || entries != n-1 || perm[n-1] != n/2 {
		t.Errorf("%d vertices left, %d entries, and vertex %d last", rest.Len(), entries, perm[n-1])
	}
}
