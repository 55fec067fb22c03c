package kktsolve

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/ldl"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// sparseMatrix is the matrix of a [System] without its fixed variables and idle
// rows. A node's label is its index in the system's vectors.
type sparseMatrix struct {
	ldl.Matrix
	node           []int32 // by label; −1 if left out
	signedDiagonal bool    // positive on all variables and negative on all rows

	// Where the values come from, as indices into the Val of H, then of A.
	source   []int32 // empty after a change of the masks
	diagonal []int32 // by variable; −1 if H has none
	known    snapshot
}

// load copies k, and reports whether the pattern differs from the last one.
func (r *sparseMatrix) load(k *System) (changed bool, err error) {
	h, a, err := sparseEntries(k)
	if err != nil {
		return false, err
	}
	if !r.known.sameEntries(k) {
		if changed, err = r.loadEntries(k, h, a); err != nil {
			return false, err
		}
	}
	if r.loadDiagonal(k, h); !kernel.Finite(r.Diag) {
		return false, errNotFinite
	}
	return changed, nil
}

var errNotFinite = fmt.Errorf("%w: it has an entry that is not finite", ErrSingular)

// loadEntries is load for the entries off the diagonal.
func (r *sparseMatrix) loadEntries(k *System, h, a *nlp.Sparse) (changed bool, err error) {
	if r.known.samePattern(k, h, a) {
		split := r.Ptr[r.Positive]
		gatherValues(r.Val[:split], h, r.source[:split])
		gatherValues(r.Val[split:], a, r.source[split:])
	} else {
		r.known.forget()
		if changed, err = r.findPattern(k, h, a); err != nil {
			return false, err
		}
		r.known.takeMasks(k)
		// A pattern that came twice will come again. But a snapshot covers idle
		// rows too, so it does not pay if they are the bulk.
		if !changed && 8*(len(r.Ind)+r.Len()) >= csr.Count(h)+csr.Count(a) {
			r.known.takePatterns(h, a)
		}
	}
	if !kernel.Finite(r.Val) {
		r.known.forget()
		return false, errNotFinite
	}
	r.known.stamps, r.known.stamped = stampsOf(k)
	return changed, nil
}

// findPattern writes over the old entries, and reports whether that changed
// their pattern. It never reads an idle row.
func (r *sparseMatrix) findPattern(k *System, h, a *nlp.Sparse) (changed bool, err error) {
	n, _ := k.Dims()
	changed = r.number(k)
	entries := 0
	for _, label := range r.Label {
		if m, i := sourceRow(h, a, n, label); m != nil {
			if m.Ptr[i] < 0 || m.Ptr[i] > m.Ptr[i+1] || m.Ptr[i+1] > len(m.Ind) {
				return false, malformed(h, a, k)
			}
			entries += m.Ptr[i+1] - m.Ptr[i]
		}
	}
	changed = changed || entries > cap(r.Ind)
	r.Ptr, r.diagonal = vec.Resize(r.Ptr, len(r.Label)+1), vec.Resize(r.diagonal, r.Positive)
	if r.source = r.source[:0]; !changed {
		r.source = vec.Resize(r.source, entries)
	}
	node, ind, val, source := r.node[:n], vec.Resize(r.Ind, entries), vec.Resize(r.Val, entries), r.source
	var p, differs int32
	for v, label := range r.Label {
		diagonal := int32(-1)
		if m, i := sourceRow(h, a, n, label); m != nil {
			for e, last := m.Ptr[i], -1; e < m.Ptr[i+1] && diagonal < 0; e++ {
				j := m.Ind[e]
				if j <= last || j >= n {
					return false, malformed(h, a, k)
				}
				if u := node[j]; uint32(u) < uint32(v) {
					if !changed {
						differs |= ind[p] ^ u
						source[p] = int32(e)
					}
					ind[p], val[p] = u, m.Val[e]
					p++
				} else if int(u) == v {
					diagonal = int32(e)
				}
				last = j
			}
		}
		if v < r.Positive {
			r.diagonal[v] = diagonal
		}
		if !changed {
			differs |= r.Ptr[v+1] ^ p
		}
		r.Ptr[v+1] = p
	}
	r.Ind, r.Val, r.source = ind[:p], val[:p], source[:min(int(p), len(source))]
	return changed || differs != 0, nil
}

// loadDiagonal fills in the diagonal. D is a floor for a row's pivot; Σ is one for
// a variable's only if the system is convex, since H might cancel it.
func (r *sparseMatrix) loadDiagonal(k *System, h *nlp.Sparse) {
	size := len(r.Label)
	r.Diag, r.Floor = vec.Resize(r.Diag, size), vec.Resize(r.Floor, size)
	diag, floor := r.Diag[:len(r.diagonal)], r.Floor[:len(r.diagonal)]
	gatherKept(floor, k.Sigma, r.Label[:len(floor)], 0)
	signed := true
	for v, at := range r.diagonal {
		d := floor[v]
		if at >= 0 {
			d += h.Val[at]
		}
		if diag[v] = d; !(d > 0) {
			signed = false
		}
	}
	if !k.Convex {
		clear(floor)
	}
	diag, floor = r.Diag[len(diag):], r.Floor[len(diag):]
	gatherKept(floor, k.D, r.Label[r.Positive:], int32(len(k.Free)))
	kernel.ScaleTo(diag, -1, floor)
	r.signedDiagonal = signed && !slices.ContainsFunc(floor, func(d float64) bool { return !(d > 0) })
}

// gatherKept copies the entries of v, whose first has the given label, that labels names.
func gatherKept(dst, v []float64, labels []int32, first int32) {
	if len(labels) == len(v) {
		copy(dst, v)
		return
	}
	for i, label := range labels[:len(dst)] {
		dst[i] = v[label-first]
	}
}

// gatherValues copies the values of m at the increasing indices source.
func gatherValues(dst []float64, m *nlp.Sparse, source []int32) {
	if len(source) == 0 {
		return
	}
	if first := source[0]; int(source[len(source)-1]-first) == len(source)-1 {
		copy(dst, m.Val[first:])
		return
	}
	for p, e := range source {
		dst[p] = m.Val[e]
	}
}

func (r *sparseMatrix) hasNoRows() bool { return r.Positive == r.Len() }

// number gives a node to each free variable and working row, and reports
// whether they differ from the last ones.
func (r *sparseMatrix) number(k *System) (changed bool) {
	n, m := k.Dims()
	changed = len(r.node) != n+m
	r.node, r.Label = vec.Resize(r.node, n+m), vec.Resize(r.Label, n+m)
	size, label, differs := int32(0), int32(0), int32(0)
	for part, mask := range [2][]bool{k.Free, k.Working} {
		for _, kept := range mask {
			v := int32(-1)
			if kept {
				v, r.Label[size] = size, label
				size++
			}
			if !changed {
				differs |= r.node[label] ^ v
			}
			r.node[label] = v
			label++
		}
		if part == 0 {
			changed, r.Positive = changed || r.Positive != int(size), int(size)
		}
	}
	r.Label = r.Label[:size]
	return changed || differs != 0
}

// sourceRow returns the matrix and the row that hold a label's entries.
func sourceRow(h, a *nlp.Sparse, n int, label int32) (*nlp.Sparse, int) {
	if int(label) < n {
		return h, int(label)
	}
	return a, int(label) - n
}

// sparseEntries returns the entries of H and A, nil for an absent one, after
// the checks that take constant time.
func sparseEntries(k *System) (h, a *nlp.Sparse, err error) {
	n, m := k.Dims()
	if k.H != nil {
		if h = nlp.EntriesOf(k.H); h == nil {
			return nil, nil, errNoEntries("H")
		}
	}
	if m > 0 {
		if a = nlp.EntriesOf(k.A); a == nil {
			return nil, nil, errNoEntries("A")
		}
	}
	shaped := func(x *nlp.Sparse, rows int) bool {
		return x == nil || len(x.Ptr) == rows+1 && len(x.Val) == len(x.Ind)
	}
	if !shaped(h, n) || !shaped(a, m) {
		return nil, nil, malformed(h, a, k)
	}
	if size := csr.Count(h) + csr.Count(a) + n + m; size > math.MaxInt32/4 {
		return nil, nil, fmt.Errorf("kktsolve: a system with %d entries is too large for the sparse back end", size)
	}
	return h, a, nil
}

func errNoEntries(name string) error {
	return fmt.Errorf("kktsolve: the sparse back end needs the entries of %s, which offers only products: %w", name, errors.ErrUnsupported)
}

// malformed says what is wrong with H or A, given that something is.
func malformed(h, a *nlp.Sparse, k *System) error {
	n, m := k.Dims()
	if h != nil {
		if err := h.Check(n, n); err != nil {
			return fmt.Errorf("kktsolve: H: %w", err)
		}
	}
	return fmt.Errorf("kktsolve: A: %w", a.Check(m, n))
}
