package order

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// fromEdges builds a graph, ignoring loops and repeats.
func fromEdges(n int, edges [][2]int) *Graph {
	lists := make([][]int32, n)
	for _, e := range edges {
		if e[0] != e[1] {
			lists[e[0]], lists[e[1]] = append(lists[e[0]], int32(e[1])), append(lists[e[1]], int32(e[0]))
		}
	}
	g := &Graph{Ptr: []int32{0}, Weight: slices.Repeat([]int32{1}, n)}
	for _, list := range lists {
		slices.Sort(list)
		g.Adj = append(g.Adj, slices.Compact(list)...)
		g.Ptr = append(g.Ptr, int32(len(g.Adj)))
	}
	return g
}

// grid returns the edges of a grid with the given side in each dimension.
func grid(side, dimensions int) (n int, edges [][2]int) {
	n = 1
	for range dimensions {
		n *= side
	}
	for v := range n {
		for step := 1; step < n; step *= side {
			if v/step%side > 0 {
				edges = append(edges, [2]int{v, v - step})
			}
		}
	}
	return n, edges
}

// fill checks that perm is a permutation, and eliminates in that order. It
// returns the entries of L and the sum of its columns' squared lengths.
func fill(t *testing.T, g *Graph, perm []int32) (entries, work int) {
	t.Helper()
	place := slices.Repeat([]int32{none}, len(perm))
	for k, v := range perm {
		if place[v] != none {
			t.Fatalf("vertex %d is ordered twice", v)
		}
		place[v] = int32(k)
	}
	columns := make([][]int32, len(perm))
	for k, v := range perm {
		column := columns[k]
		for _, u := range g.Neighbours(v) {
			if int(place[u]) > k {
				column = append(column, place[u])
			}
		}
		slices.Sort(column)
		if column = slices.Compact(column); len(column) > 0 {
			columns[column[0]] = append(columns[column[0]], column[1:]...)
		}
		entries, work = entries+len(column), work+len(column)*len(column)
	}
	return entries, work
}

// orderBoth orders by approximate degrees, whatever the size, and by dissection.
func orderBoth(g *Graph) (byDegree, byDissection []int32) {
	byDegree, byDissection = make([]int32, g.Len()), make([]int32, g.Len())
	new(MinDegree).orderInStages(byDegree, g, nil)
	new(Dissection).Order(byDissection, g)
	return byDegree, byDissection
}

func orderExactly(g *Graph) []int32 {
	perm := make([]int32, g.Len())
	new(exactDegree).order(perm, g)
	return perm
}

func TestAnyGraphGetsARepeatablePermutation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, n := range []int{0, 1, 2, 7, 60, 199, 200, 700} {
		for _, degree := range []int{0, 1, 3, 40} {
			var edges [][2]int
			for range n * degree {
				edges = append(edges, [2]int{rng.IntN(n), rng.IntN(1 + rng.IntN(n))})
			}
			g := fromEdges(n, edges)
			for v := range g.Weight {
				g.Weight[v] += int32(rng.IntN(2))
			}
			byDegree, byDissection := orderBoth(g)
			approximate, _ := fill(t, g, byDegree)
			if exact, _ := fill(t, g, orderExactly(g)); exact > approximate+approximate/10+5 {
				t.Errorf("n=%d degree=%d: %d entries by exact degrees, %d by approximate ones", n, degree, exact, approximate)
			}
			fill(t, g, byDissection)
			if a, b := orderBoth(g); !slices.Equal(a, byDegree) || !slices.Equal(b, byDissection) {
				t.Errorf("n=%d degree=%d: a second run gave another order", n, degree)
			}
		}
	}
}

func TestMinDegreeDoesNotFillATree(t *testing.T) {
	const n = 500
	rng := rand.New(rand.NewPCG(3, 4))
	name := rng.Perm(n)
	var edges [][2]int
	for v := 1; v < n; v++ {
		edges = append(edges, [2]int{name[v], name[rng.IntN(v)]})
	}
	g := fromEdges(n, edges)
	approximate, _ := orderBoth(g)
	for _, perm := range [][]int32{approximate, orderExactly(g)} {
		if entries, _ := fill(t, g, perm); entries != n-1 {
			t.Errorf("L has %d entries, want %d", entries, n-1)
		}
	}
}

func TestDenseVertexGoesLast(t *testing.T) {
	const hub = 17
	n, edges := grid(30, 2)
	for v := range n {
		edges = append(edges, [2]int{hub, v})
	}
	byDegree, byDissection := orderBoth(fromEdges(n, edges))
	if byDegree[n-1] != hub || byDissection[n-1] != hub {
		t.Errorf("the last vertices are %d and %d, want %d", byDegree[n-1], byDissection[n-1], hub)
	}
}

// TestFringeOfLongRows has a path of rows, each pair of which shares many columns.
func TestFringeOfLongRows(t *testing.T) {
	const rows, shared = 30, 70
	var edges [][2]int
	for c := range (rows - 1) * shared {
		edges = append(edges, [2]int{rows + c, c / shared}, [2]int{rows + c, c/shared + 1})
	}
	g := fromEdges(rows+(rows-1)*shared, edges)
	byDegree, byDissection := orderBoth(g)
	fill(t, g, byDissection)
	if entries, _ := fill(t, g, byDegree); entries != len(edges)+rows-1 {
		t.Errorf("L has %d entries, want %d", entries, len(edges)+rows-1)
	}
}

func TestGrids(t *testing.T) {
	const side = 60
	plane := fromEdges(grid(side, 2))
	byDegree, _ := orderBoth(plane)
	if entries, _ := fill(t, plane, byDegree); entries > side*side*side/3 {
		t.Errorf("minimum degree leaves %d entries: over a third of the band", entries)
	}
	cube := fromEdges(grid(16, 3))
	byDegree, byDissection := orderBoth(cube)
	_, degreeWork := fill(t, cube, byDegree)
	if _, work := fill(t, cube, byDissection); 4*work > 3*degreeWork {
		t.Errorf("on a cube, dissection needs %d operations and minimum degree %d", work, degreeWork)
	}
}
