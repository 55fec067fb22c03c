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
// Hessian that is an nlp.Compact reaches the back end as its diagonal part alone.
package kktadapter

import (
	"errors"
	"reflect"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/lowrank"
	"github.com/sqpkit/sqpkit/kktsolve"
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
	traits := kktsolve.TraitsOf(s)
	a := &adapter{inner: inner, takesScaled: traits.ScaledEntries, replaceable: traits.Replaceable}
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

// Bare returns s, a result of [For], if a method may call its ApplyTo in place of SolveTo,
// and otherwise nil. Only a back end that lets itself be replaced can be bypassed.
func Bare(s kktsolve.Solver) kktsolve.Direct {
	if a, ok := s.(adapted); !ok || !a.base().replaceable {
		return nil
	}
	bare, _ := s.(kktsolve.Direct)
	return bare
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
	replaceable bool

	// The back end keeps the system of translations[held]. An update is offered in
	// the other, so that a refusal leaves that system as it is.
	translations [2]translation
	held         int

	budget budget
}

// adapted is what For returns.
type adapted interface{ base() *adapter }

func (a *adapter) base() *adapter { return a }

// Factor implements [kktsolve.Solver].
func (a *adapter) Factor(k *kktsolve.System) error {
	if a.budget.refuses() {
		return ErrBudget
	}
	return a.budget.chargeFactor(a.inner.Factor(a.translations[a.held].set(k, a.takesScaled)))
}

// SolveTo implements [kktsolve.Solver].
func (a *adapter) SolveTo(dst, rhs []float64) error {
	t := &a.translations[a.held]
	if t.given == nil {
		return a.budget.chargeSolve(a.inner.SolveTo(dst, rhs))
	}
	t.original.Accuracy, t.original.Done = t.given.Accuracy, t.given.Done
	err := a.inner.SolveTo(dst, t.originalRHS(rhs))
	t.rescale(dst)
	return a.budget.chargeSolve(err)
}

// updater adds [kktsolve.Updater] to an adapter.
type updater struct {
	a     *adapter
	inner kktsolve.Updater
}

func (u updater) Update(k *kktsolve.System) error {
	a, offered := u.a, 1-u.a.held
	if a.budget.iterative && a.budget.refuses() {
		return ErrBudget
	}
	err := u.inner.Update(a.translations[offered].set(k, a.takesScaled))
	if !errors.Is(err, errors.ErrUnsupported) {
		a.held = offered
	}
	if a.budget.iterative {
		return a.budget.chargeFactor(err)
	}
	return err
}

// direct adds [kktsolve.Direct] to an adapter.
type direct struct {
	a     *adapter
	inner kktsolve.Direct
}

func (d direct) ApplyTo(dst, rhs []float64) {
	t := &d.a.translations[d.a.held]
	d.a.budget.spent += d.a.budget.solve
	if t.given == nil {
		d.inner.ApplyTo(dst, rhs)
		return
	}
	t.original.Done = t.given.Done
	d.inner.ApplyTo(dst, t.originalRHS(rhs))
	t.rescale(dst)
}

func (d direct) Work() (factor, apply float64) { return d.inner.Work() }
