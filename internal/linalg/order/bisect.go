package order

import (
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// weighted is a graph whose edges may stand for several.
type weighted struct {
	Graph
	strength []int32 // of each edge; nil means 1
}

// bisector finds vertex separators by the multilevel method: it contracts the
// graph until it is small, cuts that, and improves the cut at each level on
// the way back.
type bisector struct {
	levels  []*level
	refiner refiner
	rng     rand.PCG

	mate, slot, queue []int32
	side, trial       []side
}

// level is a contracted graph.
type level struct {
	weighted
	image []int32 // the vertex that each one of the finer graph has become
}

const (
	coarsest = 60 // vertices at which contraction stops
	seeds    = 4  // cuts tried on the coarsest graph
)

// bisect returns the side of each vertex. The result lasts until the next call.
func (b *bisector) bisect(g *weighted) []side {
	b.rng.Seed(1, 2)
	b.side, b.trial = vec.Resize(b.side, g.Len()), vec.Resize(b.trial, g.Len())
	b.descend(g, 0, g.totalWeight())
	return b.side
}

// descend leaves a cut of g in b.side.
func (b *bisector) descend(g *weighted, depth int, total int32) {
	if depth == len(b.levels) {
		b.levels = append(b.levels, new(level))
	}
	coarse := b.levels[depth]
	if g.Len() <= coarsest || b.match(g, coarse, 2*total/coarsest+2) > g.Len()*9/10 {
		b.firstCut(&g.Graph, total)
		return
	}
	b.contract(g, coarse)
	b.descend(&coarse.weighted, depth+1, total)
	for v := g.Len() - 1; v >= 0; v-- { // in place, since image[v] ≤ v
		b.side[v] = b.side[coarse.image[v]]
	}
	b.refiner.refine(&g.Graph, b.side[:g.Len()])
}

// match pairs vertices across strong edges, into pairs no heavier than limit.
// It fills coarse.image and returns the number of coarse vertices.
func (b *bisector) match(g *weighted, coarse *level, limit int32) int {
	n := int32(g.Len())
	b.mate, coarse.image = vec.Resize(b.mate, int(n)), vec.Resize(coarse.image, int(n))
	mate := b.mate
	vec.Fill(mate, none)
	// Shuffling within windows avoids the bias of the given numbering, which
	// contracts a grid along one axis, and keeps most of its locality.
	const window = 64
	for first := int32(0); first < n; first += window {
		random := b.rng.Uint64()
		step, start := int32(random%window)|1, int32(random>>32%window)
		for k := range int32(window) {
			if v := first + (start+k*step)%window; v < n && mate[v] == none {
				u := g.strongestFree(v, mate, limit)
				mate[v], mate[u] = u, v
			}
		}
	}
	count := int32(0)
	for v, u := range mate {
		if int(u) >= v {
			coarse.image[v], coarse.image[u] = count, count
			count++
		}
	}
	return int(count)
}

// strongestFree returns the unmatched neighbour with the strongest edge for
// its weight, or v if none is light enough.
func (g *weighted) strongestFree(v int32, mate []int32, limit int32) int32 {
	best, bestStrength, bestWeight := v, int64(0), int64(1)
	limit -= g.Weight[v]
	for p := g.Ptr[v]; p < g.Ptr[v+1]; p++ {
		u := g.Adj[p]
		if mate[u] != none || g.Weight[u] > limit {
			continue
		}
		if g.strength == nil {
			return u
		}
		if s, w := int64(g.strength[p]), int64(g.Weight[u]); s*bestWeight > bestStrength*w {
			best, bestStrength, bestWeight = u, s, w
		}
	}
	return best
}

// contract builds the graph of the matched pairs.
func (b *bisector) contract(g *weighted, coarse *level) {
	adj, strength := vec.Resize(coarse.Adj, len(g.Adj)), vec.Resize(coarse.strength, len(g.Adj))
	coarse.Ptr, coarse.Weight = vec.Resize(coarse.Ptr, g.Len()+1)[:1], vec.Resize(coarse.Weight, g.Len())[:0]
	b.slot = vec.Resize(b.slot, g.Len())
	slot, image, end := b.slot, coarse.image, int32(0) // slot is where a neighbour last went in adj
	vec.Fill(slot, none)
	for first, second := range b.mate {
		if int(second) < first {
			continue
		}
		begin, self, weight := end, image[first], int32(0)
		for v := int32(first); ; v = second {
			weight += g.Weight[v]
			for p := g.Ptr[v]; p < g.Ptr[v+1]; p++ {
				u, s := image[g.Adj[p]], int32(1)
				if g.strength != nil {
					s = g.strength[p]
				}
				if at := slot[u]; at >= begin {
					strength[at] += s
				} else if u != self {
					slot[u], adj[end], strength[end] = end, u, s
					end++
				}
			}
			if v == second {
				break
			}
		}
		coarse.Ptr, coarse.Weight = append(coarse.Ptr, end), append(coarse.Weight, weight)
	}
	coarse.Adj, coarse.strength = adj[:end], strength[:end]
}

// firstCut leaves in b.side the best of a few grown and refined cuts.
func (b *bisector) firstCut(g *Graph, total int32) {
	trial := b.trial[:g.Len()]
	var best load
	for k := range seeds {
		b.grow(g, trial, int32(b.rng.Uint64()%uint64(g.Len())), total)
		if got := b.refiner.refine(g, trial); k == 0 || got.cost() < best.cost() {
			best = got
			copy(b.side, trial)
		}
	}
}

// grow spreads the left side breadth first from seed until it balances the
// right. Its frontier is the separator.
func (b *bisector) grow(g *Graph, side []side, seed, total int32) {
	vec.Fill(side, right)
	queue, weights := b.queue[:0], load{right: total}
	reach := func(v int32) {
		if side[v] == right {
			side[v], queue = separator, append(queue, v)
			weights[right] -= g.Weight[v]
		}
	}
	for k := 0; weights[left] < weights[right]; k++ {
		for ; k == len(queue); seed = (seed + 1) % int32(g.Len()) { // a new component
			reach(seed)
		}
		v := queue[k]
		side[v] = left
		weights[left] += g.Weight[v]
		for _, u := range g.Neighbours(v) {
			reach(u)
		}
	}
	b.queue = queue
}
