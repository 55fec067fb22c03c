package ldl

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// layOut builds the pattern of the rest row by row, and points the matrix's entries and the
// blocks' updates at their places in val.
func (r *reduction) layOut(g *graph, a *Matrix) {
	w := blockWalk{reduction: r, n: int32(a.Len()), firstOfRest: int32(r.nodes())}
	w.number(a)
	w.index()
	r.entryAt, w.slot = vec.Resize(r.entryAt, len(a.Ind)), make([]int32, w.n)
	vec.Fill(w.slot, none)
	rest := &r.rest
	rest.Ptr, rest.Ind = vec.Zeros(rest.Ptr, rest.Len()+1)[:1], vec.Resize(rest.Ind, len(a.Ind))[:0]
	for _, v := range w.order {
		w.aimUpdates(v)
		adj, source := g.edges(v)
		for e, u := range adj {
			if w.place[u] < w.place[v] {
				r.entryAt[source[e]] = w.slotOf(u)
			}
		}
		if k := w.place[v] - w.firstOfRest; k >= 0 {
			for _, j := range rest.Ind[rest.Ptr[k]:] {
				w.slot[rest.Label[j]] = none
			}
			rest.Ptr = append(rest.Ptr, int32(len(rest.Ind)))
		}
	}
	r.val = vec.Resize(r.val, int(w.restValues)+len(rest.Ind))
	columns, split := r.val[int(w.n)+len(r.pairs):w.restValues], r.ptr[len(r.singles)]
	r.couplings, r.underSingles, rest.Val = r.val[w.n:][:len(r.pairs)], columns[:split], r.val[w.restValues:]
	r.underPairs = kernel.Pairs{Nodes: r.pairs, Ptr: r.ptr[len(r.singles):], Ind: r.ind, Val: columns[split:]}
}

// blockWalk is the state of [reduction.layOut].
type blockWalk struct {
	*reduction
	n, firstOfRest int32   // the nodes, and those in blocks
	restValues     int32   // where the rest starts in val
	order, place   []int32 // the node at each position, and the inverse

	// The blocks that have an entry in node v are members[start[v]:start[v+1]].
	start, members []int32
	next           []int32 // by block: how many of its entries have been walked
	nextTarget     []int32
	// slot is, by node, the place in val of the current row's entry in that column. For
	// a node of the rest it may be none.
	slot []int32
}

// number puts the blocks first, and the rest after them in its old order.
func (w *blockWalk) number(a *Matrix) {
	w.order, w.place = append(make([]int32, 0, w.n), w.singles...), make([]int32, w.n)
	for _, pair := range w.pairs {
		w.order = append(w.order, pair[0], pair[1])
	}
	vec.Fill(w.place, none)
	for k, v := range w.order {
		w.place[v] = int32(k)
	}
	rest := &w.rest
	rest.Positive = 0
	for v := range w.n {
		if w.place[v] == none {
			if w.place[v], w.order = int32(len(w.order)), append(w.order, v); !a.isRow(v) {
				rest.Positive++
			}
		}
	}
	w.variables = a.Positive - rest.Positive
	rest.Label = append(rest.Label[:0], w.order[w.firstOfRest:]...)
	rest.Diag, rest.Floor = vec.Resize(rest.Diag, len(rest.Label)), vec.Resize(rest.Floor, len(rest.Label))
}

// index lists the blocks of each node, and sizes the targets.
func (w *blockWalk) index() {
	count := len(w.ptr) - 1
	start := make([]int32, w.n+2)
	for _, v := range w.ind {
		start[v+2]++
	}
	for v := range w.n {
		start[v+2] += start[v+1]
	}
	w.members, w.next, w.nextTarget = make([]int32, len(w.ind)), make([]int32, count), make([]int32, count)
	updates := 0
	for b := range count {
		pattern := w.ind[w.ptr[b]:w.ptr[b+1]]
		w.nextTarget[b], updates = int32(updates), updates+triangle(len(pattern)-1)
		for _, v := range pattern {
			w.members[start[v+1]] = int32(b)
			start[v+1]++
		}
	}
	w.start, w.targets = start, vec.Resize(w.targets, updates)
	w.restValues = w.n + int32(len(w.pairs)+2*len(w.ind)) - w.ptr[len(w.singles)]
}

// aimUpdates makes v the next entry of each of its blocks, whose patterns so end up in order
// of position, and finds the targets of their updates in its row.
func (w *blockWalk) aimUpdates(v int32) {
	singles := int32(len(w.singles))
	if k := w.place[v] - singles; k >= 0 && w.place[v] < w.firstOfRest && k%2 == 1 {
		w.slot[w.pairs[k/2][0]] = w.n + k/2
	}
	members, columns := w.members[w.start[v]:w.start[v+1]], w.n+int32(len(w.pairs))
	for _, b := range members {
		p := w.ptr[b] + w.next[b]
		if w.ind[p] = v; b < singles {
			w.slot[w.singles[b]] = columns + p
			continue
		}
		pair, at := w.pairs[b-singles], columns+2*p-w.ptr[singles]
		w.slot[pair[0]], w.slot[pair[1]] = at, at+1
	}
	for _, b := range members {
		above := w.ind[w.ptr[b]:][:w.next[b]]
		targets := w.targets[w.nextTarget[b]:][:len(above)]
		for k, u := range above {
			targets[k] = w.slotOf(u)
		}
		w.next[b]++
		w.nextTarget[b] += int32(len(above))
	}
}

// slotOf returns the place of the current row's entry in column u, which it adds to the
// rest if need be.
func (w *blockWalk) slotOf(u int32) int32 {
	if w.slot[u] == none {
		w.slot[u] = w.restValues + int32(len(w.rest.Ind))
		w.rest.Ind = append(w.rest.Ind, w.place[u]-w.firstOfRest)
	}
	return w.slot[u]
}
