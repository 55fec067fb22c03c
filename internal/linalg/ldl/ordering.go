package ldl

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/order"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// orderer chooses elimination orders.
type orderer struct {
	tree, rival tree

	peeler     order.Peeler
	minDegree  order.MinDegree
	dissection order.Dissection
	postponer  postponer
	merged     order.Graph // the graph with each pair as one vertex
	leader     []int32     // the first node of each vertex of merged
	vertex     []int32     // the vertex of each node
	sequence   []int32
	keys       []int64
}

// precedent is an order that a slightly different matrix can inherit.
type precedent struct {
	rank    []int32 // by label: 1 + the position in the remembered order, or 0
	entries float64 // in the remembered order's factor, per entry of its matrix
	work    float64 // likewise
}

// tinyOrder is the size up to which a matrix is as good as dense.
const tinyOrder = 12

// dissectionWork is the work of a factorisation, per entry of the graph, above
// which nested dissection is likely to repay its own time.
const dissectionWork = 3000

// cost weighs the work of a factorisation with that of storing L and solving with it.
func (t *tree) cost() float64 { return t.work + 200*t.entries }

// choose returns the tree of an order in which mates are adjacent. With a nil
// mate the values do not matter; otherwise a is equilibrated. The search
// leaves its workspace to the stock, if there is one.
func (o *orderer) choose(g *graph, a *Matrix, mate []int32, last *precedent, stock *vec.Stock) *tree {
	n, t := g.Len(), &o.tree
	t.perm = vec.Resize(t.perm, n)
	if n <= tinyOrder {
		for v := range t.perm {
			t.perm[v] = int32(v)
		}
		t.build(g)
		return t
	}
	if o.inherit(g, a, mate, last) {
		return t
	}
	merged := o.merge(g, mate)
	o.sequence = vec.Resize(o.sequence, merged.Len())
	if mate == nil {
		o.peelAndOrder(merged, t.perm)
	} else {
		o.minDegree.Order(o.sequence, merged)
	}
	o.peeler.Release(stock)
	o.minDegree.Release(stock)
	t.reserve(n, stock)
	o.expand(t, g, a, mate)
	if t.work > dissectionWork*float64(merged.Len()+len(merged.Adj)) {
		o.dissection.Order(o.sequence, merged)
		o.dissection.Release(stock)
		o.rival.reserve(n, stock)
		if o.expand(&o.rival, g, a, mate); o.rival.cost() < t.cost() {
			o.tree, o.rival = o.rival, o.tree
		}
	}
	o.rival.release(stock)
	vec.Release(stock, &o.sequence)
	last.remember(t, g, a, stock)
	return t
}

// peelAndOrder is minimum degree, after a quicker way with the vertices that allow it.
// work has an entry for each vertex.
func (o *orderer) peelAndOrder(g *order.Graph, work []int32) {
	rest := o.peeler.Peel(work, g)
	peeled := g.Len() - rest.Len()
	copy(o.sequence, work[:peeled])
	if tail := o.sequence[peeled:]; len(tail) > 0 {
		o.minDegree.Order(tail, rest)
		for k, v := range tail {
			tail[k] = work[peeled+int(v)]
		}
	}
}

// merge returns g with each pair contracted to a vertex, and sets leader.
func (o *orderer) merge(g *graph, mate []int32) *order.Graph {
	if mate == nil {
		return &g.Graph
	}
	o.vertex, o.leader = vec.Resize(o.vertex, g.Len()), o.leader[:0]
	for v, u := range mate {
		if u != none && int(u) < v {
			o.vertex[v] = o.vertex[u]
		} else {
			o.vertex[v], o.leader = int32(len(o.leader)), append(o.leader, int32(v))
		}
	}
	m, n := &o.merged, len(o.leader)
	m.Ptr, m.Weight, m.Adj = vec.Resize(m.Ptr, n+1), vec.Zeros(m.Weight, n), vec.Resize(m.Adj, len(g.Adj))[:0]
	o.sequence = vec.Resize(o.sequence, n)
	seen := o.sequence
	vec.Fill(seen, none)
	for k, leader := range o.leader {
		seen[k] = int32(k)
		for _, v := range [2]int32{leader, mate[leader]} {
			if v == none {
				break
			}
			m.Weight[k]++
			for _, u := range g.Neighbours(v) {
				if w := o.vertex[u]; seen[w] != int32(k) {
					seen[w], m.Adj = int32(k), append(m.Adj, w)
				}
			}
		}
		m.Ptr[k+1] = int32(len(m.Adj))
	}
	return m
}

// expand builds t from the order of the merged graph in o.sequence.
func (o *orderer) expand(t *tree, g *graph, a *Matrix, mate []int32) {
	t.perm = vec.Resize(t.perm, g.Len())[:0]
	for _, v := range o.sequence {
		if mate != nil {
			v = o.leader[v]
		}
		t.appendPair(v, mate)
	}
	o.finish(t, g, a, mate)
}

// finish makes the order in t.perm fit the values, and builds its tree.
func (o *orderer) finish(t *tree, g *graph, a *Matrix, mate []int32) {
	if mate != nil && a.Positive < a.Len() && a.isRoomy() {
		o.postponer.apply(t.perm, g, a, mate)
	}
	t.build(g)
}

// appendPair appends v to the order, and then its mate if it has one.
func (t *tree) appendPair(v int32, mate []int32) {
	t.perm = append(t.perm, v)
	if mate != nil && mate[v] != none {
		t.perm = append(t.perm, mate[v])
	}
}

func (p *precedent) remember(t *tree, g *graph, a *Matrix, stock *vec.Stock) {
	p.rank = vec.Take(stock, p.rank, int(a.Label[a.Len()-1])+1)
	clear(p.rank)
	for k, v := range t.perm {
		p.rank[a.Label[v]] = int32(k) + 1
	}
	size := float64(g.Len() + len(g.Adj))
	p.entries, p.work = t.entries/size, t.work/size
}

// orderingWork is the cost of a new ordering, in multiply-adds of a
// factorisation per entry of the matrix.
const orderingWork = 50

// inherit builds the tree from the remembered order, with new nodes last, and
// reports whether its counts are too close to the remembered ones for a new
// ordering to pay.
func (o *orderer) inherit(g *graph, a *Matrix, mate []int32, last *precedent) bool {
	if len(last.rank) == 0 {
		return false
	}
	rank := func(v int32) int64 {
		if label := int(a.Label[v]); label < len(last.rank) && last.rank[label] > 0 {
			return int64(last.rank[label])
		}
		return int64(len(last.rank)) + 1
	}
	n, strangers := int32(g.Len()), int32(0)
	for v := range n {
		if rank(v) > int64(len(last.rank)) {
			strangers++
		}
	}
	if strangers > n/32 {
		return false
	}
	o.keys = o.keys[:0]
	for v := range n {
		switch {
		case mate == nil || mate[v] == none:
			o.keys = append(o.keys, rank(v)<<32|int64(v))
		case v < mate[v]:
			o.keys = append(o.keys, max(rank(v), rank(mate[v]))<<32|int64(v))
		}
	}
	slices.Sort(o.keys)
	t := &o.tree
	t.perm = t.perm[:0]
	for _, key := range o.keys {
		t.appendPair(int32(key), mate)
	}
	o.finish(t, g, a, mate)
	size := float64(g.Len() + len(g.Adj))
	return t.entries/size <= 1.1*last.entries && t.work/size <= 1.2*last.work+orderingWork
}
