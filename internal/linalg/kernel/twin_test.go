package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// specials returns a quiet NaN, a signalling one and the infinities.
func specials() []float64 {
	return []float64{math.NaN(), math.Float64frombits(0xfff0000000000001), math.Inf(1), math.Inf(-1)}
}

// alike reports whether x and y are equal, taking all NaNs as one value.
func alike(x, y []float64) bool {
	return slices.EqualFunc(x, y, func(u, v float64) bool { return u == v || math.IsNaN(u) && math.IsNaN(v) })
}

// A special value visits each cell of x and y and the guards around them, while
// another lies anywhere.
func TestVectorKernelsMatchTwinsOnSpecialValues(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, rng *rand.Rand) {
		for name, pair := range vectorCases() {
			for _, n := range []int{0, 1, 2, 3, 7, 8, 9, 23, 43} {
				for at := range 2*n + 5 {
					for _, special := range specials() {
						s := randomLayout(rng, n)
						got := integers(rng, s.size())
						got[at], got[rng.IntN(len(got))] = special, -special
						want := slices.Clone(got)
						pair[0](l, s.in(got))
						pair[0](plain, s.in(want))
						if !alike(got, want) {
							t.Fatalf("%s with %+v and %v at %d:\n got %v\nwant %v", name, s, special, at, got, want)
						}
					}
				}
			}
		}
	})
}

func TestMaxAbsSurvivesNaNs(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, _ *rand.Rand) {
		const n = 77
		for _, nan := range specials()[:2] {
			for i := range n {
				x := slices.Repeat([]float64{nan}, n)
				x[i] = -5
				if largest, none := l.maxAbs(x), l.maxAbs(x[:i]); largest != 5 || none != 0 {
					t.Fatalf("−5 at %d among %#x: maxAbs = %v, and %v without it", i, math.Float64bits(nan), largest, none)
				}
			}
		}
	})
}

// The zeros that pad a strip make NaNs of an infinity, and none of those may reach C.
func TestGemmMatchesTwinOnSpecialValues(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, rng *rand.Rand) {
		var g Gemm
		for m := 1; m <= 25; m++ {
			for n := 1; n <= 9; n++ {
				for form, special := range specials() {
					a, b := randomView(rng, m, 3, form&1 != 0), randomView(rng, 3, n, form&2 != 0)
					a.Data[rng.IntN(len(a.Data))], b.Data[rng.IntN(len(b.Data))] = special, math.Inf(1)
					// C is the corner of a larger matrix, whose other entries are guards.
					got := integers(rng, (m+2)*(n+8))
					want := slices.Clone(got)
					g.multiply(l, ByCols(got[1:], m, n, m+2), -2, a, b, false)
					g.multiply(plain, ByCols(want[1:], m, n, m+2), -2, a, b, false)
					if !alike(got, want) {
						t.Fatalf("%d×%d, form %02b:\n got %v\nwant %v", m, n, form, got, want)
					}
				}
			}
		}
	})
}

func TestPackColsMatchesTwin(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, rng *rand.Rand) {
		const cols = 3
		mr, nr := l.tileShape()
		for _, height := range []int{mr, nr} {
			for rows := 1; rows <= height; rows++ {
				src, got := integers(rng, cols*(rows+1)), integers(rng, cols*height+2)
				want := slices.Clone(got)
				l.packCols(got[1:][:cols*height], height, src, rows+1, rows, cols)
				packColsGo(want[1:], height, src, rows+1, rows, cols)
				// A tile reads no further than its last vector, and the padding may end there.
				for j := range cols {
					for i := (rows + 3) &^ 3; i < height; i++ {
						got[1+j*height+i] = 0
					}
				}
				if !slices.Equal(got, want) {
					t.Fatalf("%d rows of %d:\n got %v\nwant %v", rows, height, got, want)
				}
			}
		}
	})
}

// Equal entries give equal results, in an unrolled loop and in its remainders.
func TestRoundingIgnoresPosition(t *testing.T) {
	forLevels(t, func(t *testing.T, l level, rng *rand.Rand) {
		const n = 43
		constant := func(n int) []float64 { return slices.Repeat([]float64{rng.NormFloat64()}, n) }
		for range 20 {
			for name, run := range map[string]func(x, y []float64){
				"axpy":  func(x, y []float64) { l.axpy(y, 0.3, x) },
				"rot":   func(x, y []float64) { l.rot(x, y, 0.6, 0.8) },
				"gemv":  func(x, y []float64) { l.gemv(y, 0.3, constant(n*n), n, x) },
				"gemvT": func(x, y []float64) { l.gemvT(y, 0.3, constant(n*n), n, x) },
				"gemm": func(x, y []float64) {
					new(Gemm).multiply(l, ByCols(y, n, 1, n), 0.3, ByCols(constant(n*n), n, n, n), ByCols(x, n, 1, n), false)
				},
			} {
				x, y := constant(n), constant(n)
				if run(x, y); slices.Min(x) != slices.Max(x) || slices.Min(y) != slices.Max(y) {
					t.Fatalf("%s gives %v and %v", name, x, y)
				}
			}
		}
	})
}
