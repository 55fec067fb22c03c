package kkttest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

const (
	tolerance = 1e-9 // on the backward error of SolveTo
	barePass  = 1e-3 // on that of ApplyTo: enough for refinement to converge
)

// subject is the back end under test.
type subject struct {
	solver kktsolve.Solver
	fresh  func() kktsolve.Solver
	// Whether Factor has refused and accepted an indefinite system.
	refused, accepted bool
}

// factor checks a factorisation of k and solves with it.
func (s *subject) factor(f *fixture, k *kktsolve.System) error {
	return s.examine(f, k, "Factor", s.solver.Factor)
}

// examine passes k to prepare, and checks the verdict and two solves.
func (s *subject) examine(f *fixture, k *kktsolve.System, method string, prepare func(*kktsolve.System) error) error {
	r, before := f.reference(k), clone(k)
	verdict := prepare(k)
	err := s.judge(r, verdict)
	if err == nil && verdict == nil {
		err = errors.Join(s.solve(r, r.rightHandSide(f.rng, true)), s.solve(r, r.rightHandSide(f.rng, false)))
	}
	if err == nil && !sameSystem(k, before) {
		err = errors.New("the back end changed the system")
	}
	if err != nil {
		return fmt.Errorf("after %s: %w\n%v", method, err, r)
	}
	return nil
}

// judge checks what Factor or Update said about r.
func (s *subject) judge(r *reference, verdict error) error {
	if r.kind == indefinite {
		s.accepted = s.accepted || verdict == nil
		s.refused = s.refused || errors.Is(verdict, kktsolve.ErrIndefinite)
		if s.accepted && s.refused {
			return errors.New("the back end refuses some indefinite systems and accepts others")
		}
	}
	return r.unexpected(verdict)
}

// unexpected returns err, unless it is a refusal that is right for r.
func (r *reference) unexpected(err error) error {
	switch refusal := errors.Is(err, kktsolve.ErrIndefinite) || errors.Is(err, kktsolve.ErrSingular); {
	case refusal && r.kind == definite:
		return fmt.Errorf("a definite system was refused: %w", err)
	case refusal, errors.Is(err, kktsolve.ErrInterrupted) && r.Done != nil:
		return nil
	}
	return err
}

func (s *subject) solve(r *reference, rhs []float64) error {
	x, before := r.poisoned(), slices.Clone(rhs)
	if err := s.solver.SolveTo(x, rhs); err != nil {
		return r.unexpected(err)
	}
	if !vec.Identical(rhs, before) {
		return errors.New("SolveTo changed the right-hand side")
	}
	// The hint names no norm, so allow for the ratio between norms.
	return r.verify(x, rhs, max(tolerance, r.Accuracy*float64(len(x))))
}

func clone(k *kktsolve.System) *kktsolve.System {
	c := *k
	c.Sigma, c.D = slices.Clone(k.Sigma), slices.Clone(k.D)
	c.Free, c.Working = slices.Clone(k.Free), slices.Clone(k.Working)
	return &c
}

func sameSystem(a, b *kktsolve.System) bool {
	return vec.Identical(a.Sigma, b.Sigma) && vec.Identical(a.D, b.D) &&
		slices.Equal(a.Free, b.Free) && slices.Equal(a.Working, b.Working)
}
