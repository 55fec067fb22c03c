package matvec

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/nlp"
)

const sentinel = 12345

func normals(r *rand.Rand, n int) []float64 {
	v := make([]float64, n+1)[1:] // off any alignment
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

func TestMul(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var m Matrix
	for _, rows := range []int{50, 0, 1, 15, 16, 17, 33} {
		for _, cols := range []int{1, 2, 7, 40} {
			var entries []nlp.Entry
			for range r.IntN(1 + rows*cols) {
				entries = append(entries, nlp.Entry{Row: r.IntN(rows), Col: r.IntN(cols), Value: float64(r.IntN(5) - 2)})
			}
			a, _ := nlp.NewSparse(rows, cols, entries)
			x, want := normals(r, cols), make([]float64, rows)
			a.Mul(want, x)
			m.Set(a)
			for _, mul := range []func(dst, x []float64){m.Mul, func(dst, x []float64) { mulGo(dst, x, m.values, m.index, m.counts) }} {
				got := slices.Repeat([]float64{sentinel}, rows+Height)
				if mul(got, x); !floats.EqualApprox(got[:rows], want, 1e-13) || got[rows+Height-1] != sentinel {
					t.Errorf("%d×%d: got %v, want %v", rows, cols, got, want)
				}
			}
		}
	}
}

func TestCombine(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	for n := 0; n <= 100; n += lanes {
		for _, rows := range [][]int{nil, {2}, {4, 0, 4, 1}} {
			stride := n + 3
			a, base, weights := normals(r, 5*stride), normals(r, n), normals(r, len(rows))
			want := slices.Clone(base)
			for k, i := range rows {
				floats.AddScaled(want, weights[k], a[i*stride:][:n])
			}
			for _, combine := range []func(dst, base, a []float64, stride int, rows []int, weights []float64){Combine, combineGo} {
				got := slices.Repeat([]float64{sentinel}, n+1)
				if combine(got[:n], base, a, stride, rows, weights); !floats.EqualApprox(got[:n], want, 1e-13) || got[n] != sentinel {
					t.Errorf("length %d, rows %v: got %v, want %v", n, rows, got, want)
				}
			}
		}
	}
}

func TestOutside(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	choices := []float64{math.Inf(-1), -1, 0, 0, 1, math.Inf(1), math.NaN()}
	for n := range 200 {
		var v, lower, upper []float64
		var want []int
		for i := range Pad(n) {
			v, lower, upper = append(v, choices[r.IntN(7)]), append(lower, choices[r.IntN(3)]), append(upper, choices[3+r.IntN(4)])
			if i < n && (v[i] < lower[i] || v[i] > upper[i] || math.IsNaN(v[i]) || math.IsNaN(upper[i])) {
				want = append(want, i)
			}
		}
		got, twin := Outside(make([]int, Pad(n)), v[:n], lower, upper), make([]int, n)
		if twin = twin[:outsideGo(twin, v[:n], lower, upper)]; !slices.Equal(got, want) || !slices.Equal(twin, want) {
			t.Errorf("length %d: got %v and %v, want %v", n, got, twin, want)
		}
	}
}

func TestOrdered(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		lower, upper float64
		want         bool
	}{
		{1, 1, true}, {-inf, inf, true}, {-inf, -1e308, true}, {-1e308, 1e308, true},
		{2, 1, false}, {inf, inf, false}, {-inf, -inf, false}, {math.NaN(), 1, false}, {1, math.NaN(), false},
	} {
		for i := range 11 {
			lower, upper := make([]float64, 11, 12), make([]float64, 11, 12)
			lower[i], upper[i] = c.lower, c.upper
			if Ordered(lower, upper) != c.want || orderedGo(lower, upper) != c.want {
				t.Errorf("[%v, %v] at %d: want %v", c.lower, c.upper, i, c.want)
			}
		}
	}
}

func TestFurthest(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for trial := range 1000 {
		n := trial % 40
		v, lower, upper, weights := normals(r, Pad(n)), make([]float64, Pad(n)), make([]float64, Pad(n)), make([]float64, Pad(n))
		want, largest := -1, 0.0
		for i := range n { // small integers, so that many tie
			v[i], weights[i] = []float64{-3, -2, 0, 1, 3, math.NaN()}[r.IntN(6)], float64(1+r.IntN(3))
			lower[i], upper[i] = []float64{math.Inf(-1), -2, 0}[r.IntN(3)], []float64{math.Inf(1), 3, 0}[r.IntN(3)]
			if d := weights[i] * max(lower[i]-v[i], v[i]-upper[i]); d > largest {
				want, largest = i, d
			}
		}
		if got, twin := Furthest(v[:n], lower, upper, weights), furthestGo(v, lower, upper, weights); got != want || twin != want {
			t.Fatalf("trial %d: got %d and %d, want %d", trial, got, twin, want)
		}
	}
}

func TestInvert(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	for n := 1; n <= Height; n++ {
		stride := Pad(n)
		var h mat.Dense
		root := mat.NewDense(n, 2*n, normals(r, 2*n*n))
		h.Mul(root, root.T())
		var want mat.Dense
		if err := want.Inverse(&h); err != nil {
			t.Fatal(err)
		}
		upper := append(make([]float64, n*stride), sentinel)
		for i := range n {
			copy(upper[i*stride+i:], h.RawRowView(i)[i:])
		}
		for _, invert := range []func([]float64, int) bool{Invert, func(a []float64, n int) bool { return invertGo(a[:n*stride], n, stride) }} {
			a := slices.Clone(upper)
			ok, got := invert(a, n), mat.NewDense(n, stride, a[:n*stride])
			square := got.Slice(0, n, 0, n)
			if !ok || !mat.EqualApprox(square, &want, 1e-11) || !mat.Equal(square, square.T()) || a[n*stride] != sentinel || n < stride && a[n] != 0 {
				t.Errorf("order %d: got %v, want %v", n, a, want.RawMatrix().Data)
			}
			for _, last := range []float64{0, math.NaN()} {
				copy(a, upper)
				if a[(n-1)*(stride+1)] = last; invert(a, n) {
					t.Errorf("order %d: inverted with %v on the diagonal", n, last)
				}
			}
		}
	}
}
