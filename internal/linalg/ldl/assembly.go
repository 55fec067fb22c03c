package ldl

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// assembly is the symbolic side of the multifrontal method: which columns
// each front eliminates, and where the matrix and its children add into it.
// Positions are those of perm.
type assembly struct {
	perm   []int32
	fronts []front // children before parents
	// For each front in turn: the positions of its rows under the pivots, and
	// the index of each within the parent.
	rows, inParent []int32
	colPtr         []int32
	entries        []entry            // the matrix under the diagonal, by columns
	work           float64            // multiply-adds without delays
	forked         bool               // whether the branches have fronts
	second         []span             // the columns of the second branch
	needs          [branches + 1]need // by lane

	place, frontOf []int32
	subtrees       []int32
}

// span is a range of positions.
type span struct{ begin, end int32 }

// entry is a matrix entry: its index within its front, and within Matrix.Val.
type entry struct{ row, source int32 }

// front is a supernode: columns of L with one pattern.
type front struct {
	first, width  int32 // the columns that it eliminates
	rows, below   int32 // its part of assembly.rows
	parent        int32
	child, sister int32   // the first of its children, and the next of its parent's
	lane          int32   // the lane that factorises it
	cost          float64 // of its whole subtree
}

// analyse groups the columns of t into fronts. A node and its mate, which are
// adjacent in t, share a front. mate may be nil. It is enough for g to list each
// edge by its later node.
func (s *assembly) analyse(g *graph, t *tree, mate []int32, stock *vec.Stock) {
	n := g.Len()
	s.perm, s.place, s.frontOf = vec.Take(stock, s.perm, n), vec.Take(stock, s.place, n), vec.Take(stock, s.frontOf, n)
	s.findSupernodes(t, mate)
	s.amalgamate(t)
	s.link()
	s.mapRows(g, t, stock)
	s.schedule()
	s.measure()
}

// findSupernodes starts a front at each column that does not continue the one
// before. It leaves frontOf in the positions of t, and each front's parent as
// a column.
func (s *assembly) findSupernodes(t *tree, mate []int32) {
	count := int32(0)
	endsPair := func(j int) bool {
		return mate != nil && j > 0 && j < len(t.perm) && int(t.parent[j-1]) == j && mate[t.perm[j]] == t.perm[j-1]
	}
	for j := range t.perm {
		// A pair that brings zeros starts anew, or a band would chain into one front.
		padded := endsPair(j+1) && !t.continues(int32(j+1))
		if !endsPair(j) && (padded || !t.continues(int32(j))) {
			count++
		}
		s.frontOf[j] = count - 1
	}
	s.fronts = vec.Zeros(s.fronts, int(count))
	for j, k := range s.frontOf {
		f := &s.fronts[k]
		f.width, f.below, f.parent = f.width+1, t.below[j], t.parent[j]
	}
}

// worthMerging weighs the zeros that a child would bring into its parent
// against the cost of a front of its own. The unit is about a nanosecond.
func worthMerging(child, parent *front) bool {
	size, below := float64(parent.width+parent.below), float64(child.below)
	zeros := float64(child.width) * (size - below)
	return zeros*(2+0.1*size) < 60+0.5*below*below
}

// amalgamate merges small fronts into their parents, and fixes the final
// order of the columns.
func (s *assembly) amalgamate(t *tree) {
	fronts := s.fronts
	renamed, next := t.spare(0), t.spare(1)
	kept := int32(0)
	for k := range fronts {
		f := &fronts[k]
		if f.parent != none {
			f.parent = s.frontOf[f.parent]
			if p := &fronts[f.parent]; worthMerging(f, p) {
				p.width, f.width = p.width+f.width, 0
				continue
			}
		}
		renamed[k] = kept
		kept++
	}
	for k := len(fronts) - 1; k >= 0; k-- {
		if fronts[k].width == 0 {
			renamed[k] = renamed[fronts[k].parent]
		}
	}
	s.fronts = slices.DeleteFunc(fronts, func(f front) bool { return f.width == 0 })
	var first, rows int32
	for k := range s.fronts {
		f := &s.fronts[k]
		if f.parent != none {
			f.parent = renamed[f.parent]
		}
		f.first, f.rows, next[k] = first, rows, first
		first, rows = first+f.width, rows+f.below
	}
	s.rows, s.inParent = vec.Resize(s.rows, int(rows)), vec.Resize(s.inParent, int(rows))
	for j, v := range t.perm {
		k := renamed[s.frontOf[j]]
		s.perm[next[k]], s.place[v] = v, next[k]
		next[k]++
	}
}

// link lists each front's children and fills frontOf.
func (s *assembly) link() {
	for k := range s.fronts {
		f := &s.fronts[k]
		f.child, f.sister = none, none
		vec.Fill(s.frontOf[f.first:f.first+f.width], int32(k))
	}
	for k := len(s.fronts) - 1; k >= 0; k-- {
		if f := &s.fronts[k]; f.parent != none {
			p := &s.fronts[f.parent]
			f.sister, p.child = p.child, int32(k)
		}
	}
}

// mapRows fills rows, inParent and entries. Each row in turn climbs from the
// fronts of its entries to its own, so every list comes out sorted.
func (s *assembly) mapRows(g *graph, t *tree, stock *vec.Stock) {
	n := g.Len()
	s.colPtr = vec.Take(stock, s.colPtr, n+1)
	seen, index, filled, next := t.spare(0), t.spare(1), t.spare(2), t.spare(3)
	clear(filled)
	clear(next)
	for v, i := range s.place {
		for _, u := range g.Neighbours(int32(v)) {
			if j := s.place[u]; j < i {
				next[j]++
			}
		}
	}
	for j, count := range next {
		next[j], s.colPtr[j+1] = s.colPtr[j], s.colPtr[j]+count
	}
	s.entries = vec.Take(stock, s.entries, int(s.colPtr[n]))
	vec.Fill(seen, none)
	for i := range int32(n) {
		own := s.frontOf[i]
		seen[own], index[own] = i, i-s.fronts[own].first
		v := s.perm[i]
		for p := g.Ptr[v]; p < g.Ptr[v+1]; p++ {
			j := s.place[g.Adj[p]]
			if j > i {
				continue
			}
			for k := s.frontOf[j]; seen[k] != i; {
				f := &s.fronts[k]
				at := f.rows + filled[k]
				seen[k], index[k], s.rows[at] = i, f.width+filled[k], i
				filled[k]++
				if k = f.parent; seen[k] == i {
					s.inParent[at] = index[k]
				} else {
					s.inParent[at] = s.fronts[k].width + filled[k]
				}
			}
			s.entries[next[j]] = entry{index[s.frontOf[j]], g.sourceOf(p)}
			next[j]++
		}
	}
}
