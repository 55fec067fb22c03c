package ldl

import "github.com/sqpkit/sqpkit/internal/linalg/vec"

// tree is the elimination tree of an ordering, in postorder, with the size of
// each column of L.
type tree struct {
	perm, place []int32 // the node at each position, and the inverse
	parent      []int32
	below       []int32 // entries under the diagonal
	entries     float64 // Σ below
	work        float64 // multiply-adds in a factorisation

	scratch []int32
	block   []int32 // holds all but perm
}

// build analyses the ordering in t.perm, which it changes to an equivalent
// postorder. A node that directly precedes its parent still does afterwards.
func (t *tree) build(g *graph) {
	t.reserve(g.Len(), nil)
	t.invert()
	t.findParents(g)
	t.postorder()
	t.invert()
	t.count(g)
}

// reserve makes room for n nodes.
func (t *tree) reserve(n int, stock *vec.Stock) {
	t.block = vec.Take(stock, t.block, 7*n)
	t.place, t.parent, t.below, t.scratch = t.block[:n], t.block[n:2*n], t.block[2*n:3*n], t.block[3*n:]
}

func (t *tree) release(stock *vec.Stock) {
	vec.Release(stock, &t.perm)
	vec.Release(stock, &t.block)
}

func (t *tree) invert() {
	for k, v := range t.perm {
		t.place[v] = int32(k)
	}
}

// continues reports whether column j is in one supernode with the one before.
func (t *tree) continues(j int32) bool {
	return j > 0 && t.parent[j-1] == j && t.below[j-1] == t.below[j]+1
}

func (t *tree) spare(k int) []int32 {
	n := len(t.perm)
	return t.scratch[k*n : (k+1)*n]
}

// findParents is Liu's algorithm, with path compression.
func (t *tree) findParents(g *graph) {
	parent, place, ancestor := t.parent, t.place, t.spare(0)
	for k, v := range t.perm {
		i := int32(k)
		parent[i], ancestor[i] = none, i
		for _, u := range g.Neighbours(v) {
			for j := place[u]; j < i; {
				up := ancestor[j]
				ancestor[j] = i
				if up == j {
					parent[j] = i
					break
				}
				j = up
			}
		}
	}
}

// postorder renumbers so that each subtree is contiguous, keeping the order
// of siblings.
func (t *tree) postorder() {
	size, renamed, free, old := t.spare(0), t.spare(1), t.spare(2), t.spare(3)
	vec.Fill(size, 1)
	for j, p := range t.parent {
		if p != none {
			size[p] += size[j]
		}
	}
	freeRoot := int32(len(size)) - 1
	for j := len(size) - 1; j >= 0; j-- {
		slot := &freeRoot
		if p := t.parent[j]; p != none {
			slot = &free[p]
			t.parent[j] = renamed[p]
		}
		renamed[j], free[j] = *slot, *slot-1
		*slot -= size[j]
	}
	for _, v := range [][]int32{t.perm, t.parent} {
		copy(old, v)
		for j, k := range renamed {
			v[k] = old[j]
		}
	}
}

// count sizes the columns of L in nearly linear time, after Gilbert, Ng and
// Peyton. Row i of L is a subtree with root i. Putting +1 on each of its
// leaves, and −1 on the common ancestor of consecutive leaves and on i's
// parent, makes the sum over the descendants of j equal 1 if the row has
// column j, and 0 if not.
func (t *tree) count(g *graph) {
	first, lastLeaf, set, sum := t.spare(0), t.spare(1), t.spare(2), t.below
	for j := range first {
		first[j], lastLeaf[j], set[j], sum[j] = int32(j), none, int32(j), 0
	}
	t.entries, t.work = 0, 0
	for k, v := range t.perm {
		j := int32(k)
		if first[j] == j {
			sum[j]++ // the row of a childless node is its diagonal
		}
		for _, u := range g.Neighbours(v) {
			i := t.place[u]
			if i < j || lastLeaf[i] >= first[j] {
				continue
			}
			sum[j]++
			if lastLeaf[i] != none {
				sum[find(set, lastLeaf[i])]--
			}
			lastLeaf[i] = j
		}
		sum[j]-- // leave out the diagonal
		if p := t.parent[j]; p != none {
			sum[p] += sum[j]
			set[j], first[p] = p, min(first[p], first[j])
		}
		c := float64(sum[j])
		t.entries, t.work = t.entries+c, t.work+c*(c+1)/2
	}
}

// find returns the representative of v's set, halving the path to it.
func find(set []int32, v int32) int32 {
	for set[v] != v {
		set[v] = set[set[v]]
		v = set[v]
	}
	return v
}
