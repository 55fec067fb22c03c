package kktsolve_test

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// hidden is a matrix without entries, which counts its products.
type hidden struct {
	nlp.Matrix
	products *int
}

func (a hidden) Mul(dst, v []float64) {
	*a.products++
	a.Matrix.Mul(dst, v)
}

// hide returns a copy of k with products only, and the count of those with H.
func hide(k *kktsolve.System) (*kktsolve.System, *int) {
	c, products := *k, new(int)
	c.H, c.A = hidden{nlp.EntriesOf(k.H), products}, hidden{k.A, new(int)}
	return &c, products
}

// residualOfOnes factors and solves, and returns the relative residual.
func residualOfOnes(t *testing.T, s kktsolve.Solver, k *kktsolve.System) float64 {
	t.Helper()
	if err := s.Factor(k); err != nil {
		t.Fatal(err)
	}
	x, err := solveOnes(s, k)
	if err != nil {
		t.Fatal(err)
	}
	image, ones := make([]float64, len(x)), slices.Repeat([]float64{1}, len(x))
	new(kktsolve.Product).MulTo(image, k, x)
	return floats.Distance(image, ones, 2) / floats.Norm(ones, 2)
}

func TestKrylovWorksOnlyAsHardAsAsked(t *testing.T) {
	previous := 0
	for _, accuracy := range []float64{2, 1e-5, 1e-8, 0} {
		k, products := hide(banded(t, 3000, 1000, 2))
		k.Accuracy = accuracy
		residual := residualOfOnes(t, new(kktsolve.Krylov), k)
		if residual > min(max(accuracy, 1e-12), 1e-2) || *products <= previous || *products > 150 {
			t.Errorf("Accuracy %v: residual %v after %d products, and %d before", accuracy, residual, *products, previous)
		}
		previous = *products
	}
}

func TestKrylovEquilibrates(t *testing.T) {
	k := banded(t, 600, 200, 2)
	a := nlp.EntriesOf(k.A)
	for i := range a.Rows {
		_, values := a.Row(i)
		floats.Scale([]float64{1e-3, 1, 1e4}[i%3], values)
	}
	k, products := hide(k)
	if k.Accuracy = 1e-6; residualOfOnes(t, new(kktsolve.Krylov), k) > 1e-6 || *products > 600 {
		t.Errorf("badly scaled rows took %d products", *products)
	}
}

func TestKrylovFindsOneNegativeDirection(t *testing.T) {
	const n, bent = 600, 301
	k := banded(t, n, 200, 2)
	h := nlp.EntriesOf(k.H)
	cols, values := h.Row(bent)
	values[slices.Index(cols, bent)] = -1
	k, products := hide(k)

	var s kktsolve.Krylov
	if err := s.Factor(k); !errors.Is(err, kktsolve.ErrIndefinite) {
		t.Fatalf("got %v, want ErrIndefinite", err)
	}
	k.Free[bent] = false
	if err := s.Update(k); err != nil {
		t.Fatalf("with the variable fixed: %v", err)
	}
	// Fixing more cannot bring negative curvature back, so there is no search.
	k.Free[1], *products = false, 0
	if err := s.Update(k); err != nil || *products > 20 {
		t.Errorf("a restriction took %d products (%v)", *products, err)
	}
	k.Free[bent] = true
	if err := s.Update(k); !errors.Is(err, kktsolve.ErrIndefinite) {
		t.Errorf("with the variable free again: got %v, want ErrIndefinite", err)
	}
}

func TestKrylovStopsWhenDone(t *testing.T) {
	k, products := hide(banded(t, 600, 200, 2))
	done := make(chan struct{})
	k.Done = done
	var s kktsolve.Krylov
	if err := s.Factor(k); err != nil {
		t.Fatal(err)
	}
	close(done)
	*products = 0
	if _, err := solveOnes(&s, k); !errors.Is(err, kktsolve.ErrInterrupted) || *products > 2 {
		t.Errorf("got %v after %d products, want ErrInterrupted at once", err, *products)
	}
}

// offering is a Jacobian that brings a preconditioner.
type offering struct {
	nlp.Matrix
	preconditioner
}

type preconditioner func(*kktsolve.System) (nlp.Operator, error)

func (p preconditioner) Precondition(k *kktsolve.System) (nlp.Operator, error) { return p(k) }

func TestPreconditioners(t *testing.T) {
	explicit := banded(t, 60, 20, 2)
	var factors kktsolve.Sparse
	if err := factors.Factor(explicit); err != nil {
		t.Fatal(err)
	}
	giving := func(mul func(dst, v []float64), err error) preconditioner {
		return func(*kktsolve.System) (nlp.Operator, error) { return nlp.Products{Forward: mul}, err }
	}
	failure := errors.New("no preconditioner today")
	exact, broken := giving(factors.ApplyTo, nil), giving(nil, failure)
	for _, c := range []struct {
		name     string
		solver   kktsolve.Solver
		offered  preconditioner
		products int
	}{
		{"offered", new(kktsolve.Krylov), exact, 6},
		{"offered to Auto", new(kktsolve.Auto), exact, 6},
		{"the field wins", &kktsolve.Krylov{Preconditioner: exact}, broken, 6},
		{"declined", new(kktsolve.Krylov), giving(nil, errors.ErrUnsupported), 100},
		{"useless", new(kktsolve.Krylov), giving(func(dst, _ []float64) { clear(dst) }, nil), 100},
	} {
		k, products := hide(explicit)
		k.A, k.Convex = offering{k.A, c.offered}, true
		if residual := residualOfOnes(t, c.solver, k); residual > 1e-12 || *products > c.products {
			t.Errorf("%s: residual %v after %d products", c.name, residual, *products)
		}
	}
	if err := (&kktsolve.Krylov{Preconditioner: broken}).Factor(explicit); !errors.Is(err, failure) {
		t.Errorf("got %v, want the preconditioner's error", err)
	}
}

// witness is an approximate inverse that knows the inertia.
type witness struct {
	nlp.Operator
	definite bool
}

func (w witness) Definite() bool { return w.definite }

func TestPreconditionerCanVouch(t *testing.T) {
	explicit := whole(2, []float64{1, 0, 0, -1}, []float64{0, 1})
	for _, vouches := range []bool{true, false} {
		var factors kktsolve.Sparse
		var last *kktsolve.System
		s := kktsolve.Krylov{Preconditioner: preconditioner(func(k *kktsolve.System) (nlp.Operator, error) {
			last = k
			return witness{nlp.Products{Forward: factors.ApplyTo}, vouches}, factors.Factor(k)
		})}
		k, products := *explicit, new(int)
		k.H = explicitCounted{hidden{nlp.EntriesOf(k.H), products}}
		if err := s.Factor(&k); err != nil || (*products == 0) != vouches || last != &k {
			t.Errorf("vouching %v: %d products (%v); prepared for the system: %v", vouches, *products, err, last == &k)
		}
	}
}

// explicitCounted gives a hidden matrix its entries back.
type explicitCounted struct{ hidden }

func (a explicitCounted) Entries() *nlp.Sparse { return nlp.EntriesOf(a.Matrix) }

// Without reorthogonalisation, the search keeps returning to the large eigenvalues.
func TestKrylovFindsSlightCurvatureInASmallSystem(t *testing.T) {
	const n = 40
	rng, h := rand.New(rand.NewPCG(1, 2)), mat.NewDense(n, n, nil)
	h.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, h)
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(h)
	qr.QTo(&q)
	values := floats.LogSpan(make([]float64, n), 1e-5, 1)
	values[0] *= -1
	h.Product(&q, mat.NewDiagDense(n, values), q.T())
	if err := new(kktsolve.Krylov).Factor(whole(n, h.RawMatrix().Data, nil)); !errors.Is(err, kktsolve.ErrIndefinite) {
		t.Errorf("got %v, want ErrIndefinite", err)
	}
}

// A few huge equations must not pass for the whole residual.
func TestKrylovSolvesSmallEquationsBesideHugeOnes(t *testing.T) {
	jacobi := preconditioner(func(k *kktsolve.System) (nlp.Operator, error) {
		return nlp.Products{Forward: func(dst, v []float64) {
			for j, sigma := range k.Sigma {
				dst[j] = v[j] / (2 + sigma)
			}
		}}, nil
	})
	for _, s := range []*kktsolve.Krylov{{}, {Preconditioner: jacobi}} {
		const n = 500
		k, want, rhs, got := banded(t, n, 0, 2), floats.Span(make([]float64, n), 1, 2), make([]float64, n), make([]float64, n)
		k.Sigma[7], k.Accuracy = 1e12, 1e-10
		new(kktsolve.Product).MulTo(rhs, k, want)
		if err := errors.Join(s.Factor(k), s.SolveTo(got, rhs)); err != nil || !floats.EqualApprox(got, want, 1e-2) {
			t.Errorf("preconditioned %v: off by %v (%v)", s.Preconditioner != nil, floats.Distance(got, want, 2), err)
		}
	}
}

// The residual of a row in huge units is all rounding error until it is scaled.
func TestKrylovAcceptsARowInHugeUnits(t *testing.T) {
	k := banded(t, 30, 10, 2)
	_, row := nlp.EntriesOf(k.A).Row(3)
	floats.Scale(1e18, row)
	var s kktsolve.Krylov
	var direct kktsolve.NullSpace
	err := errors.Join(s.Factor(k), direct.Factor(k))
	got, errGot := solveOnes(&s, k)
	want, errWant := solveOnes(&direct, k)
	if err = errors.Join(err, errGot, errWant); err != nil || !floats.EqualApprox(got, want, 1e-10) {
		t.Errorf("off by %v (%v)", floats.Distance(got, want, 2), err)
	}
}

// Without curvature, only Ruiz's iteration finds the units of the variables.
func TestKrylovEquilibratesFlatVariables(t *testing.T) {
	k := banded(t, 600, 600, 1)
	a, products := nlp.EntriesOf(k.A), new(int)
	for p, j := range a.Ind {
		a.Val[p] *= []float64{1e-4, 1, 1}[j%3]
	}
	k.H, k.A, k.Accuracy = nil, hidden{a, products}, 1e-6
	if residualOfOnes(t, new(kktsolve.Krylov), k) > 1e-6 || *products > 1800 {
		t.Errorf("badly scaled columns took %d products", *products)
	}
}

// laplacian is −Δ on a line, with a preconditioner. It counts its products.
type laplacian struct {
	inverse  nlp.Operator
	products *int
}

func (h laplacian) Mul(dst, v []float64) {
	*h.products++
	for j, x := range v {
		dst[j] = 2.0001*x - v[(j+1)%len(v)] - v[(j+len(v)-1)%len(v)]
	}
}

func (h laplacian) Precondition(*kktsolve.System) (nlp.Operator, error) { return h.inverse, nil }

// Restarted GMRES would need several times the steps of a recurrence that never restarts.
func TestKrylovHasShortRecurrencesForADefinitePreconditioner(t *testing.T) {
	const n = 5000
	work := func(inverse nlp.Operator) int {
		h := laplacian{inverse, new(int)}
		k := &kktsolve.System{H: h, Sigma: make([]float64, n), Free: slices.Repeat([]bool{true}, n), Convex: true, Accuracy: 1e-8}
		for j := 0; j < n; j += 997 {
			k.Sigma[j] = 1
		}
		if residual := residualOfOnes(t, new(kktsolve.Krylov), k); residual > 1e-8 {
			t.Errorf("residual %v", residual)
		}
		return *h.products
	}
	diagonal := func(odd float64) nlp.Operator {
		return nlp.Products{Forward: func(dst, v []float64) {
			copy(dst, v)
			dst[1] *= odd
		}}
	}
	none := work(nil)
	if definite := work(diagonal(1)); definite > none+none/4 {
		t.Errorf("%d products with the identity for a preconditioner, and %d with none", definite, none)
	}
	work(diagonal(-1)) // passes the test on random vectors
}
