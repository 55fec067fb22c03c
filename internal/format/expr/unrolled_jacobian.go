package expr

import (
	"slices"

	"github.com/sqpkit/sqpkit/nlp"
)

// unrolledJacobian forms a Jacobian by two programs.
type unrolledJacobian struct {
	p        *Problem
	slopes   routine   // the gradients of the inner quantities
	entries  program   // adds to matrix.Val
	constant []float64 // the part of matrix.Val that never changes
	matrix   nlp.Sparse
}

// unrollJacobian returns nil if the programs would be too long.
func unrollJacobian(p *Problem) *unrolledJacobian {
	net, u := p.net, newUnroller(p, newRoutine(p.registers, 0))
	marked, links := make([]bool, len(net.quantities)), 0
	for _, r := range p.rows {
		if links += net.markLinks(r, marked); links > u.credit {
			return nil
		}
	}
	if !u.differentiate(marked) {
		return nil
	}
	entries, constant := 0, 0
	for _, r := range p.rows {
		if int(r) < net.n {
			constant++
		}
		net.chainRule(r, func(weight, _ int32, a Ref) {
			if count := max(1, u.of[a].len()); weight == one && net.degrees[a] <= 1 {
				constant += count
			} else {
				entries += count
			}
		})
	}
	if entries > u.credit || entries+constant > p.budget {
		return nil
	}
	u.credit = entries + constant
	jac := &unrolledJacobian{
		p: p, slopes: u.slopes, entries: make(program, 0, entries), constant: make([]float64, 0, entries+constant),
		matrix: nlp.Sparse{Rows: len(p.rows), Cols: net.n, Ptr: make([]int, 1, len(p.rows)+1), Ind: make([]int, 0, entries+constant)},
	}
	for _, r := range p.rows {
		u.expand(r)
		jac.addRow(u.terms, u.place)
	}
	jac.matrix.Val = make([]float64, len(jac.matrix.Ind))
	p.reserve(jac.slopes.end)
	return jac
}

// addRow appends the row with the given terms, whose destinations are columns.
func (jac *unrolledJacobian) addRow(terms []increment, place []int32) {
	ind, lo := jac.matrix.Ind, len(jac.matrix.Ind)
	for _, t := range terms {
		if k := int(place[t.dst]); k < lo || k >= len(ind) || ind[k] != int(t.dst) {
			place[t.dst], ind = int32(len(ind)), append(ind, int(t.dst))
		}
	}
	slices.Sort(ind[lo:])
	for k := lo; k < len(ind); k++ {
		place[ind[k]] = int32(k)
	}
	jac.matrix.Ind, jac.matrix.Ptr, jac.constant = ind, append(jac.matrix.Ptr, len(ind)), jac.constant[:len(ind)]
	for _, t := range terms {
		if t.dst = place[t.dst]; t.a == one && t.b == one {
			jac.constant[t.dst] += t.coef
		} else {
			jac.entries = append(jac.entries, t)
		}
	}
}

func (jac *unrolledJacobian) update() nlp.Matrix {
	jac.slopes.run(jac.p.memory)
	copy(jac.matrix.Val, jac.constant)
	jac.entries.run(jac.matrix.Val, jac.p.memory)
	return &jac.matrix
}
