package problems

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
)

// flow is E = exp(tΘ) for Θ = Σ rₐΘₐ, by uniformisation:
//
//	E = Σₖ cₖPᵏ,   P = I + Θ/Λ,   cₖ = exp(−Λt)(Λt)ᵏ/k!,
//
// where Λ bounds the rates. P is a stochastic matrix, so nothing cancels however
// stiff the process is. The derivatives in r are those of the series.
//
// It acts on batches of vectors, which are the columns of a matrix stored by rows.
type flow struct {
	parts   []*nlp.Sparse // the Θₐ
	theta   *nlp.Sparse
	rate    float64 // Λ
	weights []float64
}

// side says whether a matrix acts as it is or transposed.
type side bool

const plain, transposed side = false, true

func newFlow(parts []*nlp.Sparse, r []float64, t float64) (*flow, error) {
	const mostJumps = 700 // exp(−Λt) underflows beyond this
	size := parts[0].Rows
	var entries []nlp.Entry
	f := &flow{parts: parts, rate: 1 / t}
	for i := range size {
		sum := 0.0
		for a, part := range parts {
			cols, values := part.Row(i)
			for at, j := range cols {
				entries = append(entries, nlp.Entry{Row: i, Col: j, Value: r[a] * values[at]})
				sum += math.Abs(r[a] * values[at])
			}
		}
		f.rate = max(f.rate, sum/2)
	}
	jumps := f.rate * t
	if !(jumps <= mostJumps) {
		return nil, nlp.ErrUndefined
	}
	for k, c := 1.0, math.Exp(-jumps); k < jumps+1 || c > 1e-18; k, c = k+1, c*jumps/k {
		f.weights = append(f.weights, c)
	}
	var err error
	f.theta, err = nlp.NewSparse(size, size, entries)
	return f, err
}

// add adds a/Λ times the batch src to dst.
func (f *flow) add(dst []float64, a *nlp.Sparse, s side, src []float64) {
	width, inverse := len(src)/a.Rows, 1/f.rate
	for i := range a.Rows {
		cols, values := a.Row(i)
		for at, j := range cols {
			to, from := i, j
			if s == transposed {
				to, from = j, i
			}
			kernel.Axpy(dst[to*width:], values[at]*inverse, src[from*width:][:width])
		}
	}
}

// jump multiplies the batch x by P, with old as scratch.
func (f *flow) jump(x, old []float64, s side) {
	copy(old, x)
	f.add(x, f.theta, s, old)
}

// apply returns E·x.
func (f *flow) apply(x []float64) []float64 {
	sum, old := make([]float64, len(x)), make([]float64, len(x))
	for _, c := range slices.Backward(f.weights) {
		f.jump(sum, old, plain)
		kernel.Axpy(sum, c, x)
	}
	return sum
}

// sensitivities returns the derivatives of E·x in each rₐ. If visit is not nil, it
// sees those of Pᵏx.
func (f *flow) sensitivities(x []float64, s side, visit func(k int, slopes [][]float64)) [][]float64 {
	sums, slopes := make([][]float64, len(f.parts)), make([][]float64, len(f.parts))
	for a := range sums {
		sums[a], slopes[a] = make([]float64, len(x)), make([]float64, len(x))
	}
	power, old := slices.Clone(x), make([]float64, len(x))
	for k := 1; k < len(f.weights); k++ {
		for a, part := range f.parts {
			f.jump(slopes[a], old, s)
			f.add(slopes[a], part, s, power)
			kernel.Axpy(sums[a], f.weights[k], slopes[a])
		}
		f.jump(power, old, s)
		if visit != nil {
			visit(k, slopes)
		}
	}
	return sums
}

// curvature returns the Hessian in r of ⟨w, E·x⟩, by rows. With the adjoints
// vₖ = cₖw + Pᵀvₖ₊₁, entry (a, b) is Σₖ ⟨vₖ₊₁, Θₐ·∂(Pᵏx)/∂r_b⟩/Λ plus its mirror.
func (f *flow) curvature(w, x []float64) []float64 {
	adjoints, scratch := make([][]float64, len(f.weights)+1), make([]float64, len(x))
	adjoints[len(f.weights)] = make([]float64, len(x))
	for k, c := range slices.Backward(f.weights) {
		adjoints[k] = slices.Clone(adjoints[k+1])
		f.jump(adjoints[k], scratch, transposed)
		kernel.Axpy(adjoints[k], c, w)
	}
	n := len(f.parts)
	h := make([]float64, n*n)
	f.sensitivities(x, plain, func(k int, slopes [][]float64) {
		for a, part := range f.parts {
			clear(scratch)
			f.add(scratch, part, transposed, adjoints[k+1])
			for b, slope := range slopes {
				term := kernel.Dot(scratch, slope)
				h[a*n+b] += term
				h[b*n+a] += term
			}
		}
	})
	return h
}
