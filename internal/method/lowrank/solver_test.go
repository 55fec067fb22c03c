package lowrank

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

func TestSolvesWithTheSparseBackEnd(t *testing.T) {
	const n, m = 30, 7
	random := rand.New(rand.NewPCG(1, 2))
	normal := func(size int, scale float64) []float64 {
		v := make([]float64, size)
		for i := range v {
			v[i] = scale * random.NormFloat64()
		}
		return v
	}
	var entries []nlp.Entry
	for i := range m {
		entries = append(entries, nlp.Entry{Row: i, Col: i, Value: 1}, nlp.Entry{Row: i, Col: 10 + 2*i, Value: -2})
	}
	a, _ := nlp.NewSparse(m, n, entries)
	k := &kktsolve.System{A: a, Sigma: make([]float64, n), D: make([]float64, m), Free: make([]bool, n), Working: make([]bool, m)}
	vec.Fill(k.Free[:n-3], true)
	vec.Fill(k.Working[1:], true)

	solver := Solver{Inner: new(kktsolve.Sparse)}
	h := &nlp.LowRank{Diagonal: normal(n, 1)}
	for j, d := range h.Diagonal {
		h.Diagonal[j] = 2 + d*d
	}
	for rank := range 5 {
		k.H = h
		if err := solver.Factor(k); err != nil {
			t.Fatal(err)
		}
		rhs, x, bare, back := normal(n+m, 1), make([]float64, n+m), make([]float64, n+m), make([]float64, n+m)
		if err := solver.SolveTo(x, rhs); err != nil {
			t.Fatal(err)
		}
		solver.ApplyTo(bare, rhs)
		new(kktsolve.Product).MulTo(back, k, x)
		for i, in := range append(k.Free, k.Working...) {
			if in && math.Abs(back[i]-rhs[i]) > 1e-12 || !in && x[i] != 0 || math.Abs(bare[i]-x[i]) > 1e-9 {
				t.Fatalf("%d pairs, entry %d: K·x = %v for %v; x = %v, bare pass %v", rank, i, back[i], rhs[i], x[i], bare[i])
			}
		}
		h.Terms = append(h.Terms, nlp.OuterProduct{U: normal(n, 3)}, nlp.OuterProduct{U: normal(n, 0.1), Negative: true})
	}
}
