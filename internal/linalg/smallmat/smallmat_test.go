package smallmat

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// random returns a matrix of small integers, whose products are exact.
func random(rng *rand.Rand, rows, cols int) *Matrix {
	a := New(rows, cols)
	for i := range rows {
		for j := range cols {
			a.Set(i, j, float64(rng.IntN(19)-9))
		}
	}
	return a
}

func transpose(a *Matrix) *Matrix {
	t := New(a.Cols, a.Rows)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			t.Set(j, i, v)
		}
	}
	return t
}

func clone(a *Matrix) *Matrix { return transpose(transpose(a)) }

var sizes = []int{0, 1, 3, 4, 5, 8, 11, 12, 13, 16, 20, 29}

func TestProductsLeaveTheRestAlone(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, m := range sizes {
		for _, n := range sizes {
			k := sizes[rng.IntN(len(sizes))]
			l, r, want := random(rng, m, k), random(rng, k, n), random(rng, m+5, n+5)
			plain, transposed := clone(want), clone(want)
			for i := range m {
				for j := range n {
					for p := range k {
						want.Add(i, j, l.At(i, p)*r.At(p, j))
					}
				}
			}
			plain.MulAdd(l, r)
			transposed.TransMulAdd(transpose(l), r)
			if !slices.Equal(plain.Data, want.Data) || !slices.Equal(transposed.Data, want.Data) {
				t.Errorf("wrong product of %d×%d and %[2]d×%d", m, k, n)
			}
		}
	}
}

func TestVectorProductsWithAndWithoutPadding(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, m := range sizes {
		for _, n := range sizes {
			for _, spare := range []int{0, 5} {
				a, x := random(rng, m, n), random(rng, 1, n+spare).Row(0)
				stored, added, want := make([]float64, m+spare), make([]float64, m+spare), make([]float64, m+spare)
				for i := range m {
					for j, v := range a.Row(i) {
						want[i] += v * x[j]
					}
				}
				a.MulVec(stored, x)
				transpose(a).AddTransMulVec(added, x)
				if !slices.Equal(stored, want) || !slices.Equal(added, want) {
					t.Errorf("%d×%d: got %v and %v, want %v", m, n, stored, added, want)
				}
			}
		}
	}
}

func TestSetTransMul(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for _, n := range sizes {
		for _, k := range sizes {
			l, r, c, row := random(rng, k, n), random(rng, k, n), random(rng, n, n), random(rng, 1, n)
			want, wantRows := clone(c), New(n, n)
			for i := range n {
				copy(wantRows.Row(i), row.Row(0))
			}
			want.TransMulAdd(l, r)
			wantRows.TransMulAdd(l, r)
			whole, lower, rows := random(rng, n, n+5), random(rng, n, n), random(rng, n, n)
			row.Stride = 0
			whole.SetTransMul(c, l, r)
			rows.SetTransMul(row, l, r)
			lower.SetLowerTransMul(c, l, r)
			lower.MirrorLower()
			for i := range n {
				for j := range n {
					if whole.At(i, j) != want.At(i, j) || rows.At(i, j) != wantRows.At(i, j) || lower.At(i, j) != want.At(max(i, j), min(i, j)) {
						t.Fatalf("order %d from %d rows: entry (%d, %d) is wrong", n, k, i, j)
					}
				}
			}
		}
	}
}

func TestMirrorUpper(t *testing.T) {
	for _, n := range sizes {
		a := random(rand.New(rand.NewPCG(5, 5)), n, n)
		want := transpose(a)
		want.MirrorLower()
		if a.MirrorUpper(); !slices.Equal(a.Data, want.Data) {
			t.Errorf("wrong at order %d", n)
		}
	}
}

func TestCholesky(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for _, n := range sizes[1:] {
		root, s, l, inverse, half, identity := random(rng, n+3, n), New(n, n), New(n, n), New(n, n), New(n, n), New(n, n)
		if s.TransMulAdd(root, root); !l.Cholesky(s, 1e-14) {
			t.Fatalf("order %d: not definite", n)
		}
		inverse.SetInverseTrans(l)
		half.MulAdd(s, inverse)
		identity.TransMulAdd(inverse, half)
		for i := range n {
			if identity.Add(i, i, -1); vec.NormInf(identity.Row(i)) > 1e-12 {
				t.Errorf("order %d: row %d of L⁻¹SL⁻ᵀ − I is %v", n, i, identity.Row(i))
			}
		}
		if s.Set(n-1, n-1, 0); l.Cholesky(s, 1e-14) {
			t.Errorf("order %d: a zero on the diagonal passed", n)
		}
	}
}
