package elastic

import (
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// smallSystem is the number of variables up to which an iterative solve is
	// cheap enough for single changes of the working set.
	smallSystem = 400
	// leastScale is the smallest usable scale: its square is far from underflow.
	leastScale = 1e-100
)

// problem is a QP with the sizes of its operators. Variables and rows are
// numbered together as constraints: k < n is variable k, and k = n+i is row i.
type problem struct {
	data       qp.Problem
	relaxation qp.Norm // the norm in which hard rows are penalised
	n, m       int

	lower, upper []float64
	norm         []float64 // of each constraint's gradient
	hessianNorm  float64   // the largest entry of H
	matrixFree   bool      // an operator has no entries, so solves are iterative
	probe        []float64 // the workspace of operatorNorm
}

// measureOperators finds the sizes of H and of the rows of A.
func (p *problem) measureOperators() {
	n := p.n
	p.norm = vec.Resize(p.norm, n+p.m)
	vec.Fill(p.norm, 1)
	p.matrixFree, p.hessianNorm = false, 0
	if h := nlp.EntriesOf(p.data.H); h != nil {
		p.hessianNorm = kernel.MaxAbs(h.Val)
	} else if p.data.H != nil {
		p.matrixFree, p.hessianNorm = true, p.operatorNorm(p.data.H, n)
	}
	p.hessianNorm = max(p.hessianNorm, kernel.MaxAbs(p.data.Diagonal))
	if p.m == 0 {
		return
	}
	a := nlp.EntriesOf(p.data.A)
	if a == nil {
		p.matrixFree = true
		vec.Fill(p.norm[n:], positive(p.operatorNorm(p.data.A, p.m)))
		return
	}
	for i := range p.m {
		_, values := a.Row(i)
		p.norm[n+i] = positive(kernel.MaxAbs(values))
	}
}

// operatorNorm estimates the size of an operator without entries, by one product.
func (p *problem) operatorNorm(op nlp.Operator, rows int) float64 {
	p.probe = vec.Resize(p.probe, p.n+rows)
	v, product := p.probe[:p.n], p.probe[p.n:]
	fillRandom(v)
	op.Mul(product, v)
	return kernel.MaxAbs(product)
}

// costly reports whether every KKT solve is a long iteration.
func (p *problem) costly() bool { return p.matrixFree && p.n > smallSystem }

func (p *problem) bound(k int, side qp.Side) float64 {
	if side == qp.Upper {
		return p.upper[k]
	}
	return p.lower[k]
}

func (p *problem) equality(k int) bool { return p.lower[k] == p.upper[k] }

// soft reports whether the problem itself lets constraint k be violated.
func (p *problem) soft(k int) bool {
	return p.data.Penalty != nil && k >= p.n && p.data.Penalty[k-p.n] <= math.MaxFloat64
}

// quadratic reports whether the penalty on row k, when it is relaxed, is ℓ2.
func (p *problem) quadratic(k int) bool {
	if p.soft(k) {
		return p.data.Norm == qp.L2
	}
	return p.relaxation == qp.L2
}

// hessianProduct stores the product of the Hessian, with its diagonal, and v in dst.
func hessianProduct(dst []float64, p *qp.Problem, v []float64) {
	if p.H != nil {
		p.H.Mul(dst, v)
	} else {
		clear(dst)
	}
	for j, d := range p.Diagonal {
		dst[j] += d * v[j]
	}
}

// positive returns a scale, or 1 in place of one that is zero or too small to square.
func positive(scale float64) float64 {
	if scale > leastScale {
		return scale
	}
	return 1
}

// fillRandom fills v with fixed pseudo-random numbers in [−1, 1).
func fillRandom(v []float64) {
	var source rand.PCG
	source.Seed(1, 2)
	for j := range v {
		v[j] = float64(int64(source.Uint64())) / (1 << 63)
	}
}
