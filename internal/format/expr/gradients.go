package expr

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// longRow is the length from which a row without gaps repays a vector kernel.
const longRow = 16

// span is a range of entries in a store of sparse rows.
type span struct{ lo, hi int32 }

func (s span) len() int { return int(s.hi - s.lo) }

// link adds a multiple of one sparse row to another. The multiple is a product
// of two numbers, given by their places: a weight, which may be zero, and a
// factor.
type link struct {
	weight, factor int32
	span
}

// gradients holds the sparse gradients of some quantities, each a combination
// of earlier ones. Jacobian and Hessian are both built from them.
type gradients struct {
	p   *Problem
	of  []span // each quantity's entries
	col []int32
	val []float64

	varying []gradientRow // those that depend on x
	links   []link

	dense []float64 // the row being summed; zero between rows
	seen  []bool    // its pattern; false between rows
}

// gradientRow is one gradient's entries. Its links end at linkEnd.
type gradientRow struct {
	span
	linkEnd int32
	affine  bool
}

// newGradients prepares the gradients of the marked quantities, and marks those
// they need. It returns nil if they are too full.
func newGradients(p *Problem, marked []bool) *gradients {
	net, n := p.net, p.net.n
	rows, links := 0, 0
	for r := len(marked) - 1; r >= n; r-- {
		if marked[r] {
			rows++
			net.chainRule(Ref(r), func(_, _ int32, a Ref) { marked[a] = true; links++ })
		}
		if links > p.budget {
			return nil
		}
	}
	g := &gradients{
		p: p, of: make([]span, len(marked)), col: make([]int32, n, n+links),
		varying: make([]gradientRow, 0, rows), links: make([]link, 0, links),
		dense: make([]float64, n), seen: make([]bool, n),
	}
	for j := range int32(n) {
		g.of[j], g.col[j] = span{j, j + 1}, j
	}
	if !g.findPatterns(marked) {
		return nil
	}
	g.val = make([]float64, len(g.col))
	vec.Fill(g.val[:n], 1)
	g.settleAffine()
	return g
}

// findPatterns lays out the marked rows, and reports whether the work of
// computing them fits the budget.
func (g *gradients) findPatterns(marked []bool) bool {
	net, work := g.p.net, 0
	for r := net.n; r < len(marked); r++ {
		if !marked[r] {
			continue
		}
		start, lo := len(g.links), len(g.col)
		net.chainRule(Ref(r), func(weight, factor int32, a Ref) {
			g.links = append(g.links, link{weight, factor, g.of[a]})
			work += g.of[a].len()
		})
		if work > g.p.budget {
			return false
		}
		g.col = g.union(g.col, g.links[start:], net.n)
		g.of[r] = span{int32(lo), int32(len(g.col))}
		// The coefficients of an affine quantity with units in it may be parameters.
		fixed := net.degrees[r] <= 1 && (net.data == 0 || net.quantities[r].level == 0)
		g.varying = append(g.varying, gradientRow{g.of[r], int32(len(g.links)), fixed})
	}
	return true
}

// chainRule lists the terms of ∇r = Σ memory[weight]·coefs[factor]·∇a. The
// units in a sum are expanded in place, so they need no rows of their own.
func (net *Network) chainRule(r Ref, term func(weight, factor int32, a Ref)) {
	expand := func(unit *quantity, factor int32) {
		for _, d := range net.kernels[unit.kernel].first {
			term(unit.at+int32(d.at)*unit.stride, factor, net.operands[int(unit.lo)+d.i])
		}
	}
	q := &net.quantities[r]
	if q.kernel != 0 {
		expand(q, one)
		return
	}
	for k := q.lo; k < q.hi; k++ {
		if a := net.operands[k]; int(a) >= net.n && net.quantities[a].kernel != 0 {
			expand(&net.quantities[a], k)
		} else {
			term(one, k, a)
		}
	}
}

// settleAffine computes the rows of affine quantities once and for all.
func (g *gradients) settleAffine() {
	rows, links, start := g.varying, g.links, int32(0)
	g.varying, g.links = rows[:0], links[:0]
	for _, row := range rows {
		own := links[start:row.linkEnd]
		if start = row.linkEnd; row.affine {
			g.compute(row.span, own)
			continue
		}
		g.links = append(g.links, own...)
		g.varying = append(g.varying, gradientRow{span: row.span, linkEnd: int32(len(g.links))})
	}
}

// union appends the sorted columns of the links' rows to dst. All are below n.
func (g *gradients) union(dst []int32, links []link, n int) []int32 {
	start, seen := len(dst), g.seen[:n]
	for _, l := range links {
		if len(dst)-start == n {
			break
		}
		dst = grow(dst, l.len())
		for _, j := range g.col[l.lo:l.hi] {
			if !seen[j] {
				seen[j] = true
				dst = append(dst, j)
			}
		}
	}
	if row := dst[start:]; len(row) < n/16 {
		for _, j := range row {
			seen[j] = false
		}
		slices.Sort(row)
		return dst
	}
	dst = dst[:start] // so full a row is quicker read off in order than sorted
	for j, present := range seen {
		if present {
			dst, seen[j] = append(dst, int32(j)), false
		}
	}
	return dst
}

// update computes the rows at the problem's current point.
func (g *gradients) update() {
	start := int32(0)
	for _, row := range g.varying {
		g.compute(row.span, g.links[start:row.linkEnd])
		start = row.linkEnd
	}
}

func (g *gradients) compute(row span, links []link) {
	g.accumulate(links, g.p.memory, g.p.net.coefs)
	val, dense := g.val[row.lo:row.hi], g.dense
	for k, j := range g.col[row.lo:row.hi] {
		val[k], dense[j] = dense[j], 0
	}
}

// accumulate adds the links' rows into g.dense.
func (g *gradients) accumulate(links []link, weights, factors []float64) {
	dense, col, val := g.dense, g.col, g.val
	for _, l := range links {
		c := weights[l.weight]
		if c == 0 {
			continue
		}
		c *= factors[l.factor]
		if l.hi-l.lo == 1 {
			dense[col[l.lo]] += c * val[l.lo]
			continue
		}
		g.addTo(dense, c, l.span)
	}
}

// addTo adds c times a sparse row to dense.
func (g *gradients) addTo(dense []float64, c float64, row span) {
	cols, values := g.col[row.lo:row.hi], g.val[row.lo:row.hi]
	if vec.Gapless(cols, longRow) {
		kernel.Axpy(dense[cols[0]:], c, values)
		return
	}
	for k, j := range cols {
		dense[j] += c * values[k]
	}
}
