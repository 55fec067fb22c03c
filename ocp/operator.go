package ocp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/nlp"
)

// layout orders the variables and rows of a multistage problem. Stage k < N has
// the variables zₖ = (xₖ, uₖ), and rows for its dynamics and then its path
// constraints. Stage N has x_N and the terminal rows.
type layout struct {
	stages         int // N
	nx, nu         int
	path, terminal int // numbers of rows
}

func (l *layout) nz() int { return l.nx + l.nu }

func (l *layout) dims() (n, m int) {
	return l.stages*l.nz() + l.nx, l.stages*(l.nx+l.path) + l.terminal
}

// variables returns the first variable of stage k, and how many it has.
func (l *layout) variables(k int) (first, count int) {
	if k == l.stages {
		return k * l.nz(), l.nx
	}
	return k * l.nz(), l.nz()
}

// rows returns the first row of stage k, and how many it has.
func (l *layout) rows(k int) (first, count int) {
	if k == l.stages {
		return k * (l.nx + l.path), l.terminal
	}
	return k * (l.nx + l.path), l.nx + l.path
}

// links returns the number of dynamics rows of stage k.
func (l *layout) links(k int) int {
	if k == l.stages {
		return 0
	}
	return l.nx
}

// stacked holds a dense block for each stage, one above the other, and writes
// them out as a sparse matrix for the back ends that ask.
type stacked struct {
	layout
	blocks  smallmat.Matrix
	entries nlp.Sparse
	listed  bool // entries holds the blocks' values
}

// cut returns count rows of the blocks from first on, as wide as stage k.
func (s *stacked) cut(k, first, count int) smallmat.Matrix {
	b := s.blocks.Slice(first, count)
	_, b.Cols = s.variables(k)
	return b
}

// values returns the storage of count rows of the blocks, from first on.
func (s *stacked) values(first, count int) []float64 {
	return s.blocks.Data[first*s.blocks.Stride:][:count*s.blocks.Stride]
}

// list brings the entries up to date. The block of stage k has the rows span(k),
// of which the first links(k) also have a −1 for a state of the next stage.
func (s *stacked) list(span func(k int) (int, int), links func(k int) int) *nlp.Sparse {
	a := &s.entries
	if a.Ptr == nil {
		s.outline(span, links)
	}
	for k := 0; k <= s.stages && !s.listed; k++ {
		first, count := span(k)
		b := s.cut(k, first, count)
		for i := range count {
			copy(a.Val[a.Ptr[first+i]:], b.Row(i))
		}
	}
	s.listed = true
	return a
}

// outline sets up the pattern of the entries, and those that are constant.
func (s *stacked) outline(span func(k int) (int, int), links func(k int) int) {
	a, most := &s.entries, s.blocks.Rows*(s.nz()+1)
	a.Rows, a.Ptr, a.Ind, a.Val = s.blocks.Rows, make([]int, 1, s.blocks.Rows+1), make([]int, 0, most), make([]float64, most)
	a.Cols, _ = s.dims()
	for k := range s.stages + 1 {
		_, count := span(k)
		first, width := s.variables(k)
		for i := range count {
			for j := range width {
				a.Ind = append(a.Ind, first+j)
			}
			if i < links(k) {
				a.Val[len(a.Ind)] = -1
				a.Ind = append(a.Ind, first+width+i)
			}
			a.Ptr = append(a.Ptr, len(a.Ind))
		}
	}
	a.Val = a.Val[:len(a.Ind)]
}

// hessian is a symmetric matrix with a diagonal block for each stage.
type hessian struct{ stacked }

func newHessian(l layout) *hessian {
	n, _ := l.dims()
	blocks := smallmat.New(n+3, l.nz()) // so that every stage's block has spare rows
	return &hessian{stacked{layout: l, blocks: blocks.Slice(0, n)}}
}

func (h *hessian) stage(k int) smallmat.Matrix {
	first, count := h.variables(k)
	return h.cut(k, first, count)
}

// Mul implements [nlp.Operator].
func (h *hessian) Mul(dst, v []float64) {
	for k := range h.stages + 1 {
		first, _ := h.variables(k)
		b := h.stage(k)
		b.MulVec(dst[first:], v[first:])
	}
}

// Entries implements [nlp.Explicit].
func (h *hessian) Entries() *nlp.Sparse { return h.list(h.variables, func(int) int { return 0 }) }

// jacobian has a block for each stage's rows and variables. Beside it, each
// dynamics row has a −1 for its state in the next stage.
type jacobian struct{ stacked }

func newJacobian(l layout) *jacobian {
	_, m := l.dims()
	return &jacobian{stacked{layout: l, blocks: *smallmat.New(m, l.nz())}}
}

func (a *jacobian) stage(k int) smallmat.Matrix {
	first, count := a.rows(k)
	return a.cut(k, first, count)
}

// Mul implements [nlp.Operator].
func (a *jacobian) Mul(dst, v []float64) {
	for k := range a.stages + 1 {
		row, _ := a.rows(k)
		first, width := a.variables(k)
		b := a.stage(k)
		b.MulVec(dst[row:], v[first:])
		for i, next := range v[first+width:][:a.links(k)] {
			dst[row+i] -= next
		}
	}
}

// MulTrans implements [nlp.Matrix].
func (a *jacobian) MulTrans(dst, w []float64) {
	clear(dst)
	for k := range a.stages + 1 {
		row, _ := a.rows(k)
		first, width := a.variables(k)
		b := a.stage(k)
		b.AddTransMulVec(dst[first:], w[row:])
		for i, wi := range w[row:][:a.links(k)] {
			dst[first+width+i] = -wi
		}
	}
}

// Entries implements [nlp.Explicit].
func (a *jacobian) Entries() *nlp.Sparse { return a.list(a.rows, a.links) }
