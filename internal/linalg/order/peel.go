package order

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// Peeler eliminates vertices while any has at most two neighbours. Minimum degree would
// take them first too, but they need no quotient graph: each leaves at most one edge, which
// takes its place in its neighbours' lists. Chains, such as stages in time, go entirely, and
// from both ends, which halves the depth of their tree. The zero value is ready to use.
type Peeler struct {
	ptr    []int32    // the graph's
	adj    []int32    // the list of v is adj[ptr[v]:][:degree[v]]
	degree []int32    // or hub, or gone
	fill   [][2]int32 // the new edges between hubs
	// The vertices that are due: leaves, which cause no fill, and those with two neighbours.
	leaves, links fifo
	block         []int32

	perm []int32
	rest Graph
}

type fifo struct {
	vertices []int32
	next     int
}

const (
	// A vertex with more than longestList neighbours is a hub. Its list is brought up to date
	// only at the end, since searching it each time would take quadratic time.
	longestList = 32
	hub, gone   = longestList + 1, -1
	// leastPeeled is the inverse of the share of the vertices that is worth a new graph.
	leastPeeled = 16
)

// Peel stores in perm the vertices that it eliminates, in order, and then the others. It returns
// the graph that is left, whose vertex k is perm[g.Len()-rest.Len()+k], or g if little has gone.
func (p *Peeler) Peel(perm []int32, g *Graph) (rest *Graph) {
	if p.perm = perm[:0]; hasShortList(g) {
		p.load(g)
		for v := p.pop(); v != none; v = p.pop() {
			p.eliminate(v)
		}
	}
	if leastPeeled*len(p.perm) <= g.Len() {
		for v := range perm {
			perm[v] = int32(v)
		}
		return g
	}
	p.mendHubs(g)
	p.compact(g)
	return &p.rest
}

// Release leaves the workspace, and the graph that was left, to a stock.
func (p *Peeler) Release(s *vec.Stock) { vec.Release(s, &p.block) }

func hasShortList(g *Graph) bool {
	for v, end := range g.Ptr[1:] {
		if end-g.Ptr[v] <= 2 {
			return true
		}
	}
	return false
}

func (p *Peeler) load(g *Graph) {
	n := g.Len()
	p.block = vec.Resize(p.block, 3*n+1+len(g.Adj))
	p.ptr, p.degree, p.adj, p.fill = g.Ptr, p.block[:n], p.block[3*n+1:], p.fill[:0]
	p.leaves, p.links = fifo{vertices: p.block[n : n : 2*n]}, fifo{vertices: p.block[2*n : 2*n : 3*n+1]}
	copy(p.adj, g.Adj)
	for v := range int32(n) {
		degree := min(g.Ptr[v+1]-g.Ptr[v], hub)
		if p.degree[v] = degree; degree <= 1 {
			p.leaves.push(v)
		} else if degree == 2 {
			p.links.push(v)
		}
	}
}

func (f *fifo) push(v int32) { f.vertices = append(f.vertices, v) }

// pop returns the next vertex to eliminate, or none.
func (p *Peeler) pop() int32 {
	for {
		f := &p.leaves
		if f.next == len(f.vertices) {
			if f = &p.links; f.next == len(f.vertices) {
				return none
			}
		}
		v := f.vertices[f.next]
		if f.next++; p.degree[v] != gone {
			return v
		}
	}
}

func (p *Peeler) list(v int32) []int32 { return p.adj[p.ptr[v]:][:p.degree[v]] }

func (p *Peeler) eliminate(v int32) {
	list := p.list(v)
	p.perm, p.degree[v] = append(p.perm, v), gone
	if len(list) == 1 {
		p.replace(list[0], v, none)
	} else if len(list) == 2 {
		a, b := list[0], list[1]
		if p.degree[a] == hub && p.degree[b] == hub {
			if edge := [2]int32{a, b}; len(p.fill) == 0 || p.fill[len(p.fill)-1] != edge {
				p.fill = append(p.fill, edge)
			}
			return
		}
		p.replace(a, v, b)
		p.replace(b, v, a)
	}
}

// replace takes v out of u's list, and puts w there unless that is none or there already.
func (p *Peeler) replace(u, v, w int32) {
	if p.degree[u] == hub {
		return
	}
	list, at, isNew := p.list(u), 0, w != none
	for k, x := range list {
		if x == v {
			at = k
		}
		if x == w {
			isNew = false
		}
	}
	if isNew {
		list[at] = w
		return
	}
	list[at] = list[len(list)-1]
	if p.degree[u]--; p.degree[u] == 1 {
		p.leaves.push(u)
	} else if p.degree[u] == 2 {
		p.links.push(u)
	}
}

// mendHubs brings the hubs' lists up to date, but for repeats. None has grown, since each new
// edge stands for an old one. It leaves the length of every list in the storage of links.
func (p *Peeler) mendHubs(g *Graph) {
	length := p.links.vertices[:g.Len()]
	add := func(u, w int32) { p.adj[p.ptr[u]+length[u]], length[u] = w, length[u]+1 }
	hubs := false
	for v, degree := range p.degree {
		if length[v] = degree; degree != hub {
			continue
		}
		length[v], hubs = 0, true
		for _, u := range g.Neighbours(int32(v)) {
			if p.degree[u] == hub {
				add(int32(v), u)
			}
		}
	}
	for v := int32(0); hubs && int(v) < len(length); v++ {
		if p.degree[v] == hub || p.degree[v] == gone {
			continue
		}
		for _, u := range p.list(v) {
			if p.degree[u] == hub {
				add(u, v)
			}
		}
	}
	for _, edge := range p.fill {
		add(edge[0], edge[1])
		add(edge[1], edge[0])
	}
}

// compact renumbers the vertices that are left, and builds their graph in place.
func (p *Peeler) compact(g *Graph) {
	n, peeled := g.Len(), len(p.perm)
	length, renamed, seen := p.links.vertices[:n+1], p.leaves.vertices[:n], p.degree
	for v, degree := range p.degree {
		if degree != gone {
			renamed[v], p.perm = int32(len(p.perm)-peeled), append(p.perm, int32(v))
		}
	}
	vertices := p.perm[peeled:]
	vec.Fill(seen, none)
	adj := p.adj[:0]
	for k, v := range vertices {
		list := p.adj[p.ptr[v]:][:length[v]]
		length[k] = int32(len(adj))
		for _, u := range list {
			if seen[u] != v {
				seen[u], adj = v, append(adj, renamed[u])
			}
		}
	}
	length[len(vertices)] = int32(len(adj))
	for k, v := range vertices {
		seen[k] = g.Weight[v]
	}
	p.rest = Graph{Ptr: slices.Clip(length[:len(vertices)+1]), Adj: adj, Weight: seen[:len(vertices)]}
}
