package denseqp

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// The factors must solve with the Gram matrix of whichever vectors are held,
// across the length at which the kernels take over.
func TestUpdatedFactorsSolve(t *testing.T) {
	const order = 2*long + 5
	r := rand.New(rand.NewPCG(1, 1))
	normals := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = r.NormFloat64()
		}
		return v
	}
	f := factor{l: make([]float64, order*(order+1)/2), p: make([]float64, order), beta: make([]float64, order)}
	var held [][]float64
	for change := range 1000 {
		growing := change/100%2 == 0
		if k := len(held); k == 0 || k < order && growing == (r.IntN(5) > 0) {
			v := normals(2 * order)
			for i, u := range held {
				f.row(k)[i] = floats.Dot(u, v)
			}
			f.accept(f.border(floats.Dot(v, v)))
			held = append(held, v)
		} else {
			i := r.IntN(k)
			f.remove(i)
			held = slices.Delete(held, i, i+1)
		}
		want, got := normals(len(held)), make([]float64, len(held))
		for i, u := range held {
			for j, v := range held {
				got[i] += floats.Dot(u, v) * want[j]
			}
		}
		if f.solve(got); !floats.EqualApprox(got, want, 1e-11) {
			t.Fatalf("change %d: solution %v, want %v", change, got, want)
		}
	}
}
