package framework

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// LBFGS is a [HessianModel] that applies the last few damped BFGS updates to a
// multiple of the identity [NW06, 7.2]. It needs O(n) memory. Its operator is an
// [nlp.LowRank], so it works with every KKT back end, which only ever sees the
// diagonal part. It is an [InverseModel] too. The zero value is ready to use.
type LBFGS struct {
	// Memory is the number of updates that are kept. The default is 10.
	Memory int

	pairs    []secantPair // oldest first
	identity []float64    // the diagonal that stands for it
	operator nlp.LowRank
	stale    bool // its terms are not those of the pairs

	// The last SolveTo was given the free part of this gradient, and its result had that product
	// with it. The product is zero once an update has followed.
	gradient []float64
	product  float64
	mask, bs []float64 // scratch
}

// secantPair is a step and the damped change in the gradient along it, with
// storage for the two terms that its update adds.
type secantPair struct {
	step, change, plus, minus []float64
	curvature                 float64 // the product of the first two
	weight                    float64 // scratch
}

// Reset implements [HessianModel].
func (b *LBFGS) Reset(n int) {
	b.identity = slices.Repeat([]float64{1}, n)
	b.pairs, b.operator, b.stale, b.product = nil, nlp.LowRank{Diagonal: slices.Clone(b.identity)}, false, 0
}

// SetScale implements [ScaledModel].
func (b *LBFGS) SetScale(diagonal []float64) {
	copy(b.identity, diagonal)
	copy(b.operator.Diagonal, diagonal)
}

// Operator implements [HessianModel].
func (b *LBFGS) Operator() nlp.Operator {
	if b.stale {
		b.unroll()
	}
	return &b.operator
}

// Update implements [HessianModel].
func (b *LBFGS) Update(step, change []float64) {
	memory, n := b.Memory, len(step)
	if memory <= 0 {
		memory = 10
	}
	if len(b.operator.Diagonal) != n {
		b.Reset(n)
	}
	sy := floats.Dot(step, change)
	if len(b.pairs) == 0 && sy > 0 {
		b.resize(step, change)
		b.product = 0
	}
	bs := b.times(step)

	var pair secantPair
	if len(b.pairs) >= memory {
		pair, b.pairs = b.pairs[0], append(b.pairs[:0], b.pairs[1:]...)
	}
	pair.step, pair.change = append(pair.step[:0], step...), vec.Resize(pair.change, n)
	if pair.curvature = damp(pair.change, bs, change, floats.Dot(step, bs), sy); pair.curvature > 0 {
		b.pairs = append(b.pairs, pair)
		b.resize(step, pair.change)
	}
	b.stale, b.product = true, 0
}

// times returns B·step. A step along the result of SolveTo has the gradient for its image, which
// spares the O(m²n) of unrolling m updates.
func (b *LBFGS) times(step []float64) []float64 {
	b.bs = vec.Resize(b.bs, len(step))
	if b.product > 0 {
		kernel.ScaleTo(b.bs, kernel.Dot(step, b.gradient)/b.product, b.gradient)
	} else {
		b.Operator().Mul(b.bs, step)
	}
	return b.bs
}

// SolveTo implements [InverseModel], by the two-loop recursion on the free variables:
// algorithm 7.4 of [NW06]. It is exact if the kept steps have moved no others.
func (b *LBFGS) SolveTo(dst, gradient []float64, free []bool) {
	n := len(gradient)
	if len(b.identity) != n {
		b.Reset(n)
	}
	b.mask, b.gradient = vec.Zeros(b.mask, n), vec.Resize(b.gradient, n)
	for j, in := range free {
		if in {
			b.mask[j] = 1
		}
	}
	kernel.Elementwise(kernel.Mul, b.gradient, gradient, b.mask)
	copy(dst, b.gradient)
	for k := range slices.Backward(b.pairs) {
		p := &b.pairs[k]
		p.weight = kernel.Dot(p.step, dst) / p.curvature
		b.addFree(dst, -p.weight, p.change)
	}
	kernel.Elementwise(kernel.Div, dst, dst, b.identity)
	kernel.ScaleTo(dst, b.inverseSize(), dst)
	for _, p := range b.pairs {
		b.addFree(dst, p.weight-kernel.Dot(p.change, dst)/p.curvature, p.step)
	}
	b.product = kernel.Dot(dst, b.gradient)
}

// addFree adds α·v to the free part of dst, whose other entries are zero.
func (b *LBFGS) addFree(dst []float64, alpha float64, v []float64) {
	kernel.Axpy(dst, alpha, v)
	kernel.Elementwise(kernel.Mul, dst, dst, b.mask)
}

// inverseSize returns the multiple of the identity's inverse with which the recursion begins:
// (7.20) of [NW06], on the free variables. With it a full step is usually accepted.
func (b *LBFGS) inverseSize() float64 {
	if len(b.pairs) == 0 {
		return 1
	}
	last := &b.pairs[len(b.pairs)-1]
	b.bs = vec.Resize(b.bs, len(b.mask))
	kernel.Elementwise(kernel.Div, b.bs, last.change, b.identity)
	whole := kernel.Dot(b.bs, last.change)
	kernel.Elementwise(kernel.Mul, b.bs, b.bs, b.mask)
	const leastShare = 1e-4
	return last.curvature / max(kernel.Dot(b.bs, last.change), leastShare*whole)
}

// resize sizes the identity to the curvature along step.
func (b *LBFGS) resize(step, change []float64) {
	const widest = 1e12 // leaves four digits when the scale is added to terms near 1
	if scale := floats.Dot(step, change) / weightedSquare(step, b.identity); !math.IsNaN(scale) {
		floats.ScaleTo(b.operator.Diagonal, vec.Clamp(scale, 1/widest, widest), b.identity)
	}
}

// unroll applies the kept updates in turn, each as two outer products.
func (b *LBFGS) unroll() {
	op := &b.operator
	op.Terms, b.stale = op.Terms[:0], false
	for k := range b.pairs {
		pair := &b.pairs[k]
		pair.plus, pair.minus = vec.Resize(pair.plus, len(pair.step)), vec.Resize(pair.minus, len(pair.step))
		op.Mul(pair.minus, pair.step)
		sBs := floats.Dot(pair.step, pair.minus)
		sr := floats.Dot(pair.step, pair.change)
		if !(sBs > 0 && sr > 0) {
			continue // the curvature along this step is lost in rounding
		}
		floats.Scale(1/math.Sqrt(sBs), pair.minus)
		floats.ScaleTo(pair.plus, 1/math.Sqrt(sr), pair.change)
		op.Terms = append(op.Terms, nlp.OuterProduct{U: pair.plus}, nlp.OuterProduct{U: pair.minus, Negative: true})
	}
}
