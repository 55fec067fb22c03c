package ldl

import "github.com/sqpkit/sqpkit/internal/linalg/vec"

// layOut builds the patterns of L and of the rest row by row, and points each
// row's matrix entries and updates at their places in val.
//
// Row i of L has the columns on the paths from its entries in the matrix up to
// i. Each of those columns updates (i, j) for every row j that it has above i.
func (l *light) layOut(g *graph, t *tree) {
	n, count := int32(len(t.perm)), int32(l.count)
	w := rowWalk{
		light: l, n: n, place: t.place, parent: t.parent, firstOfRest: n + l.Ptr[count],
		seen: t.spare(0), slot: t.spare(1), nextTarget: t.spare(2), reached: t.spare(3),
	}
	updates := int32(0)
	for k := range count {
		c := l.Ptr[k+1] - l.Ptr[k]
		w.slot[k], w.nextTarget[k], updates = n+l.Ptr[k]-1, updates, updates+c*(c-1)/2
	}
	vec.Fill(w.seen, none)
	vec.Fill(w.slot[count:], none)
	r := &l.rest
	for _, v := range t.perm {
		i := t.place[v]
		adj, source := g.edges(v)
		w.aimUpdates(w.reach(i, adj))
		w.aimEntries(i, adj, source)
		if i >= count {
			for _, j := range r.Ind[r.Ptr[i-count]:] {
				w.slot[count+j] = none
			}
			r.Ptr = append(r.Ptr, int32(len(r.Ind)))
		}
	}
}

// rowWalk is the state of [light.layOut]. Its slices are by position.
type rowWalk struct {
	*light
	n, firstOfRest int32 // where L and the rest start in val
	place, parent  []int32

	seen []int32 // the last row that reached a column
	// slot is the place in val of a light column's latest entry. For another
	// column it is that of the current row's entry, or none.
	slot       []int32
	nextTarget []int32
	reached    []int32
}

// reach appends the row i, whose node has the neighbours adj, to its light
// columns, and returns them.
func (w *rowWalk) reach(i int32, adj []int32) []int32 {
	seen, size := w.seen[:min(int(i), w.count)], 0
	for _, u := range adj {
		for k := w.place[u]; uint(k) < uint(len(seen)) && seen[k] != i; k = w.parent[k] {
			w.slot[k]++
			seen[k], w.reached[size], w.Ind[w.slot[k]-w.n] = i, k, i
			size++
		}
	}
	return w.reached[:size]
}

// aimUpdates finds the targets of the updates that the columns make in the current row.
func (w *rowWalk) aimUpdates(columns []int32) {
	slot := w.slot
	for _, k := range columns {
		above := w.Ind[w.Ptr[k] : slot[k]-w.n]
		targets := w.targets[w.nextTarget[k]:][:len(above)]
		w.nextTarget[k] += int32(len(above))
		for q, j := range above {
			at := slot[j]
			if at == none {
				at = w.extendRest(j)
			}
			targets[q] = at
		}
	}
}

// aimEntries finds the places of the matrix's entries in the row i.
func (w *rowWalk) aimEntries(i int32, adj, source []int32) {
	slot := w.slot[:i]
	for e, u := range adj {
		if j := w.place[u]; uint(j) < uint(len(slot)) {
			at := slot[j]
			if at == none {
				at = w.extendRest(j)
			}
			w.entryAt[source[e]] = at
		}
	}
}

// extendRest gives the current row of the rest an entry in the column j, and
// returns its place.
func (w *rowWalk) extendRest(j int32) int32 {
	size := len(w.rest.Ind)
	w.rest.Ind = w.rest.Ind[:size+1]
	w.rest.Ind[size], w.slot[j] = j-int32(w.count), w.firstOfRest+int32(size)
	return w.slot[j]
}
