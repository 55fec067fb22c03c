package order

// eliminateFringe turns into elements, all at once, the vertices whose every
// neighbour has a long list and several times their degree, such as the columns
// of a program with long rows. Minimum degree would take them first anyway, but
// would go through each of those lists once for each of them.
func (m *MinDegree) eliminateFringe(g *Graph) {
	const ratio, longList = 3, 64
	nodes := m.nodes
	for v := range int32(len(nodes)) {
		n := &nodes[v]
		inFringe := n.weight > 0 && n.size > 0 && m.staging.first(v)
		for _, u := range g.Neighbours(v) {
			if inFringe = inFringe && nodes[u].size >= max(ratio*n.size, longList); !inFringe {
				break
			}
		}
		if inFringe {
			m.emit(v)
			n.elements = none
		}
	}
	if len(m.perm) == 0 {
		return
	}
	for v := range int32(len(nodes)) {
		if nodes[v].weight > 0 && nodes[v].size >= longList {
			m.adoptElements(v)
		}
	}
}

// adoptElements moves the fringe to the front of v's list, and finds v's exact
// degree. It uses prev to mark the variables that it has counted.
func (m *MinDegree) adoptElements(v int32) {
	nodes := m.nodes
	n := &nodes[v]
	list := m.list(n)
	for k, u := range list {
		if nodes[u].elements == none {
			list[k], list[n.elements] = list[n.elements], u
			n.elements++
		}
	}
	n.degree, n.prev = 0, v+1
	count := func(variables []int32) {
		for _, u := range variables {
			if other := &nodes[u]; other.prev != v+1 {
				other.prev = v + 1
				n.degree += other.weight
			}
		}
	}
	for _, e := range list[:n.elements] {
		count(m.list(&nodes[e]))
	}
	count(list[n.elements:])
}
