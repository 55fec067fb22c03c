package expr

import "github.com/sqpkit/sqpkit/nlp"

// unrolledHessian forms a Hessian by two programs.
type unrolledHessian struct {
	p       *Problem
	seeds   int32   // where sigma and then w are put in memory
	factors routine // the inner gradients, the adjoints, and products of those
	entries program // adds to matrix.lower
	matrix  symmetric
}

// unrollHessian returns nil if the programs would be too long.
func unrollHessian(p *Problem) *unrolledHessian {
	net, h := p.net, &unrolledHessian{p: p, seeds: int32(p.registers)}
	u := newUnroller(p, newRoutine(p.registers+1+len(p.rows), len(p.inputs)))
	adjoints := h.reverse(&u.slopes)
	marked := make([]bool, len(net.quantities))
	net.eachCurvature(adjoints, func(_ Ref, _ *derivative, a, b Ref) { marked[a], marked[b] = true, true })
	if !u.differentiate(marked) {
		return nil
	}
	size := 0
	net.eachCurvature(adjoints, func(_ Ref, d *derivative, a, b Ref) {
		if la, lb := max(1, u.of[a].len()), max(1, u.of[b].len()); d.i == d.j {
			size += la * (la + 1) / 2
		} else {
			size += la * lb
		}
	})
	if size > u.credit {
		return nil
	}
	h.factors, h.entries = u.slopes, make(program, 0, size)
	rows := make([]int32, 0, size)
	var spareA, spareB [1]partial
	net.eachCurvature(adjoints, func(r Ref, d *derivative, a, b Ref) {
		weight := adjoints[r].times(net.quantities[r].derivativeOf(d))
		rows = h.addTerm(rows, weight, u.gradient(a, &spareA), u.gradient(b, &spareB), d.i != d.j)
	})
	h.matrix = newSymmetric(net.n, rows, h.entries)
	p.reserve(h.factors.end)
	return h
}

// reverse writes the reverse sweep into r, and returns the adjoints. An affine
// quantity needs none, nor does one that reaches the outputs only through a
// condition; theirs have a zero coefficient.
func (h *unrolledHessian) reverse(r *routine) []total {
	net := h.p.net
	adjoints := make([]total, len(net.quantities))
	pass := func(a Ref, t product) {
		switch {
		case net.degrees[a] <= 1:
		case adjoints[a].a == 0:
			adjoints[a] = total(t)
		default:
			r.accumulate(&adjoints[a], t)
		}
	}
	pass(h.p.objective, product{h.seeds, one, 1})
	for i, row := range h.p.rows {
		pass(row, product{h.seeds + 1 + int32(i), one, 1})
	}
	for k := len(adjoints) - 1; k >= net.n; k-- {
		if adjoints[k].a == 0 {
			continue
		}
		q, adjoint := &net.quantities[k], r.settle(adjoints[k])
		adjoints[k] = total{adjoint.at, one, adjoint.coef}
		if q.kernel == 0 {
			for t := q.lo; t < q.hi; t++ {
				pass(net.operands[t], product{adjoint.at, one, adjoint.coef * net.coefs[t]})
			}
			continue
		}
		first := net.kernels[q.kernel].first
		for i := range first {
			pass(net.operands[int(q.lo)+first[i].i], adjoint.times(q.derivativeOf(&first[i])))
		}
	}
	return adjoints
}

// times returns the product of a settled total and a factor.
func (t total) times(factor multiple) product { return multiple{t.a, t.coef}.times(factor) }

// eachCurvature visits the second derivatives of the units that have adjoints.
func (net *Network) eachCurvature(adjoints []total, visit func(r Ref, d *derivative, a, b Ref)) {
	for r := net.n; r < len(adjoints); r++ {
		if q := &net.quantities[r]; adjoints[r].a != 0 && q.kernel != 0 {
			inputs, second := net.operands[q.lo:q.hi], net.kernels[q.kernel].second
			for k := range second {
				visit(Ref(r), &second[k], inputs[second[k].i], inputs[second[k].j])
			}
		}
	}
}

// addTerm writes the lower triangle of weight·a·bᵀ, and of its transpose if it is
// mirrored. Each increment has its column for a destination, and its row is
// appended to rows.
func (h *unrolledHessian) addTerm(rows []int32, weight product, a, b []partial, mirrored bool) []int32 {
	if len(a) > len(b) {
		a, b = b, a
	}
	for k, left := range a {
		if !mirrored {
			b = a[:k+1]
		}
		scaled := h.scale(&weight, left.multiple())
		for _, right := range b {
			t := h.scale(&scaled, right.multiple())
			if mirrored && left.col == right.col {
				t.coef *= 2
			}
			h.entries = append(h.entries, increment{min(left.col, right.col), t.a, t.b, t.coef})
			rows = append(rows, max(left.col, right.col))
		}
	}
	return rows
}

// scale returns t times a factor. If that would make three numbers, it first
// moves t into a slot.
func (h *unrolledHessian) scale(t *product, factor multiple) product {
	if factor.at == one {
		return product{t.a, t.b, t.coef * factor.coef}
	}
	if t.b != one {
		*t = product{h.factors.slot(*t), one, 1}
	}
	return product{t.a, factor.at, t.coef * factor.coef}
}

func (h *unrolledHessian) update(sigma float64, w []float64) nlp.Operator {
	memory := h.p.memory
	memory[h.seeds] = sigma
	copy(memory[h.seeds+1:], w)
	h.factors.run(memory)
	clear(h.matrix.lower)
	h.entries.run(h.matrix.lower, memory)
	return h.matrix.spread()
}
