package kktsolve

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/scaled"
	"github.com/sqpkit/sqpkit/nlp"
)

// cyclicSystem has H = I, and n/2 rows of three entries with D = d.
func cyclicSystem(t testing.TB, n int, d float64) *System {
	var h, a []nlp.Entry
	for j := range n {
		h = append(h, nlp.Entry{Row: j, Col: j, Value: 1})
		a = append(a, nlp.Entry{Row: j / 2, Col: j, Value: 2 + math.Sin(float64(j))})
		if j%2 == 0 {
			a = append(a, nlp.Entry{Row: j / 2, Col: (j + 2) % n, Value: 0.7})
		}
	}
	// Coupling the variables makes the rows the cheapest pivots.
	for j := range n {
		for step := 1; step <= 3; step++ {
			h = append(h, nlp.Entry{Row: j, Col: (j + step) % n, Value: 0.1}, nlp.Entry{Row: (j + step) % n, Col: j, Value: 0.1})
		}
	}
	hessian, errH := nlp.NewSparse(n, n, h)
	rows, errA := nlp.NewSparse(n/2, n, a)
	if err := errors.Join(errH, errA); err != nil {
		t.Fatal(err)
	}
	return &System{
		H: hessian, A: rows, Convex: true,
		Sigma: slices.Repeat([]float64{1e-8}, n), D: slices.Repeat([]float64{d}, n/2),
		Free: slices.Repeat([]bool{true}, n), Working: slices.Repeat([]bool{true}, n/2),
	}
}

// checkSparseSolve factorises k, and solves by SolveTo or by a bare pass.
func checkSparseSolve(t *testing.T, s *Sparse, k *System, bare bool) {
	t.Helper()
	n, m := k.Dims()
	want, rhs, got := floats.Span(make([]float64, n+m), 1, 2), make([]float64, n+m), make([]float64, n+m)
	mask(want, want, slices.Concat(k.Free, k.Working))
	new(Product).MulTo(rhs, k, want)
	err := s.Factor(k)
	if bare {
		s.ApplyTo(got, rhs)
	} else if err == nil {
		err = s.SolveTo(got, rhs)
	}
	if err != nil || !floats.EqualApprox(got, want, 1e-10) {
		t.Fatalf("error %v, and the solution is off by %g", err, floats.Distance(got, want, math.Inf(1)))
	}
}

func TestSparseLeavesStaticPivotsOnlyWhenTheyFail(t *testing.T) {
	for _, c := range []struct {
		d    float64
		want pivoting
	}{
		{1, staticPivots}, {1e-10, staticPivots}, {1e-18, thresholdPivots}, {0, thresholdPivots},
	} {
		var s Sparse
		if checkSparseSolve(t, &s, cyclicSystem(t, 60, c.d), false); s.pivoting != c.want {
			t.Errorf("D = %g: pivoting %d, want %d", c.d, s.pivoting, c.want)
		}
	}
}

func TestSparseRemembersAnInterruptedSearchForPivots(t *testing.T) {
	var s Sparse
	k, done := cyclicSystem(t, 60, 1), make(chan struct{})
	if k.Done = done; s.Factor(k) != nil {
		t.Fatal("no factors")
	}
	close(done)
	_ = s.factorWith(k, staticPivots) // as when escalate restores the factors
	if err := s.SolveTo(make([]float64, 90), make([]float64, 90)); !errors.Is(err, ErrInterrupted) {
		t.Errorf("got %v", err)
	}
}

func TestSparseSeesChangesInPlace(t *testing.T) {
	k := cyclicSystem(t, 60, 1)
	a := nlp.EntriesOf(k.A)
	var s Sparse
	for _, change := range []func(){
		func() { a.Val[4] = -3 },
		func() { a.Ind[2] = 17 },
		func() { k.Free[17] = false },
		func() { a.Ind[2] = 18 },
		func() { k.Working[3] = false },
		func() { k.H = nil; k.Sigma = slices.Repeat([]float64{1}, 60) },
	} {
		for range 3 { // the third is recognised by its snapshot
			checkSparseSolve(t, &s, k, false)
		}
		change()
		checkSparseSolve(t, &s, k, false)
	}
}

func TestSparseFollowsScaledOperators(t *testing.T) {
	k := cyclicSystem(t, 60, 1)
	h, a := nlp.EntriesOf(k.H), nlp.EntriesOf(k.A)
	var hessian, other scaled.Hessian
	var rows scaled.Matrix
	hessian.Set(h, 1, nil)
	other.Set(h, 3, nil)
	rows.Set(a, nil, nil)
	k.H, k.A = &hessian, &rows
	var s Sparse
	for _, change := range []func(){
		func() { k.Sigma[2], k.D[1] = 5, 7 },
		func() { k.H = &other },
		func() { other.Set(h, 2, nil) },
		func() { a.Val[4] = -3; rows.Set(a, nil, nil) },
		func() { a.Ind[2] = 17; rows.Set(a, nil, nil) },
		func() { k.Free[17] = false },
		func() { k.Working[3] = false },
		func() { k.H = h },
		func() { h.Val[1], h.Val[h.Ptr[1]] = 0.2, 0.2 },
	} {
		checkSparseSolve(t, &s, k, false)
		change()
		checkSparseSolve(t, &s, k, false)
	}
}

func TestSparseInertia(t *testing.T) {
	k := cyclicSystem(t, 60, 0)
	k.Free[5], k.Working[7], k.Convex = false, false, false
	var s Sparse
	checkSparseSolve(t, &s, k, false)
	if positive, negative, zero := s.Inertia(); positive != 59 || negative != 29 || zero != 0 {
		t.Errorf("inertia (%d, %d, %d), want (59, 29, 0)", positive, negative, zero)
	}
	floats.Scale(-1, nlp.EntriesOf(k.H).Val)
	err := s.Factor(k)
	if _, negative, _ := s.Inertia(); !errors.Is(err, ErrIndefinite) || negative <= 29 {
		t.Errorf("with −H: %v and %d negative eigenvalues", err, negative)
	}
}

func TestSparseNamesBadInput(t *testing.T) {
	var s Sparse
	for want, spoil := range map[string]func(*System){
		"entries of H":  func(k *System) { k.H = nlp.Products{} },
		"entries of A":  func(k *System) { k.A = nlp.Products{} },
		"D has length":  func(k *System) { k.D = k.D[1:] },
		"H is 10×20":    func(k *System) { k.H = k.A },
		"A: matrix has": func(k *System) { nlp.EntriesOf(k.A).Ind[5] = 99 },
		"Ptr":           func(k *System) { nlp.EntriesOf(k.A).Ptr[2] = -1 },
		"not finite":    func(k *System) { k.Sigma[3] = math.NaN() },
	} {
		k := cyclicSystem(t, 20, 1)
		spoil(k)
		if err := s.Factor(k); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
		if s.SolveTo(make([]float64, 30), make([]float64, 30)) == nil {
			t.Errorf("%s: SolveTo succeeded after a failed Factor", want)
		}
		checkSparseSolve(t, &s, cyclicSystem(t, 20, 1), false)
	}
}

func TestSparseWithEverythingMasked(t *testing.T) {
	k := cyclicSystem(t, 20, 0)
	var s Sparse
	clear(k.Free)
	clear(k.Working)
	checkSparseSolve(t, &s, k, false)
	k.Working[2], k.D[2] = true, 1
	checkSparseSolve(t, &s, k, true)
}
