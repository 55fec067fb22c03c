package ldl

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// segment holds the columns of L that one lane computed, in pivot order. Wide,
// full fronts are kept as dense panels. The others become sparse columns and
// lose their zeros, of which saddle-point fronts have many.
type segment struct {
	columns []column
	ind     []int32
	val     []float64

	panels  []panel
	nodes   []int32
	arena   arena
	entries int // in the panels
	x       []float64
}

// column is a sparse column of L, with the entries [begin, end).
type column struct{ pivot, begin, end int32 }

// panel is the dense part of L from one front, cut into strips of columns.
// A strip is its small triangle, by columns, then the rectangle under it.
type panel struct {
	after       int // the number of sparse columns that precede it
	nodes       int // where its rows start in segment.nodes
	size, width int
	val         []float64
}

const stripWidth = 8

func (s *segment) reset(n *need, stock *vec.Stock) {
	s.columns = vec.Take(stock, s.columns, n.columns)[:0]
	s.ind, s.val = vec.Take(stock, s.ind, n.sparseEntries)[:0], vec.Take(stock, s.val, n.sparseEntries)[:0]
	s.panels, s.nodes, s.entries = vec.Resize(s.panels, n.panels)[:0], vec.Take(stock, s.nodes, n.panelRows)[:0], 0
	s.arena.reset(n.panelEntries, stock)
}

// suitsPanel reports whether a front is large enough for dense solves to pay.
func suitsPanel(width, size int) bool { return width >= 3 && width*size >= 96 }

// store appends the eliminated columns of f.
func (s *segment) store(f *frontal) {
	if suitsPanel(f.done, f.size) && mostlyFull(f) {
		s.storePanel(f)
		return
	}
	p := len(s.ind)
	if need := p + f.done*f.size - triangle(f.done); need > cap(s.ind) {
		s.ind, s.val = append(make([]int32, 0, 2*need), s.ind...), append(make([]float64, 0, 2*need), s.val...)
	}
	ind, val := s.ind[:cap(s.ind)], s.val[:cap(s.ind)]
	for k := range f.done {
		begin, nodes := p, f.nodes[k+1:]
		for i, v := range f.column(k)[k+1:] {
			ind[p], val[p] = nodes[i], v
			if v != 0 {
				p++
			}
		}
		if p > begin {
			s.columns = append(s.columns, column{f.nodes[k], int32(begin), int32(p)})
		}
	}
	s.ind, s.val = ind[:p], val[:p]
}

// mostlyFull judges from a sample of columns whether dense solves with f's
// part of L would be faster than sparse ones.
func mostlyFull(f *frontal) bool {
	if f.threshold == 0 {
		return true
	}
	var entries, nonzeros int
	for k := 0; k < f.done; k += (f.done/8 | 1) {
		for _, v := range f.column(k)[k+1:] {
			if entries++; v != 0 {
				nonzeros++
			}
		}
	}
	return 3*nonzeros >= entries
}

func (s *segment) storePanel(f *frontal) {
	entries := f.done*f.size - triangle(f.done)
	val := s.arena.take(entries)
	s.panels = append(s.panels, panel{len(s.columns), len(s.nodes), f.size, f.done, val})
	s.nodes, s.entries = append(s.nodes, f.nodes...), s.entries+entries
	s.x = grow(nil, s.x, max(len(s.x), f.size))
	for first := 0; first < f.done; first += stripWidth {
		end := min(first+stripWidth, f.done)
		for k := first; k < end; k++ {
			val = val[copy(val, f.column(k)[k+1:end]):]
		}
		for k := first; k < end; k++ {
			val = val[copy(val, f.column(k)[end:]):]
		}
	}
}

// forward applies the inverses of the segment's columns to x.
func (s *segment) forward(x []float64) {
	from := 0
	for i := range s.panels {
		p := &s.panels[i]
		s.forwardColumns(x, s.columns[from:p.after])
		s.forwardPanel(x, p)
		from = p.after
	}
	s.forwardColumns(x, s.columns[from:])
}

// backward applies the transpose of forward.
func (s *segment) backward(x []float64) {
	to := len(s.columns)
	for i := len(s.panels) - 1; i >= 0; i-- {
		p := &s.panels[i]
		s.backwardColumns(x, s.columns[p.after:to])
		s.backwardPanel(x, p)
		to = p.after
	}
	s.backwardColumns(x, s.columns[:to])
}

func (s *segment) forwardColumns(x []float64, columns []column) {
	ind, val := s.ind, s.val[:len(s.ind)]
	for _, c := range columns {
		if y := x[c.pivot]; y != 0 {
			for p := c.begin; p < c.end; p++ {
				x[ind[p]] -= val[p] * y
			}
		}
	}
}

func (s *segment) backwardColumns(x []float64, columns []column) {
	ind, val := s.ind, s.val[:len(s.ind)]
	for k := len(columns) - 1; k >= 0; k-- {
		c := columns[k]
		y := x[c.pivot]
		for p := c.end - 1; p >= c.begin; p-- {
			y -= val[p] * x[ind[p]]
		}
		x[c.pivot] = y
	}
}

func (s *segment) forwardPanel(x []float64, p *panel) {
	nodes, y := s.nodes[p.nodes:][:p.size], s.x[:p.size]
	zero := true
	for i, node := range nodes[:p.width] {
		y[i] = x[node]
		zero = zero && y[i] == 0
	}
	if zero {
		return
	}
	for i := p.width; i < len(nodes); i++ {
		y[i] = x[nodes[i]]
	}
	val := p.val
	for first := 0; first < p.width; first += stripWidth {
		end := min(first+stripWidth, p.width)
		head, tail, at := y[first:end], y[end:], 0
		for k, v := range head {
			for i := k + 1; i < len(head); i++ {
				head[i] -= val[at] * v
				at++
			}
		}
		kernel.Gemv(tail, -1, val[at:], len(tail), head)
		val = val[at+len(head)*len(tail):]
	}
	for i, node := range nodes {
		x[node] = y[i]
	}
}

func (s *segment) backwardPanel(x []float64, p *panel) {
	nodes, y := s.nodes[p.nodes:][:p.size], s.x[:p.size]
	for i, node := range nodes {
		y[i] = x[node]
	}
	val, at := p.val, len(p.val)
	for first := (p.width - 1) / stripWidth * stripWidth; first >= 0; first -= stripWidth {
		end := min(first+stripWidth, p.width)
		head, tail := y[first:end], y[end:]
		at -= len(head) * len(tail)
		kernel.GemvT(head, -1, val[at:], len(tail), tail)
		for k := len(head) - 2; k >= 0; k-- {
			v := head[k]
			for i := len(head) - 1; i > k; i-- {
				at--
				v -= val[at] * head[i]
			}
			head[k] = v
		}
	}
	for i, node := range nodes[:p.width] {
		x[node] = y[i]
	}
}

// arena hands out storage that never moves, so that a factor whose size is not
// known beforehand is not copied as it grows.
type arena struct {
	chunks [][]float64
	next   int
	free   []float64
}

// reset takes everything back, and prepares a first chunk of n.
func (a *arena) reset(n int, stock *vec.Stock) {
	a.next, a.free = 0, nil
	a.fetch(n, stock)
}

// fetch moves to the next chunk, which it makes at least n long.
func (a *arena) fetch(n int, stock *vec.Stock) {
	if a.next == len(a.chunks) {
		a.chunks = append(a.chunks, nil)
	}
	chunk := vec.Take(stock, a.chunks[a.next], n)
	a.chunks[a.next], a.free = chunk, chunk[:cap(chunk)]
	a.next++
}

func (a *arena) take(n int) []float64 {
	if len(a.free) < n {
		a.fetch(max(n, 512<<min(a.next, 10)), nil)
	}
	taken := a.free[:n:n]
	a.free = a.free[n:]
	return taken
}
