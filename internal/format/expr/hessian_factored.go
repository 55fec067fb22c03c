package expr

import (
	"github.com/sqpkit/sqpkit/internal/linalg/outersum"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// longSquare is the length from which a linear term's square costs more to solve
	// with as a dense block than as an outer product.
	longSquare = 400
	// factoredGain is how much smaller than the dense block the outer products and
	// the other terms must be.
	factoredGain = 4
)

// factored forms a Hessian as a sparse matrix plus the outer products of a few long
// linear terms.
type factored struct {
	gradients *gradients
	rest      assembler
	weights   []float64 // of the terms in rest
	vectorOf  []int32   // each term's outer product, or −1 if it is in rest
	vectors   []span
	matrix    outersum.Matrix
}

// newFactored returns nil if there are no such terms, or they save little.
func newFactored(g *gradients, terms []curvature) assembler {
	net := g.p.net
	long := func(t curvature) bool {
		return t.a == t.b && !t.mirrored && net.degrees[t.a] <= 1 && g.of[t.a].len() >= longSquare
	}
	h, place := &factored{gradients: g}, map[Ref]int32{}
	var links []link
	var expanded, others int64
	for _, t := range terms {
		size := int64(g.of[t.a].len()) * int64(g.of[t.b].len())
		if !long(t) {
			others += size
		} else if _, seen := place[t.a]; !seen {
			place[t.a], expanded = int32(len(h.vectors)), expanded+size
			h.vectors, links = append(h.vectors, g.of[t.a]), append(links, link{span: g.of[t.a]})
		}
	}
	if len(links) == 0 {
		return nil
	}
	columns := int64(len(g.union(nil, links, net.n)))
	if factoredGain*int64(len(links)) > columns || factoredGain*others > min(expanded, columns*columns) {
		return nil
	}
	var rest []curvature
	for _, t := range terms {
		if long(t) {
			h.vectorOf = append(h.vectorOf, place[t.a])
		} else {
			h.vectorOf, rest = append(h.vectorOf, -1), append(rest, t)
		}
	}
	if h.rest = chooseAssembler(g, rest); h.rest == nil {
		return nil
	}
	h.weights = make([]float64, 0, len(rest))
	h.layOut()
	return h
}

// layOut gives the outer products their pattern.
func (h *factored) layOut() {
	u := &nlp.Sparse{Rows: len(h.vectors), Cols: h.gradients.p.net.n, Ptr: []int{0}}
	for _, v := range h.vectors {
		u.Ind = grow(u.Ind, v.len())
		for _, j := range h.gradients.col[v.lo:v.hi] {
			u.Ind = append(u.Ind, int(j))
		}
		u.Ptr = append(u.Ptr, len(u.Ind))
	}
	u.Val = make([]float64, len(u.Ind))
	h.matrix.U, h.matrix.Weights = u, make([]float64, u.Rows)
}

func (h *factored) assemble(weights []float64) nlp.Operator {
	m := &h.matrix
	clear(m.Weights)
	h.weights = h.weights[:0]
	for t, k := range h.vectorOf {
		if k < 0 {
			h.weights = append(h.weights, weights[t])
		} else {
			m.Weights[k] += weights[t]
		}
	}
	sparse := nlp.EntriesOf(h.rest.assemble(h.weights)) // which updates the gradients
	for k, v := range h.vectors {
		if _, values := m.U.Row(k); m.Weights[k] == 0 {
			clear(values) // they may be undefined
		} else {
			copy(values, h.gradients.val[v.lo:v.hi])
		}
	}
	m.S = sparse
	return m
}
