package kktadapter

import (
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// translation is a scaled system restated on its original operators.
type translation struct {
	given    *kktsolve.System // the scaled system; nil if the back end has that itself
	original kktsolve.System
	cost     float64   // σ
	scale    []float64 // C and then R/σ: the original unknowns over the scaled
	uniform  bool      // it is all ones, as when only the objective of a problem without rows is scaled
	rhs      []float64
}

// set returns the system for the back end: k itself or its equivalent.
func (t *translation) set(k *kktsolve.System, takesScaled bool) *kktsolve.System {
	t.given = nil
	if takesScaled && hasEntries(k.H) && hasEntries(k.A) {
		return k
	}
	n, m := k.Dims()
	o := &t.original
	sigma, d := vec.Resize(o.Sigma, n), vec.Resize(o.D, m)
	*o = *k
	o.Sigma, o.D = sigma, d
	t.cost, t.scale, t.uniform = 1, vec.Resize(t.scale, n+m), m == 0
	vec.Fill(t.scale, 1)
	for t.peel(n) {
		t.given = k
	}
	if t.given == nil {
		return k
	}
	kernel.Elementwise(kernel.Div, sigma, k.Sigma, t.scale)
	kernel.Elementwise(kernel.Div, sigma, sigma, t.scale)
	kernel.ScaleTo(sigma, 1/t.cost, sigma)
	for i, r := range t.scale[n:] {
		d[i] = k.D[i] * t.cost / (r * r)
		t.scale[n+i] = r / t.cost
	}
	return o
}

// peel takes one layer of scaling off the operators, and reports whether there
// was one. A column scaling comes off only if H and A share it.
func (t *translation) peel(n int) bool {
	o := &t.original
	h, hScaled := o.H.(*scaled.Hessian)
	j, aScaled := o.A.(*scaled.Matrix)
	var col []float64
	switch {
	case hScaled && len(h.Col) == 0:
		aScaled = false
	case aScaled && len(j.Col) == 0:
		hScaled = false
	case hScaled && (o.A == nil || aScaled && slices.Equal(h.Col, j.Col)):
		col = h.Col
	case aScaled && o.H == nil:
		col = j.Col
	default:
		return false
	}
	t.uniform = t.uniform && len(col) == 0
	kernel.Elementwise(kernel.Mul, t.scale[:len(col)], t.scale, col)
	if hScaled {
		o.H = h.Original
		t.cost *= h.Cost
	}
	if aScaled {
		o.A = j.Original
		for i, r := range j.Row {
			t.scale[n+i] *= r
		}
	}
	return true
}

func hasEntries(op nlp.Operator) bool { return op == nil || nlp.EntriesOf(op) != nil }

func (t *translation) originalRHS(rhs []float64) []float64 {
	t.rhs = vec.Resize(t.rhs, len(rhs))
	if kernel.ScaleTo(t.rhs, 1/t.cost, rhs); !t.uniform {
		kernel.Elementwise(kernel.Div, t.rhs, t.rhs, t.scale)
	}
	return t.rhs
}

func (t *translation) rescale(solution []float64) {
	if !t.uniform {
		kernel.Elementwise(kernel.Div, solution, solution, t.scale)
	}
}
