// Package kktadapter connects the QP methods to a KKT solver.
//
// The methods work on scaled operators, but a back end is promised the user's own
// H and A unless it has [kktsolve.Traits.ScaledEntries].
// For H̃ = σ·C·H·C and Ã = R·A·C, the scaled system is
// equivalent to
//
//	[ H + Σ̃/(σC²)   Aᵀ      ] [ C·p̃   ]   [ r̃/(σC) ]
//	[ A             −σD̃/R²  ] [ R·w̃/σ ] = [ s̃/R    ]
//
// so the scaling can move into the diagonals and the right-hand side. A
// Hessian that is [nlp.Compact] reaches the back end as its diagonal part alone.
package kktadapter

import (
	"reflect"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/lowrank"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// For returns the solver that a QP method should call, given its KKT field.
// Nil gives the default back end. The result is a [kktsolve.Updater] or a
// [kktsolve.Direct] exactly if s is. For allocates, so call it once.
func For(s kktsolve.Solver) kktsolve.Solver {
	if guard.Nil(s) {
		s = new(kktsolve.Auto)
	}
	if _, ok := s.(adapted); ok {
		return s
	}
	inner := &lowrank.Solver{Inner: s}
	a := &adapter{inner: inner, takesScaled: kktsolve.TraitsOf(s).ScaledEntries}
	_, updates := s.(kktsolve.Updater)
	_, isDirect := s.(kktsolve.Direct)
	switch {
	case updates && isDirect:
		return &struct {
			*adapter
			updater
			direct
		}{a, updater{a, inner}, direct{a, inner}}
	case updates:
		return &struct {
			*adapter
			updater
		}{a, updater{a, inner}}
	case isDirect:
		return &struct {
			*adapter
			direct
		}{a, direct{a, inner}}
	}
	return a
}

// Separate returns a clone of s if it is a [kktsolve.Cloner], and otherwise s. A
// clone of another type comes from an embedded back end, and would bypass s.
func Separate(s kktsolve.Solver) kktsolve.Solver {
	if cloner, ok := s.(kktsolve.Cloner); ok {
		if clone := cloner.Clone(); reflect.TypeOf(clone) == reflect.TypeOf(s) && !guard.Nil(clone) {
			return clone
		}
	}
	return s
}

// adapter gives a back end the original operators of a scaled system.
type adapter struct {
	inner       kktsolve.Solver
	takesScaled bool

	given    *kktsolve.System // the caller's system, if inner has another
	original kktsolve.System
	cost     float64   // σ
	scale    []float64 // C and then R/σ: the original unknowns over the scaled
	rhs      []float64

	budget budget
}

// adapted is what For returns.
type adapted interface{ base() *adapter }

func (a *adapter) base() *adapter { return a }

// Factor implements [kktsolve.Solver].
func (a *adapter) Factor(k *kktsolve.System) error {
	if a.budget.spent() {
		return ErrBudget
	}
	return a.budget.chargeFactor(a.inner.Factor(a.translate(k)))
}

// SolveTo implements [kktsolve.Solver].
func (a *adapter) SolveTo(dst, rhs []float64) error {
	if a.given == nil {
		return a.budget.chargeFailure(a.inner.SolveTo(dst, rhs))
	}
	a.original.Accuracy, a.original.Done = a.given.Accuracy, a.given.Done
	err := a.inner.SolveTo(dst, a.originalRHS(rhs))
	a.rescale(dst)
	return a.budget.chargeFailure(err)
}

// translate returns the system for the back end: k itself or its equivalent.
func (a *adapter) translate(k *kktsolve.System) *kktsolve.System {
	a.given = nil
	if a.takesScaled && hasEntries(k.H) && hasEntries(k.A) {
		return k
	}
	n, m := k.Dims()
	o := &a.original
	sigma, d := vec.Resize(o.Sigma, n), vec.Resize(o.D, m)
	*o = *k
	o.Sigma, o.D = sigma, d
	a.cost, a.scale = 1, vec.Resize(a.scale, n+m)
	vec.Fill(a.scale, 1)
	for a.peel(n) {
		a.given = k
	}
	if a.given == nil {
		return k
	}
	for j, c := range a.scale[:n] {
		sigma[j] = k.Sigma[j] / (a.cost * c * c)
	}
	for i, r := range a.scale[n:] {
		d[i] = k.D[i] * a.cost / (r * r)
		a.scale[n+i] = r / a.cost
	}
	return o
}

// peel takes one layer of scaling off the operators, and reports whether there
// was one. A column scaling comes off only if H and A share it.
func (a *adapter) peel(n int) bool {
	o := &a.original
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
	for k, c := range col {
		a.scale[k] *= c
	}
	if hScaled {
		o.H = h.Original
		a.cost *= h.Cost
	}
	if aScaled {
		o.A = j.Original
		for i, r := range j.Row {
			a.scale[n+i] *= r
		}
	}
	return true
}

func hasEntries(op nlp.Operator) bool { return op == nil || nlp.EntriesOf(op) != nil }

func (a *adapter) originalRHS(rhs []float64) []float64 {
	a.rhs = vec.Resize(a.rhs, len(rhs))
	for i, s := range a.scale {
		a.rhs[i] = rhs[i] / (a.cost * s)
	}
	return a.rhs
}

func (a *adapter) rescale(solution []float64) {
	for i, s := range a.scale {
		solution[i] /= s
	}
}

// updater adds [kktsolve.Updater] to an adapter.
type updater struct {
	a     *adapter
	inner kktsolve.Updater
}

func (u updater) Update(k *kktsolve.System) error {
	switch {
	case !u.a.budget.iterative:
		return u.inner.Update(u.a.translate(k))
	case u.a.budget.spent():
		return ErrBudget
	}
	return u.a.budget.chargeFactor(u.inner.Update(u.a.translate(k)))
}

// direct adds [kktsolve.Direct] to an adapter.
type direct struct {
	a     *adapter
	inner kktsolve.Direct
}

func (d direct) ApplyTo(dst, rhs []float64) {
	if d.a.given == nil {
		d.inner.ApplyTo(dst, rhs)
		return
	}
	d.a.original.Done = d.a.given.Done
	d.inner.ApplyTo(dst, d.a.originalRHS(rhs))
	d.a.rescale(dst)
}

func (d direct) Work() (factor, apply float64) { return d.inner.Work() }
