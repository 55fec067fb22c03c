package kktsolve

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// identities returns a system whose H and A have ones on the diagonal, stored
// with or without their zeros.
func identities(n, m int, full bool) *System {
	eye := func(rows int) *nlp.Sparse {
		band := mat.NewDiagonalRect(rows, n, slices.Repeat([]float64{1}, rows))
		if full {
			return nlp.FromMatrix(mat.DenseCopyOf(band))
		}
		return nlp.FromMatrix(band)
	}
	return &System{
		H: eye(n), A: eye(m), Sigma: make([]float64, n), D: make([]float64, m),
		Free: slices.Repeat([]bool{true}, n), Working: slices.Repeat([]bool{true}, m),
	}
}

func TestAutoChooses(t *testing.T) {
	same := func(*System) {}
	products := func(k *System) { k.H = nlp.Products{Forward: k.H.Mul} }
	soft := func(k *System) { k.Convex = true; vec.Fill(k.D, 1) }
	barrier := func(k *System) { soft(k); k.NoUpdate = true }
	for _, c := range []struct {
		n, m   int
		full   bool
		change func(*System)
		want   string
	}{
		{10, 2, false, same, "range space"},
		{10, 9, false, same, "null space"},
		{100, 20, true, same, "*kktsolve.Sparse"},
		{100, 20, false, same, "*kktsolve.Sparse"},
		{10, 2, true, soft, "range space"},
		{10, 2, true, barrier, "*kktsolve.Sparse"},
		{50, 45, false, products, "null space"},
		{300, 20, false, products, "*kktsolve.Krylov"},
	} {
		var s Auto
		k := identities(c.n, c.m, c.full)
		c.change(k)
		if err := s.Factor(k); err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprintf("%T", s.chosen)
		if s.chosen == &s.dense {
			got = map[bool]string{true: "range space", false: "null space"}[s.dense.basis.Conjugate()]
		}
		if got != c.want {
			t.Errorf("%d×%d: chose %s, want %s", c.m, c.n, got, c.want)
		}
		if err := s.Update(k); errors.Is(err, errors.ErrUnsupported) != (s.sparse != nil) {
			t.Errorf("%d×%d: Update on %s gave %v", c.m, c.n, got, err)
		}
	}
}
