package denseqp

import (
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// maxEntries bounds n·(n+m), the size of the table of directions. It keeps the
// whole workspace under about a gigabyte.
const maxEntries = 1 << 25

// plain is a quick proof that the matrices and weights of p are valid, for the
// form that a quasi-Newton subproblem has. The general check would take a fifth
// of the time of a tiny solve.
func plain(p *qp.Problem) bool {
	n, m := p.Dims()
	h, _ := p.H.(*nlp.Sparse)
	if h == nil || n == 0 || p.Diagonal != nil || p.Penalty != nil || p.Norm != qp.L1 || !fullAndSymmetric(h, n) {
		return false
	}
	a, _ := p.A.(*nlp.Sparse)
	return m == 0 && p.A == nil || a != nil && a.Check(m, n) == nil && vec.FirstNonFinite(a.Val) < 0
}

// fullAndSymmetric reports whether h stores every entry of a finite, symmetric
// n×n matrix.
func fullAndSymmetric(h *nlp.Sparse, n int) bool {
	ptr, ind, val := h.Ptr, h.Ind, h.Val
	if h.Rows != n || h.Cols != n || len(ptr) != n+1 || ptr[0] != 0 || len(ind) != n*n || len(val) != len(ind) {
		return false
	}
	for i, end := range ptr[1:] {
		if end != (i+1)*n {
			return false
		}
		for j, at, mirror := 0, i*n, i; j <= i; j, at, mirror = j+1, at+1, mirror+n {
			if ind[at] != j || ind[mirror] != i || val[at]-val[mirror] != 0 { // as ∞ − ∞ is not
				return false
			}
		}
	}
	return true
}

// readMatrices takes in the matrices of p, which has been checked.
func (d *matrices) readMatrices(p *qp.Problem) error {
	n, m := d.n, d.m
	d.diagonal = append(d.diagonal[:0], p.Diagonal...)

	d.h = nlp.EntriesOf(p.H)
	if d.h == nil {
		d.h = &d.probed
		if p.H == nil {
			csr.Zero(d.h, n, n)
		} else if !d.probe(d.h, n, p.H.Mul) {
			return errors.New("qp: a product with H is not finite")
		}
	}
	if a := nlp.EntriesOf(p.A); a != nil {
		d.a = nlp.Sparse{Rows: m, Cols: n,
			Ptr: append(d.a.Ptr[:0], a.Ptr...), Ind: append(d.a.Ind[:0], a.Ind...), Val: append(d.a.Val[:0], a.Val...)}
	} else if !d.probe(&d.a, m, func(dst, w []float64) { p.A.MulTrans(dst, w) }) {
		return errors.New("qp: a product with A is not finite")
	}
	return nil
}

// probe finds a matrix's rows as the products of its transpose with unit
// vectors, and reports whether they are finite.
func (d *matrices) probe(dst *nlp.Sparse, rows int, mulTrans func(dst, w []float64)) bool {
	csr.Probe(dst, mulTrans, d.zero[:rows], d.weights[:d.n])
	return vec.FirstNonFinite(dst.Val) < 0
}
