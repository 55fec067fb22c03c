// Package kkttest checks that a KKT solver keeps the promises of
// [kktsolve.Solver], and of [kktsolve.Updater], [kktsolve.Direct],
// [kktsolve.Describer] and [kktsolve.Cloner] if it implements them.
//
// The suite builds seeded systems K from pairs of matrices H and A, by choosing
// working sets and diagonals, and finds the inertia of each from a dense
// eigenvalue decomposition. A definite system must be solved: for a solution x
// of Kx = b, in each of the two block rows,
//
//	‖b − Kx‖∞ ≤ 1e-9 · ‖ |b| + |K|·|x| ‖∞,
//
// after scaling the diagonal entries of K down to one at most. Any other system
// must be either solved or refused with [kktsolve.ErrIndefinite] or
// [kktsolve.ErrSingular]. A back end whose Factor refuses one indefinite system
// is taken to know the inertia, and must refuse them all.
package kkttest

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"testing"

	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// Matrices is a pair H, A of the kind that a back end is written for. The suite
// works on dense copies, so keep N + M to a hundred or so.
type Matrices struct {
	Name string       // labels the subtest
	N, M int          // the numbers of variables and rows
	H    nlp.Operator // N×N; nil means zero
	A    nlp.Matrix   // M×N; nil if M is 0

	_ struct{} // literals must name their fields, so that more can be added
}

// Run runs the suite on solvers made by newSolver, as subtests of t.
//
// A back end that needs structure passes its own matrices, and then meets no
// others. Give it several sizes, an indefinite H, and a nil H, which the
// framework uses for multiplier estimates. Without own matrices the suite uses
// dense, sparse, rank-deficient, indefinite and absent ones, with entries and
// without; a back end may answer the last with [errors.ErrUnsupported].
func Run(t *testing.T, newSolver func() kktsolve.Solver, own ...Matrices) {
	t.Helper()
	for name, run := range suite(newSolver, own) {
		t.Run(name, func(t *testing.T) {
			switch err := run(); {
			case errors.Is(err, errSkipped):
				t.Skip(err)
			case err != nil:
				t.Error(err)
			}
		})
	}
}

// Check is [Run] outside a test. It returns the first failure, or nil.
func Check(newSolver func() kktsolve.Solver, own ...Matrices) error {
	for name, run := range suite(newSolver, own) {
		if err := run(); err != nil && !errors.Is(err, errSkipped) {
			return fmt.Errorf("kkttest: %s: %w", name, err)
		}
	}
	return nil
}

var errSkipped = errors.New("the back end needs entries")

// suite yields each check on each pair of matrices, with its name.
func suite(newSolver func() kktsolve.Solver, own []Matrices) iter.Seq2[string, func() error] {
	matrices := own
	if len(own) == 0 {
		matrices = general()
	}
	return func(yield func(string, func() error) bool) {
		for _, c := range checks {
			// One solver meets all the matrices, to test its reuse across sizes.
			s := &subject{solver: newSolver(), fresh: newSolver}
			for i, m := range matrices {
				run := func() error {
					f := newFixture(m, rand.New(rand.NewPCG(uint64(i), uint64(len(c.name)))))
					err := c.run(s, f)
					if len(own) == 0 && !f.hasEntries() && errors.Is(err, errors.ErrUnsupported) {
						return errSkipped
					}
					return err
				}
				if !yield(c.name+"/"+m.Name, run) {
					return
				}
			}
		}
	}
}
