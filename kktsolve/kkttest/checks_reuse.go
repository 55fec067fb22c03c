package kkttest

import (
	"errors"
	"fmt"
	"reflect"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// checkNewDone solves with factors that have outlived the context of their Factor.
func checkNewDone(s *subject, f *fixture) error {
	r, done := definiteSystem(f), make(chan struct{})
	r.Done = done
	if err := s.solver.Factor(r.System); err != nil {
		return err
	}
	r.Done = nil
	close(done)
	if err := s.solve(r, r.rightHandSide(f.rng, false)); err != nil {
		return fmt.Errorf("after Done was replaced: %w", err)
	}
	return nil
}

// checkDescriber wants constant traits. A back end that asks for scaled entries
// must manage with operators that have nothing else.
func checkDescriber(s *subject, f *fixture) error {
	traits := kktsolve.TraitsOf(s.fresh())
	k := masked(f)
	if traits.ScaledEntries && f.hasEntries() {
		if k.H != nil {
			k.H = anonymous{nlp.EntriesOf(k.H)}
		}
		if k.A != nil {
			k.A = anonymous{nlp.EntriesOf(k.A)}
		}
	}
	if err := s.factor(f, k); err != nil {
		return fmt.Errorf("with traits %+v: %w", traits, err)
	}
	if later := kktsolve.TraitsOf(s.solver); later != traits {
		return fmt.Errorf("the traits changed from %+v to %+v", traits, later)
	}
	return nil
}

// anonymous has a matrix's entries, under a type that no back end knows.
type anonymous struct{ *nlp.Sparse }

// checkCloner wants a clone to give the bits of a new solver, and to leave the
// original's factors alone.
func checkCloner(s *subject, f *fixture) error {
	cloner, ok := s.solver.(kktsolve.Cloner)
	if !ok {
		return nil
	}
	r, err := factorDefinite(s.solver, f)
	if err != nil {
		return err
	}
	twin, fresh := cloner.Clone(), s.fresh()
	if twin == nil {
		return errors.New("the clone is nil")
	}
	if reflect.TypeOf(twin) != reflect.TypeOf(s.solver) {
		return nil // Clone is inherited, and the methods do not use it
	}
	other := definiteSystem(f)
	rhs, x, y := other.rightHandSide(f.rng, false), other.poisoned(), other.poisoned()
	if err := errors.Join(twin.Factor(other.System), fresh.Factor(other.System), twin.SolveTo(x, rhs), fresh.SolveTo(y, rhs)); err != nil {
		return err
	}
	if !vec.Identical(x, y) {
		return fmt.Errorf("a clone and a new solver gave different answers:\n%v\n%v", x, y)
	}
	if err := s.solve(r, r.rightHandSide(f.rng, false)); err != nil {
		return fmt.Errorf("after its clone's Factor: %w", err)
	}
	return nil
}
