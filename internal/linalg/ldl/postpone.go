package ldl

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// postponer moves each weak row behind a strong variable whose elimination
// fills its diagonal. A variable can do that for one row only, so the rows in
// any leading part of the order must have a matching into its variables.
//
// This plans the delays that the numeric phase would otherwise discover. It
// costs much less fill than ordering such pairs as units, because the partners
// are chosen knowing the order.
type postponer struct {
	g       *graph
	a       *Matrix
	least   float64 // the smallest entry that serves
	partner []int32 // or unmatched, or outside
	seen    []int32
	from    []int32
	queue   []int32
	old     []int32
	fixed   []bool
}

const (
	unmatched = none
	outside   = -2 // not reached yet, or with no part to play
)

// fillingEntry is the least entry whose square, which is what it adds to the
// row's diagonal, makes a pivot.
const fillingEntry = 0.15

// searchLimit bounds the edges that one search follows beyond its first node.
// Giving up only postpones a row further.
const searchLimit = 100

// apply changes the order perm of the equilibrated matrix a. Nodes with a mate
// stay as they are, and so do rows that no variable can serve: they depend on
// others, and would only pile up at the end.
func (p *postponer) apply(perm []int32, g *graph, a *Matrix, mate []int32) {
	p.reset(perm, g, a, fillingEntry)
	for v := range int32(len(perm)) {
		p.fixed[v] = mate[v] != none || a.isRow(v) != a.isWeak(v)
	}
	p.reorder(perm)
}

// applyStatic is apply for static pivots, which need only be nonzero: every variable can
// serve, across a smaller entry, and only equality rows need one. It reports whether there
// are any.
func (p *postponer) applyStatic(perm []int32, g *graph, a *Matrix) (equalities bool) {
	p.reset(perm, g, a, usableEntry)
	for v := range int32(len(perm)) {
		p.fixed[v] = a.isRow(v) && -a.Diag[v] > inequalityDiagonal
		equalities = equalities || a.isRow(v) && !p.fixed[v]
	}
	if equalities {
		p.reorder(perm)
	}
	return equalities
}

func (p *postponer) reset(perm []int32, g *graph, a *Matrix, least float64) {
	n := len(perm)
	p.g, p.a, p.least, p.old = g, a, least, append(p.old[:0], perm...)
	p.partner, p.seen, p.from = vec.Resize(p.partner, n), vec.Resize(p.seen, n), vec.Resize(p.from, n)
	p.fixed = vec.Resize(p.fixed, n)
}

func (p *postponer) reorder(perm []int32) {
	// The second sweep repeats the first without its failures. If that should
	// leave others, the order stays as it was.
	for range 2 {
		if p.sweep(perm) {
			return
		}
	}
	copy(perm, p.old)
}

// sweep writes the new order, and reports whether every row found its place.
// It fixes those that did not.
func (p *postponer) sweep(perm []int32) bool {
	vec.Fill(p.partner, outside)
	vec.Fill(p.seen, none)
	perm = perm[:0]
	waiting := 0
	for _, v := range p.old {
		switch {
		case p.fixed[v]:
			perm = append(perm, v)
		case p.a.isRow(v):
			if p.partner[v] = unmatched; p.augment(v) != none {
				perm = append(perm, v)
			} else {
				waiting++
			}
		default:
			if perm, p.partner[v] = append(perm, v), unmatched; waiting > 0 {
				if row := p.augment(v); row != none {
					perm, waiting = append(perm, row), waiting-1
				}
			}
		}
	}
	for v := p.a.Positive; v < len(p.old); v++ {
		p.fixed[v] = p.fixed[v] || p.partner[v] == unmatched
	}
	return waiting == 0
}

// augment matches root along an alternating path through the nodes reached so
// far. It returns the other node that gained a partner, or none.
func (p *postponer) augment(root int32) int32 {
	p.queue = append(p.queue[:0], root)
	budget := searchLimit + len(p.g.Neighbours(root))
	for k := 0; k < len(p.queue); k++ {
		adj, source := p.g.edges(p.queue[k])
		if budget -= len(adj); budget < 0 {
			break
		}
		for e, u := range adj {
			if p.partner[u] == outside || p.seen[u] == root || p.a.isRow(u) == p.a.isRow(root) ||
				math.Abs(p.a.Val[source[e]]) < p.least {
				continue
			}
			if p.seen[u], p.from[u] = root, p.queue[k]; p.partner[u] == unmatched {
				flip(p.partner, p.from, u)
				return u
			}
			p.queue = append(p.queue, p.partner[u])
		}
	}
	return none
}
