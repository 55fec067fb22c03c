package kktsolve

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/nlp"
)

// System is a KKT matrix for n variables and m rows. Every slice has its full
// length whatever the working set, so indices never shift.
type System struct {
	// H is n×n and symmetric; nil means zero. A is m×n; nil if m is 0. A
	// back end receives the operators that the user's problem returned, unless it
	// asks for [Traits.ScaledEntries] or H is [nlp.Compact].
	H nlp.Operator
	A nlp.Matrix

	Sigma   []float64 // Σ, length n
	D       []float64 // length m
	Free    []bool    // the variables in the system, length n
	Working []bool    // the rows in the system, length m

	// The rest are hints, which a back end may ignore.

	// Convex promises that H + Σ is positive semidefinite.
	Convex bool
	// NoUpdate promises that the next system comes by Factor, as in a barrier
	// method, so that factors which can be updated are of no use.
	NoUpdate bool
	// Accuracy is the residual that the caller can tolerate, relative to the
	// right-hand side. Zero asks for working precision. It may change between
	// solves.
	Accuracy float64
	// Done is closed when the caller no longer wants the answer. It may be nil.
	// Factors can outlive a context, so it too may change between calls: read it
	// from the system each time.
	Done <-chan struct{}

	_ struct{} // literals must name their fields, so that more can be added
}

// Dims returns the numbers of variables and rows, in the system or not.
func (k *System) Dims() (n, m int) { return len(k.Free), len(k.Working) }

// check reports whether the parts of k agree in size.
func (k *System) check() error {
	if k == nil {
		return errors.New("kktsolve: the system is nil")
	}
	n, m := k.Dims()
	switch h, a := nlp.EntriesOf(k.H), nlp.EntriesOf(k.A); {
	case len(k.Sigma) != n:
		return fmt.Errorf("kktsolve: Sigma has length %d, but Free has %d", len(k.Sigma), n)
	case len(k.D) != m:
		return fmt.Errorf("kktsolve: D has length %d, but Working has %d", len(k.D), m)
	case m > 0 && k.A == nil:
		return fmt.Errorf("kktsolve: A is nil, but there are %d rows", m)
	case h != nil && (h.Rows != n || h.Cols != n):
		return fmt.Errorf("kktsolve: H is %d×%d, want %d×%[3]d", h.Rows, h.Cols, n)
	case m > 0 && a != nil && (a.Rows != m || a.Cols != n):
		return fmt.Errorf("kktsolve: A is %d×%d, want %d×%d", a.Rows, a.Cols, m, n)
	}
	return nil
}

// checkSolve reports whether SolveTo can go ahead with k, which is nil if there
// are no factors.
func checkSolve(k *System, dst, rhs []float64) error {
	if k == nil {
		return errNotFactored
	}
	if n, m := k.Dims(); len(dst) != n+m || len(rhs) != n+m {
		return fmt.Errorf("kktsolve: dst and rhs have lengths %d and %d, want %d", len(dst), len(rhs), n+m)
	}
	return nil
}

// hasEntries reports whether neither H nor A offers only products.
func hasEntries(k *System) bool {
	return (k.H == nil || nlp.EntriesOf(k.H) != nil) && (len(k.Working) == 0 || nlp.EntriesOf(k.A) != nil)
}

// count returns the number of members of a mask.
func count(members []bool) (size int) {
	for _, in := range members {
		if in {
			size++
		}
	}
	return size
}

// mask copies the kept entries of src and zeroes the rest.
func mask(dst, src []float64, keep []bool) {
	for i, kept := range keep {
		if kept {
			dst[i] = src[i]
		} else {
			dst[i] = 0
		}
	}
}

// restrict zeroes the entries of v that are not in the system.
func restrict(v []float64, k *System) {
	n := len(k.Free)
	for j, free := range k.Free {
		if !free {
			v[j] = 0
		}
	}
	for i, working := range k.Working {
		if !working {
			v[n+i] = 0
		}
	}
}
