package order

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// exactDegree orders a small graph by minimum degree, with each vertex's
// neighbours as a bit set. Eliminating a vertex then takes a few operations on
// words for each neighbour, however long their lists would be.
type exactDegree struct {
	words    int      // in a set
	sets     []uint64 // for each vertex: itself and its neighbours, dead or alive
	alive    []uint64
	vertices []vertex
	head     []int32 // the first vertex of each degree
	least    int32   // no vertex has a smaller degree
	perm     []int32

	clique []int32
	pieces []piece    // the clique as a set
	recent [256]int32 // by the top bits of its reach, a vertex that may have a twin
}

// piece is a nonzero word of a set.
type piece struct {
	at   int
	bits uint64
}

// tally sums a set of vertices: their weights in its low 16 bits, and a random
// key of each in the others. Sets with one tally are taken to be equal. Should
// that be wrong, the order is a little worse, and still an order.
type tally uint64

func (t tally) weight() int32 { return int32(uint16(t)) }

// vertex stands for one or more twins: vertices with the same set.
type vertex struct {
	own, reach tally // of its twins, and of its set
	next, prev int32 // link the vertices of one degree; prev may be unqueued
	twin       int32 // the next in the ring of twins
}

const unqueued = -2

// degree is external: it leaves out the twins.
func (x *vertex) degree() int32 { return (x.reach - x.own).weight() }

// suitsExact reports whether the bit sets would take little more memory than
// the lists of g, and its weights fit a tally.
func suitsExact(g *Graph) bool {
	const wordsPerEdge = 6
	n := int64(g.Len())
	return n*n/64 <= wordsPerEdge*(n+int64(len(g.Adj))) && g.totalWeight() <= math.MaxUint16
}

func (e *exactDegree) order(perm []int32, g *Graph) {
	e.load(g)
	for e.perm = perm[:0]; len(e.perm) < len(perm); {
		for e.head[e.least] == none {
			e.least++
		}
		e.eliminate(e.head[e.least])
	}
}

func (e *exactDegree) load(g *Graph) {
	n := g.Len()
	e.words, e.least = (n+63)/64, 0
	e.sets, e.alive = vec.Zeros(e.sets, n*e.words), vec.Resize(e.alive, e.words)
	e.vertices, e.head = vec.Resize(e.vertices, n), vec.Resize(e.head, int(g.totalWeight())+1)
	vec.Fill(e.alive, math.MaxUint64)
	vec.Fill(e.head, none)
	clear(e.recent[:])
	var random rand.PCG
	vertices := e.vertices
	for v, weight := range g.Weight {
		vertices[v] = vertex{own: tally(random.Uint64()<<16) | tally(weight), twin: int32(v)}
	}
	for v := range int32(n) {
		set, reach := e.set(v), vertices[v].own
		set[v>>6] |= 1 << (v & 63)
		for _, u := range g.Neighbours(v) {
			set[u>>6] |= 1 << (u & 63)
			reach += vertices[u].own
		}
		vertices[v].reach = reach
		e.enqueue(v)
	}
}

func (e *exactDegree) set(v int32) []uint64 { return e.sets[int(v)*e.words:][:e.words] }

// bucket returns the number of x's queue. Only a false twin can make the bound act.
func (e *exactDegree) bucket(x *vertex) int32 { return min(x.degree(), int32(len(e.head)-1)) }

func (e *exactDegree) enqueue(v int32) {
	x := &e.vertices[v]
	degree := e.bucket(x)
	if x.next, x.prev = e.head[degree], none; x.next != none {
		e.vertices[x.next].prev = v
	}
	e.head[degree], e.least = v, min(e.least, degree)
}

func (e *exactDegree) dequeue(x *vertex) {
	if x.next != none {
		e.vertices[x.next].prev = x.prev
	}
	if x.prev != none {
		e.vertices[x.prev].next = x.next
	} else {
		e.head[e.bucket(x)] = x.next
	}
	x.prev = unqueued
}

func (e *exactDegree) kill(v int32) { e.alive[v>>6] &^= 1 << (v & 63) }

// emit appends v and its twins to the order.
func (e *exactDegree) emit(v int32) {
	e.kill(v)
	e.perm = append(e.perm, v)
	for u := e.vertices[v].twin; u != v; u = e.vertices[u].twin {
		e.perm = append(e.perm, u)
	}
}

// eliminate joins the neighbours of p into a clique. Those that have no others
// go with p.
func (e *exactDegree) eliminate(p int32) {
	pivot := &e.vertices[p]
	whole, gone := pivot.reach, pivot.own
	e.dequeue(pivot)
	e.emit(p)
	e.formClique(p)
	kept := e.clique[:0]
	for _, v := range e.clique {
		x := &e.vertices[v]
		e.dequeue(x)
		if x.reach += e.join(e.set(v)); x.reach == whole {
			gone += x.own
			e.emit(v)
		} else {
			kept = append(kept, v)
		}
	}
	for _, v := range kept {
		e.vertices[v].reach -= gone
		e.absorbTwin(v)
		e.enqueue(v)
	}
}

func (e *exactDegree) formClique(p int32) {
	pieces, clique, alive := e.pieces[:0], e.clique[:0], e.alive[:e.words]
	for at, word := range e.set(p) {
		if word &= alive[at]; word != 0 {
			pieces = append(pieces, piece{at, word})
		}
	}
	for _, c := range pieces {
		for word := c.bits; word != 0; word &= word - 1 {
			clique = append(clique, int32(c.at<<6+bits.TrailingZeros64(word)))
		}
	}
	e.pieces, e.clique = pieces, clique
}

// join adds the clique to a set, and returns the tally of what is new there.
func (e *exactDegree) join(set []uint64) (added tally) {
	vertices := e.vertices
	for _, c := range e.pieces {
		word := c.bits &^ set[c.at]
		for set[c.at] |= c.bits; word != 0; word &= word - 1 {
			added += vertices[c.at<<6+bits.TrailingZeros64(word)].own
		}
	}
	return added
}

// absorbTwin merges into v a queued vertex with the same reach, if it knows one.
func (e *exactDegree) absorbTwin(v int32) {
	x := &e.vertices[v]
	recent := &e.recent[x.reach>>56]
	if other := &e.vertices[*recent]; other.reach == x.reach && other.prev != unqueued {
		e.dequeue(other)
		e.kill(*recent)
		x.own, x.twin, other.twin = x.own+other.own, other.twin, x.twin
	}
	*recent = v
}
