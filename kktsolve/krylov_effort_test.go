package kktsolve_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// paired returns a system without entries, and the count of products with A. Row
// i is x[2i] + x[2i+2]/5, and H is diagonal, with the given curvature on those
// variables and about one on the others.
func paired(m int, curvature float64) (*kktsolve.System, *int) {
	n, products := 2*m, new(int)
	h, a := &nlp.Sparse{Rows: n, Cols: n, Ptr: []int{0}}, &nlp.Sparse{Rows: m, Cols: n, Ptr: []int{0}}
	for i := range m {
		h.Ptr, h.Ind = append(h.Ptr, 2*i+1, 2*i+2), append(h.Ind, 2*i, 2*i+1)
		h.Val = append(h.Val, curvature, 1.5+math.Sin(float64(i)))
		if a.Ind, a.Val = append(a.Ind, 2*i), append(a.Val, 1); i+1 < m {
			a.Ind, a.Val = append(a.Ind, 2*i+2), append(a.Val, 0.2)
		}
		a.Ptr = append(a.Ptr, len(a.Ind))
	}
	return &kktsolve.System{
		H: hidden{h, new(int)}, A: hidden{a, products}, Sigma: make([]float64, n), D: make([]float64, m),
		Free: slices.Repeat([]bool{true}, n), Working: slices.Repeat([]bool{true}, m),
	}, products
}

func TestKrylovSoonGivesUpOnDependentRows(t *testing.T) {
	for _, c := range []struct {
		name        string
		fixed, most int
	}{
		{"more rows than variables", 3000, 0},
		{"empty rows", 1000, 1000},
	} {
		k, products := paired(2000, 1)
		clear(k.Free[:c.fixed])
		s := new(kktsolve.Krylov)
		err := s.Factor(k)
		if err == nil {
			_, err = solveOnes(s, k)
		}
		if !errors.Is(err, kktsolve.ErrSingular) || *products > c.most {
			t.Errorf("%s: %v after %d products, want ErrSingular within %d", c.name, err, *products, c.most)
		}
	}
}

func TestKrylovTestsCurvatureOfLargeSystemsCheaply(t *testing.T) {
	for _, c := range []struct {
		d    float64
		want error
	}{{0, nil}, {0.1, nil}, {10, kktsolve.ErrIndefinite}} {
		k, products := paired(2000, -1)
		k.D = slices.Repeat([]float64{c.d}, len(k.D))
		if err := new(kktsolve.Krylov).Factor(k); !errors.Is(err, c.want) || *products > 200 {
			t.Errorf("D = %v: %v after %d products, want %v within 200", c.d, err, *products, c.want)
		}
	}
}

// chain returns a system without entries, and the count of products with A. H is
// the identity and row i is x[i+1] − x[i], so MINRES needs about as many steps as
// there are consecutive working rows.
func chain(t *testing.T, n int) (*kktsolve.System, *int) {
	var h, a []nlp.Entry
	for j := range n {
		if h = append(h, nlp.Entry{Row: j, Col: j, Value: 1}); j > 0 {
			a = append(a, nlp.Entry{Row: j - 1, Col: j - 1, Value: -1}, nlp.Entry{Row: j - 1, Col: j, Value: 1})
		}
	}
	products := new(int)
	return &kktsolve.System{
		H: assemble(t, n, n, h), A: hidden{assemble(t, n-1, n, a), products}, Sigma: make([]float64, n), D: make([]float64, n-1),
		Free: slices.Repeat([]bool{true}, n), Working: slices.Repeat([]bool{true}, n-1),
	}, products
}

func TestKrylovCapsItsEffortByEarlierWorkingSets(t *testing.T) {
	const n = 1000
	k, products := chain(t, n)
	x, rhs := make([]float64, 2*n-1), make([]float64, 2*n-1)
	rhs[0] = 1
	for i := range k.Working {
		k.Working[i] = i%8 != 7
	}
	var s kktsolve.Krylov
	if err := errors.Join(s.Factor(k), s.SolveTo(x, rhs)); err != nil {
		t.Fatal(err)
	}
	k.Working, *products = slices.Repeat([]bool{true}, n-1), 0
	if err := errors.Join(s.Update(k), s.SolveTo(x, rhs)); !errors.Is(err, kktsolve.ErrSingular) || *products > 1100 {
		t.Errorf("after an easy working set: %v after %d products, want ErrSingular within 1100", err, *products)
	}
	if err := errors.Join(s.Factor(k), s.SolveTo(x, rhs)); err != nil {
		t.Errorf("after Factor: %v", err)
	}
}

func TestKrylovGivesUpOnAPlateau(t *testing.T) {
	const n = 5000
	k, products := chain(t, n)
	x, rhs := make([]float64, 2*n-1), slices.Concat(make([]float64, n), slices.Repeat([]float64{1}, n-1))
	var s kktsolve.Krylov
	if err := errors.Join(s.Factor(k), s.SolveTo(x, rhs)); !errors.Is(err, kktsolve.ErrSingular) || *products > 500 {
		t.Errorf("%v after %d products, want ErrSingular within 500", err, *products)
	}
}

// Long projections end the search for curvature, and do not condemn the system.
func TestKrylovBoundsItsProjections(t *testing.T) {
	const n = 800
	k, products := chain(t, n)
	for i := range k.Working {
		k.Working[i] = i%8 != 7
	}
	// Each eight variables move as one, with a curvature of its own.
	for j := range n {
		nlp.EntriesOf(k.H).Val[j] = 0.01*math.Pow(0.9, float64(j/8)) + float64(1-j/4%2*2)
	}
	if err := new(kktsolve.Krylov).Factor(k); err != nil || *products > 4000 {
		t.Errorf("%v after %d products, want nil within 4000", err, *products)
	}
}
