package ldl

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// inequalityDiagonal is the least magnitude of the diagonal, over the square of the
	// largest entry, by which a row is taken for an inequality.
	inequalityDiagonal = 1e-6
	// definingEntry is the least entry of a pair, relative to the largest in its row.
	definingEntry = 1e-3
	// longestBlock bounds the entries under a pivot, and so the clique that it leaves.
	longestBlock = 12
	// leastReduction is the share of the nodes that a reduction must remove.
	leastReduction = 0.4
)

// role is what a [blockChooser] has decided about a node.
type role uint8

const (
	undecided role = iota
	kept
	eliminated
)

// blockChooser chooses the pivots of a [reduction], and finds their patterns.
type blockChooser struct {
	*blocks
	g    *graph
	a    *Matrix
	role []role
	rows []int32 // by variable: the number of rows that have it and are not single pivots
	seen []int32 // by node: the last row whose pair reached it

	// The blocks that have an entry in a node, as linked lists.
	first []int32
	links []blockLink
}

type blockLink struct{ block, next int32 }

func newBlockChooser(s *blocks, g *graph, a *Matrix) *blockChooser {
	n, rows := a.Len(), a.Len()-a.Positive
	*s = blocks{vec.Resize(s.singles, n)[:0], vec.Resize(s.pairs, rows)[:0], vec.Zeros(s.ptr, n+1)[:1], vec.Resize(s.ind, len(g.Adj))[:0], 0}
	c := &blockChooser{blocks: s, g: g, a: a, role: make([]role, n), rows: make([]int32, a.Positive), seen: make([]int32, n), first: make([]int32, n)}
	vec.Fill(c.seen, none)
	vec.Fill(c.first, none)
	return c
}

// choose reports whether it found enough pivots.
func (c *blockChooser) choose() bool {
	firstRow, n := int32(c.a.Positive), int32(c.a.Len())
	for i := firstRow; i < n; i++ {
		if c.isShortInequality(i) {
			c.addSingle(i)
			continue
		}
		for _, j := range c.g.Neighbours(i) {
			c.rows[j]++
		}
	}
	for j := range firstRow {
		if adj := c.g.Neighbours(j); len(adj) == 1 && c.rows[j] == 1 && c.a.Diag[j] > tinyPivot {
			c.addSingle(j)
			c.role[adj[0]] = kept
		}
	}
	for i := firstRow; i < n; i++ {
		if c.role[i] != undecided {
			continue
		}
		if j := c.definedBy(i); j != none {
			c.tryPair(j, i)
		}
	}
	return float64(c.nodes()) >= leastReduction*float64(n) && c.nodes() < int(n)
}

// isShortInequality reports whether row i has a diagonal to pivot on, and is one that minimum
// degree would take before its variables.
func (c *blockChooser) isShortInequality(i int32) bool {
	cols, values := c.a.row(int(i))
	largest := vec.NormInf(values)
	if len(cols) > longestBlock || !(-c.a.Diag[i] > inequalityDiagonal*largest*largest) {
		return false
	}
	return len(cols) <= 3 || !slices.ContainsFunc(cols, func(j int32) bool { return len(c.g.Neighbours(j)) < len(cols) })
}

// definedBy returns the variable that is in fewer rows than any other of row i, if it is
// free to be a pivot and its entry is large enough.
func (c *blockChooser) definedBy(i int32) int32 {
	cols, values := c.a.row(int(i))
	best, fewest, entry := int32(none), int32(math.MaxInt32), 0.0
	for k, j := range cols {
		if rows := c.rows[j]; rows < fewest {
			best, fewest, entry = j, rows, values[k]
		} else if rows == fewest {
			best = none
		}
	}
	if best == none || c.role[best] != undecided || !(math.Abs(entry) > definingEntry*vec.NormInf(values)) {
		return none
	}
	return best
}

func (c *blockChooser) addSingle(v int32) {
	c.singles, c.role[v], c.ind = append(c.singles, v), eliminated, append(c.ind, c.g.Neighbours(v)...)
	c.closeBlock()
}

// tryPair adds the pivot on variable j and row i, unless it is too long. The other variables
// of i and rows of j are then kept. So no definition rests on another, which would multiply
// their entries along a chain, as in single shooting.
func (c *blockChooser) tryPair(j, i int32) {
	begin := len(c.ind)
	c.seen[i], c.seen[j] = i, i
	for _, v := range [2]int32{j, i} {
		fits := c.reach(i, c.g.Neighbours(v), begin)
		for l := c.first[v]; l != none && fits; l = c.links[l].next {
			b := c.links[l].block
			fits = c.reach(i, c.ind[c.ptr[b]:c.ptr[b+1]], begin)
		}
		if !fits {
			c.ind = c.ind[:begin]
			return
		}
	}
	for _, v := range [2]int32{j, i} {
		for _, u := range c.g.Neighbours(v) {
			if c.a.isRow(u) != c.a.isRow(v) {
				c.role[u] = max(c.role[u], kept)
			}
		}
	}
	c.pairs, c.role[j], c.role[i] = append(c.pairs, [2]int32{j, i}), eliminated, eliminated
	c.closeBlock()
}

// reach adds nodes to the pattern of row i's pair, which starts at begin, and reports whether
// that is still short enough.
func (c *blockChooser) reach(i int32, nodes []int32, begin int) bool {
	for _, u := range nodes {
		if c.role[u] != eliminated && c.seen[u] != i {
			if c.seen[u], c.ind = i, append(c.ind, u); len(c.ind)-begin > longestBlock {
				return false
			}
		}
	}
	return true
}

// closeBlock ends the latest block's pattern.
func (c *blockChooser) closeBlock() {
	b := len(c.ptr) - 1
	for _, u := range c.ind[c.ptr[b]:] {
		if c.role[u] == undecided {
			c.links = append(c.links, blockLink{int32(b), c.first[u]})
			c.first[u] = int32(len(c.links) - 1)
		}
	}
	c.ptr = append(c.ptr, int32(len(c.ind)))
}
