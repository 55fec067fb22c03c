package kkttest

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// checks are in the order in which a new back end is likely to pass them.
var checks = []struct {
	name string
	run  func(*subject, *fixture) error
}{
	{"Regularised", sample(2, regularised)},
	{"WorkingSets", sample(6, masked)},
	{"EmptyWorkingSets", checkEmpty},
	{"HardRows", sample(8, hardRows)},
	{"TinyD", sample(6, tinyD)},
	{"Barrier", sample(6, barrier)},
	{"Convexification", checkConvexification},
	{"ZeroRightHandSide", checkZero},
	{"Hints", checkHints},
	{"Repeatable", checkRepeatable},
	{"Updater", checkUpdater},
	{"Direct", checkDirect},
	{"NewDone", checkNewDone},
	{"Describer", checkDescriber},
	{"Cloner", checkCloner},
}

// sample returns a check of several systems from draw.
func sample(count int, draw func(*fixture) *kktsolve.System) func(*subject, *fixture) error {
	return func(s *subject, f *fixture) error {
		for range count {
			if err := s.factor(f, draw(f)); err != nil {
				return err
			}
		}
		return nil
	}
}

// regularised has everything in the system, and moderate diagonals.
func regularised(f *fixture) *kktsolve.System {
	k := f.system(1, 1)
	f.spread(k.Sigma, 1, 1, 10)
	f.spread(k.D, 1, 0.1, 1)
	return k
}

func masked(f *fixture) *kktsolve.System {
	k, subset := regularised(f), f.system(0.7, 0.6)
	k.Free, k.Working = subset.Free, subset.Working
	return k
}

// hardRows is what an active-set method solves: mostly zero diagonals.
func hardRows(f *fixture) *kktsolve.System {
	k := f.system(0.7+0.6*f.rng.Float64(), 0.3+f.rng.Float64())
	f.spread(k.Sigma, float64(f.rng.IntN(2)), 1e-2, 1)
	f.spread(k.D, 0.2, 1e-4, 1)
	return k
}

// tinyD has regularised hard rows, which may outnumber the free variables.
func tinyD(f *fixture) *kktsolve.System {
	k := f.system(0.3+f.rng.Float64(), 0.9)
	f.spread(k.Sigma, float64(f.rng.IntN(2)), 1e-2, 1)
	f.spread(k.D, 1, 1e-12, 1e-6)
	return k
}

// barrier is what an interior-point method solves near its end.
func barrier(f *fixture) *kktsolve.System {
	k := f.system(1, 1)
	k.Convex, k.NoUpdate = f.convex, true
	f.spread(k.Sigma, 1, 1e-12, 1e-2)
	f.spread(k.Sigma, 0.4, 1, 1e16)
	f.spread(k.D, 1, 1e-12, 1e-6)
	f.spread(k.D, 0.4, 1e-2, 1e16)
	return k
}

func checkEmpty(s *subject, f *fixture) error {
	for _, shares := range [][2]float64{{1, 0}, {0, 1}, {0, 0}} {
		k, subset := regularised(f), f.system(shares[0], shares[1])
		k.Free, k.Working = subset.Free, subset.Working
		if err := s.factor(f, k); err != nil {
			return err
		}
	}
	return nil
}

// checkConvexification answers refusals as the methods do, by raising the
// diagonals of the same system.
func checkConvexification(s *subject, f *fixture) error {
	k := f.system(1, 1)
	for _, diagonals := range [][2]float64{{0, 0}, {0, 1e-8}, {1e-3, 1e-8}, {0.1, 1e-8}, {10, 1e-8}, {0, 0}, {1e3, 1}} {
		vec.Fill(k.Sigma, diagonals[0])
		vec.Fill(k.D, diagonals[1])
		if err := s.factor(f, k); err != nil {
			return err
		}
	}
	return nil
}

// factorDefinite factors a well-conditioned, definite system.
func factorDefinite(s kktsolve.Solver, f *fixture) (*reference, error) {
	r := definiteSystem(f)
	return r, s.Factor(r.System)
}

func definiteSystem(f *fixture) *reference {
	r := f.reference(masked(f))
	for tries := 0; r.kind != definite && tries < 20; tries++ {
		for j := range r.Sigma {
			r.Sigma[j] *= 10
		}
		r = f.reference(r.System)
	}
	return r
}

func checkZero(s *subject, f *fixture) error {
	r, err := factorDefinite(s.solver, f)
	if err != nil {
		return err
	}
	return s.solve(r, make([]float64, f.N+f.M))
}

func checkHints(s *subject, f *fixture) error {
	r, err := factorDefinite(s.solver, f)
	if err != nil {
		return err
	}
	for _, r.Accuracy = range []float64{1e-3, 1e-6, 0} {
		if err := s.solve(r, r.rightHandSide(f.rng, false)); err != nil {
			return fmt.Errorf("with Accuracy %v: %w", r.Accuracy, err)
		}
	}
	done := make(chan struct{})
	close(done)
	k := masked(f)
	k.Done = done
	return errors.Join(s.factor(f, k), s.factor(f, masked(f)))
}

// checkRepeatable wants the same bits from two new solvers.
func checkRepeatable(s *subject, f *fixture) error {
	one, other := s.fresh(), s.fresh()
	r, err := factorDefinite(one, f)
	if err != nil {
		return err
	}
	rhs, x, y := r.rightHandSide(f.rng, false), r.poisoned(), r.poisoned()
	if err := errors.Join(other.Factor(r.System), one.SolveTo(x, rhs), other.SolveTo(y, rhs)); err != nil {
		return err
	}
	if !vec.Identical(x, y) {
		return fmt.Errorf("two new solvers gave different answers:\n%v\n%v", x, y)
	}
	return nil
}

// checkUpdater follows a random walk of working sets and diagonals, through
// systems that are not definite too.
func checkUpdater(s *subject, f *fixture) error {
	updater, ok := s.solver.(kktsolve.Updater)
	if !ok {
		return nil
	}
	update := func(k *kktsolve.System) error {
		if err := updater.Update(k); !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
		return s.solver.Factor(k)
	}
	k := hardRows(f)
	err := s.factor(f, k)
	for step := 0; err == nil && step < 40; step++ {
		if step%2 == 0 {
			k = clone(k)
		}
		for range 1 + f.rng.IntN(3) {
			f.change(k)
		}
		err = s.examine(f, k, fmt.Sprintf("Update %d", step+1), update)
	}
	return err
}

// change makes one random change to k.
func (f *fixture) change(k *kktsolve.System) {
	i, dice := f.rng.IntN(f.N+f.M), f.rng.IntN(10)
	switch {
	case i < f.N && dice == 0:
		f.spread(k.Sigma[i:i+1], 1, 1e-2, 1e2)
	case i < f.N:
		k.Free[i] = !k.Free[i] || dice < 4
	case dice == 0:
		k.D[i-f.N] = 0
	case dice == 1:
		f.spread(k.D[i-f.N:][:1], 1, 1e-8, 1)
	default:
		k.Working[i-f.N] = !k.Working[i-f.N]
	}
}

func checkDirect(s *subject, f *fixture) error {
	direct, ok := s.solver.(kktsolve.Direct)
	if !ok {
		return nil
	}
	r, err := factorDefinite(s.solver, f)
	if err != nil {
		return err
	}
	if factor, apply := direct.Work(); !(factor >= 0 && apply >= 0) || factor+apply == 0 && len(r.members) > 0 {
		return fmt.Errorf("the estimates of Work are %v and %v, want positive ones", factor, apply)
	}
	rhs, x := r.rightHandSide(f.rng, false), r.poisoned()
	direct.ApplyTo(x, rhs)
	if err := r.verify(x, rhs, barePass); err != nil {
		return fmt.Errorf("after ApplyTo: %w\n%v", err, r)
	}
	return nil
}
