package ldl

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// matching pairs each row whose diagonal is too weak for a pivot with a
// variable. Ordered together, the two offer a 2×2 pivot; apart, the weak one
// would be delayed from front to front until it met a partner by chance.
type matching struct {
	mate []int32 // none for a single node

	g     *graph
	a     *Matrix
	queue []int32
	from  []int32
	seen  []int32
}

// weakDiagonal is the size, in an equilibrated matrix, below which a diagonal
// entry is unlikely to pass as a pivot.
const weakDiagonal = 0.02

func (a *Matrix) isWeak(v int32) bool { return math.Abs(a.Diag[v]) < weakDiagonal }

// build matches the nodes of the equilibrated matrix a.
func (m *matching) build(g *graph, a *Matrix) {
	n := g.Len()
	m.g, m.a = g, a
	m.mate, m.from, m.seen = vec.Resize(m.mate, n), vec.Resize(m.from, n), vec.Resize(m.seen, n)
	vec.Fill(m.mate, none)
	vec.Fill(m.seen, none)

	weak := func(d float64) bool { return math.Abs(d) < weakDiagonal }
	if a.isRoomy() && !slices.ContainsFunc(a.Diag[:a.Positive], weak) {
		return
	}
	// Large entries choose first, so that a poor pair does not spoil a good one.
	for _, least := range [...]float64{0.5, usableEntry} {
		for v := int32(a.Positive); int(v) < n; v++ {
			if m.mate[v] == none && a.isWeak(v) {
				m.matchGreedily(v, least)
			}
		}
	}
	budget := 8 * len(g.Adj)
	for v := int32(a.Positive); int(v) < n && budget > 0; v++ {
		if m.mate[v] == none && m.a.isWeak(v) {
			budget -= m.augment(v)
		}
	}
	if a.isRoomy() {
		m.releaseStrong()
	}
}

// isRoomy reports whether rows have a wide choice of variables. A [postponer]
// then finds them strong partners nearby; otherwise it would move them far.
func (a *Matrix) isRoomy() bool { return 8*(a.Len()-a.Positive) <= 7*a.Positive }

// releaseStrong parts the rows from their strong partners.
func (m *matching) releaseStrong() {
	for v, u := range m.mate[:m.a.Positive] {
		if u != none && !m.a.isWeak(int32(v)) {
			m.mate[v], m.mate[u] = none, none
		}
	}
}

// usableEntry is the least entry on which a pair is formed.
const usableEntry = 1e-3

// matchGreedily pairs the row v with its best single variable, across an entry
// of at least the given size. The best has a large entry, and brings few
// neighbours into the pair.
func (m *matching) matchGreedily(v int32, least float64) {
	best, bestScore := int32(none), 0.0
	adj, source := m.g.edges(v)
	for e, u := range adj {
		size := math.Abs(m.a.Val[source[e]])
		if m.mate[u] != none || size < least || m.a.isRow(u) {
			continue
		}
		if score := size / float64(2+len(m.g.Neighbours(u))); score > bestScore {
			best, bestScore = u, score
		}
	}
	if best != none {
		m.mate[v], m.mate[best] = best, v
	}
}

// augment searches breadth first for a chain of rows that can each pass their
// variable on, so that the single row root gets one. It returns its work.
func (m *matching) augment(root int32) (work int) {
	m.queue = append(m.queue[:0], root)
	for k := 0; k < len(m.queue); k++ {
		adj, source := m.g.edges(m.queue[k])
		work += len(adj)
		for e, u := range adj {
			if m.seen[u] == root || m.a.isRow(u) || math.Abs(m.a.Val[source[e]]) < usableEntry {
				continue
			}
			m.seen[u], m.from[u] = root, m.queue[k]
			if m.mate[u] != none {
				m.queue = append(m.queue, m.mate[u])
				continue
			}
			flip(m.mate, m.from, u)
			return work
		}
	}
	return work
}

// flip exchanges the matched and unmatched edges of the path that leads back
// from the single node u.
func flip(mate, from []int32, u int32) {
	for u != none {
		v := from[u]
		mate[u] = v
		u, mate[v] = mate[v], u
	}
}
