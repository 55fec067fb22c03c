package order

import "github.com/sqpkit/sqpkit/internal/linalg/vec"

// side is where a vertex lies. No edge joins left to right.
type side uint8

const (
	left side = iota
	right
	separator
)

// load is the weight on each side.
type load [3]int32

// cost is the separator's weight, with a penalty for imbalance that is mild
// near an even cut and without bound as a side empties.
func (l load) cost() float64 {
	a, b := float64(l[left])+1, float64(l[right])+1
	return (float64(l[separator]) + 0.5) * (a + b) * (a + b) / (a * b)
}

// refiner shrinks a separator by local search in the manner of Fiduccia and
// Mattheyses. A move takes a vertex from the separator to one side, and pulls
// its neighbours on the other side into the separator.
type refiner struct {
	g       *Graph
	side    []side
	load    load
	members []int32 // the separator
	gains   heap
	history []change
}

// change records that a vertex left a side.
type change struct {
	vertex int32
	from   side
}

// refine improves the cut with passes towards each side in turn.
func (r *refiner) refine(g *Graph, side []side) load {
	r.g, r.side, r.load, r.members = g, side, load{}, r.members[:0]
	r.gains.place = vec.Resize(r.gains.place, g.Len())
	for v, s := range side {
		r.load[s] += g.Weight[v]
		if s == separator {
			r.members = append(r.members, int32(v))
		}
	}
	to := left
	if r.load[right] < r.load[left] {
		to = right
	}
	const maxPasses = 8
	for pass, idle := 0, 0; pass < maxPasses && idle < 2; pass, to = pass+1, to^1 {
		if idle++; r.pass(to) {
			idle = 0
		}
	}
	return r.load
}

// pass makes the best move again and again, even at a loss, and then returns to
// the best cut that it saw. It reports whether that is a clear gain.
func (r *refiner) pass(to side) bool {
	r.gains.items, r.history = r.gains.items[:0], r.history[:0]
	for _, v := range r.members {
		r.gains.push(v, r.gain(v, to))
	}
	start := r.load.cost()
	best, bestCost, keep := r.load, start, 0
	patience := min(2*len(r.members)+4, 300)
	for since := 0; since < patience && len(r.gains.items) > 0; since++ {
		r.move(r.gains.pop(), to)
		if cost := r.load.cost(); cost < bestCost {
			best, bestCost, keep, since = r.load, cost, len(r.history), 0
		} else if cost > 1.5*bestCost && since > 8 {
			break
		}
	}
	for k := len(r.history) - 1; k >= keep; k-- {
		r.side[r.history[k].vertex] = r.history[k].from
	}
	r.load = best
	for _, c := range r.history[:keep] {
		if c.from != separator {
			r.members = append(r.members, c.vertex)
		}
	}
	kept := r.members[:0]
	for _, v := range r.members {
		if r.side[v] == separator {
			kept = append(kept, v)
		}
	}
	r.members = kept
	return bestCost < 0.995*start
}

// gain returns the weight that the separator loses if v moves.
func (r *refiner) gain(v int32, to side) int32 {
	gain := r.g.Weight[v]
	for _, u := range r.g.Neighbours(v) {
		if r.side[u] == to^1 {
			gain -= r.g.Weight[u]
		}
	}
	return gain
}

func (r *refiner) move(v int32, to side) {
	r.put(v, to)
	g, side := r.g, r.side
	for _, u := range g.Neighbours(v) {
		if side[u] != to^1 {
			continue
		}
		gain := g.Weight[u]
		for _, w := range g.Neighbours(u) {
			switch side[w] {
			case separator:
				r.gains.raise(w, g.Weight[u])
			case to ^ 1:
				gain -= g.Weight[w]
			}
		}
		r.put(u, separator)
		r.gains.push(u, gain)
	}
}

func (r *refiner) put(v int32, to side) {
	from := r.side[v]
	r.history = append(r.history, change{v, from})
	r.load[from] -= r.g.Weight[v]
	r.load[to] += r.g.Weight[v]
	r.side[v] = to
}

// heap yields the vertex of largest gain. Among equals it favours the latest,
// which keeps the moves in one neighbourhood.
type heap struct {
	items []item
	place []int32 // of each vertex in items
}

type item struct{ gain, vertex int32 }

func (h *heap) set(k int32, it item) { h.items[k], h.place[it.vertex] = it, k }

func (h *heap) push(v, gain int32) {
	h.items = append(h.items, item{})
	h.lift(int32(len(h.items)-1), item{gain, v})
}

func (h *heap) raise(v, by int32) {
	k := h.place[v]
	h.lift(k, item{h.items[k].gain + by, v})
}

// lift puts it at k or above.
func (h *heap) lift(k int32, it item) {
	for ; k > 0 && h.items[(k-1)/2].gain <= it.gain; k = (k - 1) / 2 {
		h.set(k, h.items[(k-1)/2])
	}
	h.set(k, it)
}

func (h *heap) pop() int32 {
	n := int32(len(h.items) - 1)
	top, last, k := h.items[0].vertex, h.items[n], int32(0)
	for child := int32(1); child < n; k, child = child, 2*child+1 {
		if child+1 < n && h.items[child+1].gain > h.items[child].gain {
			child++
		}
		if h.items[child].gain <= last.gain {
			break
		}
		h.set(k, h.items[child])
	}
	h.set(k, last)
	h.items = h.items[:n]
	return top
}
