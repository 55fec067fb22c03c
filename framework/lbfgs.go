package framework

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// LBFGS is a [HessianModel] that applies the last few damped BFGS updates to a
// multiple of the identity [NW06, 7.2]. It needs O(n) memory. Its operator is an
// [nlp.LowRank], so it works with every KKT back end, which only ever sees the
// diagonal part. The zero value is ready to use.
type LBFGS struct {
	// Memory is the number of updates that are kept. The default is 10.
	Memory int

	pairs    []secantPair // oldest first
	identity []float64    // the diagonal that stands for it
	operator nlp.LowRank
}

// secantPair is a step and the damped change in the gradient along it, with
// storage for the two terms that its update adds.
type secantPair struct {
	step, change, plus, minus []float64
}

// Reset implements [HessianModel].
func (b *LBFGS) Reset(n int) {
	b.identity = slices.Repeat([]float64{1}, n)
	b.pairs, b.operator = nil, nlp.LowRank{Diagonal: slices.Clone(b.identity)}
}

// SetScale implements [ScaledModel].
func (b *LBFGS) SetScale(diagonal []float64) {
	copy(b.identity, diagonal)
	copy(b.operator.Diagonal, diagonal)
}

// Operator implements [HessianModel].
func (b *LBFGS) Operator() nlp.Operator { return &b.operator }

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
	}
	bs := make([]float64, n)
	b.operator.Mul(bs, step)

	var pair secantPair
	if len(b.pairs) >= memory {
		pair, b.pairs = b.pairs[0], append(b.pairs[:0], b.pairs[1:]...)
	}
	pair.step, pair.change = append(pair.step[:0], step...), vec.Resize(pair.change, n)
	pair.plus, pair.minus = vec.Resize(pair.plus, n), bs
	if damp(pair.change, bs, change, floats.Dot(step, bs), sy) > 0 {
		b.pairs = append(b.pairs, pair)
		b.resize(step, pair.change)
	}
	b.unroll()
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
	op.Terms = op.Terms[:0]
	for _, pair := range b.pairs {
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
