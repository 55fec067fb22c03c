package order

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// MinDegree orders by approximate minimum degree, the method of Amestoy, Davis
// and Duff. The zero value is ready to use and keeps its workspace. On a
// small graph it finds exact degrees instead, which is faster there.
//
// It eliminates on a quotient graph. An eliminated vertex becomes an element,
// which lists the variables of the clique that it left behind. A variable
// lists the elements that it belongs to, then the variables that it is still
// joined to by an original edge.
type MinDegree struct {
	nodes   []node
	members []chain
	pool    []int32 // the nodes' lists
	head    []int32 // the first variable of each degree
	bucket  []int32 // the first variable of each hash value
	perm    []int32
	staging staging
	exact   exactDegree

	least     int32 // no queued variable has a smaller degree
	remaining int32 // total weight of the variables
	stamp     int32 // above every mark of earlier steps
}

// node is a variable or, once eliminated, an element.
type node struct {
	start, size int32 // the list is pool[start:start+size]
	elements    int32 // how many of a variable's list are elements
	// weight is the number of columns in a variable, negated while it is in
	// the pivot's clique. It is zero for elements and merged variables.
	weight int32
	// degree bounds a variable's external degree, and is an element's weight.
	degree int32
	// next and prev link variables of one degree. Within the pivot's clique
	// they hold the next variable of the same hash value, and that value.
	next, prev int32
	// mark, less the stamp, is an element's weight outside the pivot's clique.
	mark int32
}

// absorbed is the mark of an element that another has swallowed.
const absorbed = 0

// chain links the vertices that have been merged into one variable.
type chain struct{ next, last int32 }

// Order stores an elimination order of g in perm: perm[k] is the k-th vertex.
func (m *MinDegree) Order(perm []int32, g *Graph) {
	if suitsExact(g) {
		m.exact.order(perm, g)
	} else {
		m.orderInStages(perm, g, nil)
	}
}

// Release leaves the workspace to a stock.
func (m *MinDegree) Release(s *vec.Stock) {
	vec.Release(s, &m.nodes)
	vec.Release(s, &m.members)
	vec.Release(s, &m.pool)
	vec.Release(s, &m.head)
	vec.Release(s, &m.bucket)
	vec.Release(s, &m.staging.vertices)
	vec.Release(s, &m.exact.sets)
	vec.Release(s, &m.exact.vertices)
	vec.Release(s, &m.exact.head)
}

// orderInStages is Order, but takes the vertices of each stage before those
// of the next. Nil puts all in one stage.
func (m *MinDegree) orderInStages(perm []int32, g *Graph, stage []int32) {
	m.perm = perm[:0]
	m.load(g)
	m.staging.reset(g.Len(), stage)
	m.eliminateFringe(g)
	for m.remaining > 0 {
		for _, v := range m.staging.advance() {
			if n := &m.nodes[v]; n.weight > 0 {
				m.enqueue(v, n)
			}
		}
		for m.staging.queued > 0 {
			m.eliminate(m.takeLeast())
		}
	}
	for v, limit := int32(0), denseDegree(g); len(m.perm) < len(perm); v++ {
		if len(g.Neighbours(v)) > limit {
			m.perm = append(m.perm, v)
		}
	}
}

// denseDegree returns the degree above which a vertex is set aside and ordered
// last. Updating such vertices would take quadratic time.
func denseDegree(g *Graph) int {
	n := max(g.Len(), 1)
	return max(40, int(5*math.Sqrt(float64(n))), 4*len(g.Adj)/n)
}

func (m *MinDegree) load(g *Graph) {
	n, limit := g.Len(), denseDegree(g)
	m.nodes, m.members = vec.Resize(m.nodes, n), vec.Resize(m.members, n)
	m.pool = append(slices.Grow(m.pool[:0], 2*len(g.Adj)+n), g.Adj...)
	m.remaining, m.stamp, m.least = 0, 2, 0
	for v := range int32(n) {
		size, weight := g.Ptr[v+1]-g.Ptr[v], g.Weight[v]
		if int(size) > limit {
			weight = 0
		}
		m.nodes[v] = node{start: g.Ptr[v], size: size, weight: weight, mark: 1}
		m.members[v] = chain{none, v}
		m.remaining += weight
	}
	for v := range m.nodes {
		degree := int32(0)
		for _, u := range g.Neighbours(int32(v)) {
			degree += m.nodes[u].weight
		}
		m.nodes[v].degree = degree
	}
	m.head = vec.Resize(m.head, int(m.remaining)+1)
	vec.Fill(m.head, none)
	buckets := 1
	for buckets < n && buckets < 1<<12 {
		buckets *= 2
	}
	m.bucket = vec.Resize(m.bucket, buckets)
	vec.Fill(m.bucket, none)
}

func (m *MinDegree) list(n *node) []int32 { return m.pool[n.start : n.start+n.size] }

func (m *MinDegree) enqueue(v int32, n *node) {
	first := m.head[n.degree]
	n.next, n.prev = first, none
	if first != none {
		m.nodes[first].prev = v
	}
	m.head[n.degree] = v
	m.least = min(m.least, n.degree)
	m.staging.queued++
}

func (m *MinDegree) dequeue(n *node) {
	if n.next != none {
		m.nodes[n.next].prev = n.prev
	}
	if n.prev != none {
		m.nodes[n.prev].next = n.next
	} else {
		m.head[n.degree] = n.next
	}
	m.staging.queued--
}

func (m *MinDegree) takeLeast() int32 {
	for m.head[m.least] == none {
		m.least++
	}
	p := m.head[m.least]
	m.dequeue(&m.nodes[p])
	return p
}

// eliminate turns the variable p into an element.
func (m *MinDegree) eliminate(p int32) {
	m.emit(p)
	clique := m.formClique(p)
	largest := m.measureElements(clique)
	for _, v := range clique {
		m.prune(v, p)
	}
	m.stamp += largest + 1
	m.mergeTwins(clique)
	m.requeue(p, clique)
	if m.stamp > math.MaxInt32/2 {
		for i := range m.nodes {
			m.nodes[i].mark = min(m.nodes[i].mark, 1)
		}
		m.stamp = 2
	}
}

// emit appends the vertices of the variable v to the order.
func (m *MinDegree) emit(v int32) {
	n := &m.nodes[v]
	m.remaining -= max(n.weight, -n.weight)
	n.weight = 0
	for ; v != none; v = m.members[v].next {
		m.perm = append(m.perm, v)
	}
}

// formClique makes p's list the variables that it reaches, directly or through
// elements, and absorbs those elements.
func (m *MinDegree) formClique(p int32) []int32 {
	pivot := &m.nodes[p]
	list := m.list(pivot)
	clique := list[:0] // without elements, the clique fits in place
	if pivot.elements > 0 {
		needed := len(list)
		for _, e := range list[:pivot.elements] {
			needed += int(m.nodes[e].size)
		}
		m.pool = slices.Grow(m.pool, needed)
		pivot.start = int32(len(m.pool))
		clique = m.pool[len(m.pool):]
		for _, e := range list[:pivot.elements] {
			clique = m.collect(clique, m.list(&m.nodes[e]))
			m.nodes[e].mark = absorbed
		}
	}
	clique = m.collect(clique, list[pivot.elements:])
	if pivot.elements > 0 {
		m.pool = m.pool[:len(m.pool)+len(clique)]
	}
	return clique
}

// collect appends to clique those of the variables that are not yet in it.
func (m *MinDegree) collect(clique, variables []int32) []int32 {
	nodes := m.nodes
	for _, v := range variables {
		if n := &nodes[v]; n.weight > 0 {
			n.weight = -n.weight
			clique = append(clique, v)
			if m.staging.open(v) {
				m.dequeue(n)
			}
		}
	}
	return clique
}

// measureElements marks each element that meets the clique with its weight
// outside the clique, and returns a bound on those weights.
func (m *MinDegree) measureElements(clique []int32) (largest int32) {
	nodes, stamp := m.nodes, m.stamp
	for _, v := range clique {
		n := &nodes[v]
		weight := n.weight
		for _, e := range m.pool[n.start : n.start+n.elements] {
			if element := &nodes[e]; element.mark >= stamp {
				element.mark += weight
			} else if element.mark != absorbed {
				element.mark = stamp + element.degree + weight
				largest = max(largest, element.degree)
			}
		}
	}
	return largest
}

// prune drops from v's list all that the new element p covers, adds p, and
// bounds v's degree outside the clique. A variable that is left with no other
// neighbour goes at once (mass elimination); the rest are hashed by their lists.
func (m *MinDegree) prune(v, p int32) {
	nodes, stamp := m.nodes, m.stamp
	n := &nodes[v]
	list := m.list(n)
	var kept, degree, hash int32
	for _, e := range list[:n.elements] {
		if outside := nodes[e].mark - stamp; outside > 0 {
			list[kept] = e
			kept, degree, hash = kept+1, min(degree+outside, m.remaining), hash+e
		} else {
			nodes[e].mark = absorbed // it lies within the clique: aggressive absorption
		}
	}
	elements := kept
	for _, u := range list[n.elements:] {
		if weight := nodes[u].weight; weight > 0 {
			list[kept] = u
			kept, degree, hash = kept+1, degree+weight, hash+u
		}
	}
	if kept == 0 {
		m.emit(v)
		return
	}
	// There is room for p: v lost p itself, or an element that p absorbed.
	list[kept] = list[elements]
	list[elements] = list[0]
	list[0] = p
	n.elements, n.size, n.degree = elements+1, kept+1, min(n.degree, degree)
	hash &= int32(len(m.bucket) - 1)
	n.next, n.prev, m.bucket[hash] = m.bucket[hash], hash, v
}

// mergeTwins joins the variables of the clique that have the same list into
// supervariables.
func (m *MinDegree) mergeTwins(clique []int32) {
	nodes := m.nodes
	for _, v := range clique {
		if nodes[v].weight == 0 {
			continue
		}
		u := m.bucket[nodes[v].prev]
		m.bucket[nodes[v].prev] = none
		for ; u != none && nodes[u].next != none; u = nodes[u].next {
			m.mergeInto(u)
		}
	}
}

// mergeInto merges into v its twins further along its hash chain.
func (m *MinDegree) mergeInto(v int32) {
	nodes := m.nodes
	n := &nodes[v]
	for _, x := range m.list(n)[1:] {
		nodes[x].mark = m.stamp
	}
	unmarked := func(x int32) bool { return nodes[x].mark != m.stamp }
	for before := n; before.next != none; {
		u := before.next
		twin := &nodes[u]
		if twin.size != n.size || !m.staging.together(u, v) || slices.ContainsFunc(m.list(twin)[1:], unmarked) {
			before = twin
			continue
		}
		n.weight, twin.weight, before.next = n.weight+twin.weight, 0, twin.next
		m.members[m.members[v].last].next = u
		m.members[v].last = m.members[u].last
	}
	m.stamp++
}

// requeue completes the element p and the degrees of its variables.
func (m *MinDegree) requeue(p int32, clique []int32) {
	nodes := m.nodes
	var size, total int32
	for _, v := range clique {
		if weight := nodes[v].weight; weight != 0 {
			clique[size] = v
			size, total = size+1, total-weight
		}
	}
	for _, v := range clique[:size] {
		n := &nodes[v]
		n.weight = -n.weight
		n.degree = min(n.degree+total, m.remaining) - n.weight
		if m.staging.open(v) {
			m.enqueue(v, n)
		}
	}
	nodes[p].size, nodes[p].degree, nodes[p].mark = size, total, 1
}

// staging admits the variables to the degree queues one stage at a time.
type staging struct {
	stage    []int32 // of each vertex; nil means one stage
	current  int32
	queued   int
	vertices []int32
	n        int32
}

func (s *staging) reset(n int, stage []int32) {
	s.stage, s.current, s.queued, s.n = stage, -1, 0, int32(n)
	s.vertices = vec.Resize(s.vertices, n)
}

// advance opens the next stage and returns its vertices.
func (s *staging) advance() []int32 {
	s.current++
	s.vertices = s.vertices[:0]
	for v := range s.n {
		if s.open(v) {
			s.vertices = append(s.vertices, v)
		}
	}
	return s.vertices
}

func (s *staging) first(v int32) bool { return s.stage == nil || s.stage[v] == 0 }

func (s *staging) open(v int32) bool { return s.stage == nil || s.stage[v] == s.current }

func (s *staging) together(u, v int32) bool { return s.stage == nil || s.stage[u] == s.stage[v] }
