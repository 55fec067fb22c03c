package problems

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/nlp"
)

// recombination is the estimation problem of section 7.2 of Rose's thesis:
//
//	minimise   ½ Σⱼ ‖hⱼ − ĥⱼ‖²,   j = 0, …, m
//	subject to exp(Θ(r)·T/m)·hⱼ − hⱼ₊₁ = 0,   Σ r = 1,   r ≥ 0,
//
// where h has an entry for each partition of the loci, and r holds the
// probabilities of no crossover and of one in each gap. The variables are
// h₀, …, hₘ and then r. The thesis does not give Θ: see generators for our reading.
//
// The data ĥ are exact for 0.00125 in each gap. The Jacobian would have 15
// million entries for seven loci, so the problem offers products and a
// preconditioner only.
func recombination() Definition {
	return Definition{
		Name: "recombination", Summary: "estimate crossover probabilities of a Moran model; products only",
		Params: []ParamSpec{
			{Name: "loci", Summary: "loci on the chromosome", Default: 3, Min: 2, Max: maxLoci},
			{Name: "N", Summary: "size of the population", Default: 10_000, Min: 10, Max: 1e9},
			{Name: "T", Summary: "time of the last observation", Default: 2000, Min: 1, Max: 1e4, Real: true},
			{Name: "intervals", Summary: "intervals between observations", Default: 20, Min: 1, Max: 200},
		},
		Answer: &Answer{Objective: 0},
		build:  func(v []float64) (nlp.Problem, error) { return newMoran(int(v[0]), v[1], v[2], int(v[3])) },
	}
}

// moran is the recombination problem.
type moran struct {
	parts           []*nlp.Sparse
	size, intervals int // the lengths of an h and of the horizon
	period          float64
	data            []float64

	r    []float64 // where flow holds
	flow *flow
}

// crossovers returns r with the same probability in each gap.
func crossovers(loci int, each float64) []float64 {
	r := slices.Repeat([]float64{each}, loci)
	r[0] = 1 - float64(loci-1)*each
	return r
}

func newMoran(loci int, population, horizon float64, intervals int) (nlp.Problem, error) {
	parts, err := generators(loci, population)
	if err != nil {
		return nil, err
	}
	p := &moran{parts: parts, size: parts[0].Rows, intervals: intervals, period: horizon / float64(intervals)}
	truth, err := newFlow(parts, crossovers(loci, 0.00125), p.period)
	if err != nil {
		return nil, err
	}
	for i := range p.size {
		p.data = append(p.data, float64(i+1)/float64(p.size))
	}
	for j := range intervals {
		p.data = append(p.data, truth.apply(p.data[j*p.size:])...)
	}
	return p, nil
}

func (p *moran) Spec() nlp.Spec {
	loci, m := len(p.parts), p.size*p.intervals+1
	sides, linear := make([]float64, m), make([]bool, m)
	sides[m-1], linear[m-1] = 1, true
	return nlp.Spec{
		Name:   "recombination",
		Start:  slices.Concat(p.data, crossovers(loci, 0.003)),
		XLower: slices.Concat(slices.Repeat([]float64{math.Inf(-1)}, len(p.data)), make([]float64, loci)),
		CLower: sides, CUpper: sides, Linear: linear,
	}
}

// flowAt makes p.flow that of the point x.
func (p *moran) flowAt(x []float64) (err error) {
	if r := x[len(p.data):]; p.flow == nil || !slices.Equal(r, p.r) {
		p.r = slices.Clone(r)
		p.flow, err = newFlow(p.parts, r, p.period)
	}
	return err
}

// batch returns the first vectors of v, one for each interval, as columns.
func (p *moran) batch(v []float64) []float64 { return transpose(v, p.intervals, p.size) }

// unbatch undoes batch, for each of some batches.
func (p *moran) unbatch(batches ...[]float64) [][]float64 {
	for a, b := range batches {
		batches[a] = transpose(b, p.size, p.intervals)
	}
	return batches
}

func transpose(a []float64, rows, cols int) []float64 {
	t := make([]float64, rows*cols)
	for i := range rows {
		for j, v := range a[i*cols:][:cols] {
			t[j*rows+i] = v
		}
	}
	return t
}

func (p *moran) Objective(x []float64) (sum float64, _ error) {
	for i, observed := range p.data {
		sum += 0.5 * (x[i] - observed) * (x[i] - observed)
	}
	return sum, nil
}

func (p *moran) Gradient(dst, x []float64) error {
	n := len(p.data)
	floats.SubTo(dst[:n], x[:n], p.data)
	clear(dst[n:])
	return nil
}

func (p *moran) Constraints(dst, x []float64) error {
	if err := p.flowAt(x); err != nil {
		return err
	}
	ends := p.unbatch(p.flow.apply(p.batch(x)))[0]
	floats.SubTo(dst[:len(ends)], ends, x[p.size:len(p.data)])
	dst[len(ends)] = floats.Sum(p.r)
	return nil
}

func (p *moran) Jacobian(x []float64) (nlp.Matrix, error) {
	if err := p.flowAt(x); err != nil {
		return nil, err
	}
	return &moranJacobian{
		size: p.size, intervals: p.intervals,
		e:      p.flow.apply(identity(p.size)),
		slopes: p.unbatch(p.flow.sensitivities(p.batch(x), plain, nil)...),
	}, nil
}

func identity(n int) []float64 {
	a := make([]float64, n*n)
	for i := range n {
		a[i*n+i] = 1
	}
	return a
}

func (p *moran) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	if err := p.flowAt(x); err != nil {
		return nil, err
	}
	weights := p.batch(w)
	return &moranHessian{
		sigma: sigma,
		mixed: p.unbatch(p.flow.sensitivities(weights, transposed, nil)...),
		inR:   p.flow.curvature(weights, p.batch(x)),
	}, nil
}

// moranHessian is sigma times the identity on h, bordered by the columns of r.
type moranHessian struct {
	sigma float64
	mixed [][]float64
	inR   []float64
}

func (h *moranHessian) Mul(dst, v []float64) {
	loci := len(h.mixed)
	n := len(v) - loci
	floats.ScaleTo(dst[:n], h.sigma, v[:n])
	for a, column := range h.mixed {
		kernel.Axpy(dst, v[n+a], column)
		dst[n+a] = kernel.Dot(column, v) + kernel.Dot(h.inR[a*loci:][:loci], v[n:])
	}
}

// moranJacobian stores the one matrix E that all intervals share, and the
// columns of r.
type moranJacobian struct {
	size, intervals int
	e               []float64   // by rows
	slopes          [][]float64 // ∂(E·hⱼ)/∂rₐ for all j

	gemm    kernel.Gemm
	gramian *gramian // made by the first preconditioner
}

// vectors views the first vectors of v, one for each interval, as columns.
func (j *moranJacobian) vectors(v []float64) kernel.View {
	return kernel.ByCols(v, j.size, j.intervals, j.size)
}

func (j *moranJacobian) square(a []float64) kernel.View {
	return kernel.ByRows(a, j.size, j.size, j.size)
}

func (j *moranJacobian) Mul(dst, v []float64) {
	m := j.size * j.intervals
	r := v[m+j.size:]
	floats.ScaleTo(dst[:m], -1, v[j.size:][:m])
	j.gemm.MulAdd(j.vectors(dst), 1, j.square(j.e), j.vectors(v))
	for a, column := range j.slopes {
		kernel.Axpy(dst, r[a], column)
	}
	dst[m] = floats.Sum(r)
}

func (j *moranJacobian) MulTrans(dst, w []float64) {
	m := j.size * j.intervals
	clear(dst[:j.size])
	floats.ScaleTo(dst[j.size:][:m], -1, w[:m])
	j.gemm.MulAdd(j.vectors(dst), 1, j.square(j.e).T(), j.vectors(w))
	for a, column := range j.slopes {
		dst[m+j.size+a] = kernel.Dot(column, w) + w[m]
	}
}
