package framework

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/nlp"
)

// maxCurvature is the size of an update that is skipped, so that the model cannot overflow.
const maxCurvature = 1e150

// denseModelLimit is the most variables for which the default model is dense.
const denseModelLimit = 200

// defaultModel returns the model for a problem without second derivatives.
func defaultModel(n int) hessian.Model {
	if n <= denseModelLimit {
		return new(BFGS)
	}
	return new(LBFGS)
}

// BFGS is a dense [HessianModel] that stays positive definite, by Powell's
// damping. The zero value is ready to use.
type BFGS struct {
	dense
}

// Update implements [HessianModel].
//
// The update soon corrects a curvature that is too small, but one that is too
// large only slowly. So when the step meets less than B predicts, all of B
// shrinks first, by at most half: selective self-scaling.
func (b *BFGS) Update(step, change []float64) {
	bs, r := b.apply(step, change), b.work[len(step):]
	sBs, sy := curvatures(step, bs, change)
	shrink := 1.0
	if sy > 0 && sy < sBs {
		shrink = max(sy/sBs, 0.5)
		sBs *= shrink
		for j := range bs {
			bs[j] *= shrink
		}
	}
	sr := damp(r, bs, change, sBs, sy)
	if sr == 0 {
		return
	}
	n, minus, plus := len(r), 1/sBs, 1/sr
	bs = bs[:n]
	for i, ri := range r {
		row, bi := b.matrix.Val[i*n:][:n], bs[i]
		for j, v := range row {
			row[j] = shrink*v - minus*(bi*bs[j]) + plus*(ri*r[j])
		}
	}
}

// curvatures returns sᵀBs and sᵀy, the model's curvature along a step and the
// true one.
func curvatures(step, bs, change []float64) (sBs, sy float64) {
	for j, s := range step {
		sBs += s * bs[j]
		sy += s * change[j]
	}
	return sBs, sy
}

// damp stores in r the blend of change and bs that is nearest to change while it
// keeps a fifth of the model's curvature. It returns sᵀr, or zero if no update is
// possible.
func damp(r, bs, change []float64, sBs, sy float64) (sr float64) {
	theta, sr := 1.0, sy
	if sy < 0.2*sBs {
		theta, sr = 0.8*sBs/(sBs-sy), 0.2*sBs
	}
	var rr, bb float64
	for j, b := range bs {
		v := theta*change[j] + (1-theta)*b
		r[j], rr, bb = v, rr+v*v, bb+b*b
	}
	if !(sBs > 0 && sr > 0 && rr/sr+bb/sBs < maxCurvature) {
		return 0
	}
	return sr
}

// SR1 is a dense [HessianModel] with symmetric rank-one updates. It can become
// indefinite, as the true Hessian can. The zero value is ready to use.
type SR1 struct {
	dense
}

// Update implements [HessianModel].
func (b *SR1) Update(step, change []float64) {
	r := b.apply(step, change)
	floats.SubTo(r, change, r)
	// The update is unbounded when r is nearly orthogonal to the step.
	sr, ss, rr := floats.Dot(step, r), weightedSquare(step, b.identity), 0.0
	for j, d := range b.identity {
		rr += r[j] * r[j] / d
	}
	if math.Abs(sr) > max(1e-8*math.Sqrt(ss)*math.Sqrt(rr), rr/maxCurvature) {
		weight := 1 / sr
		for i := range r {
			_, row := b.matrix.Row(i)
			for j := range row {
				row[j] += weight * (r[i] * r[j])
			}
		}
	}
}

// dense is a full symmetric matrix that starts as a multiple of the identity.
// Updates multiply the two factors of an outer product first, which keeps it
// symmetric to the last bit.
type dense struct {
	matrix   nlp.Sparse
	work     []float64 // two vectors
	identity []float64 // the diagonal that stands for it
	sized    bool      // the first update has scaled the identity
}

// checkSize refuses a dense model whose n² entries would take gigabytes.
func checkSize(model HessianModel, n int) error {
	const maxDense = 10_000
	switch model.(type) {
	case *BFGS, *SR1:
		if n > maxDense {
			return fmt.Errorf("framework: %d variables are too many for a dense Hessian model (at most %d): use LBFGS", n, maxDense)
		}
	}
	return nil
}

// Reset implements [HessianModel].
func (b *dense) Reset(n int) {
	a := &b.matrix
	a.Rows, a.Cols = n, n
	a.Ptr, a.Ind, a.Val = vec.Zeros(a.Ptr, n+1), vec.Resize(a.Ind, n*n), vec.Zeros(a.Val, n*n)
	for i := range n {
		for j := range n {
			a.Ind[i*n+j] = j
		}
		a.Ptr[i+1], a.Val[i*n+i] = (i+1)*n, 1
	}
	b.work, b.sized = vec.Resize(b.work, 3*n), false
	b.work, b.identity = b.work[:2*n], b.work[2*n:]
	vec.Fill(b.identity, 1)
}

// SetScale implements [ScaledModel].
func (b *dense) SetScale(diagonal []float64) {
	n := len(b.identity)
	for j, d := range diagonal[:min(n, len(diagonal))] {
		b.identity[j], b.matrix.Val[j*n+j] = d, d
	}
}

// weightedSquare returns vᵀ·diag(weights)·v.
func weightedSquare(v, weights []float64) (sum float64) {
	for j, w := range weights {
		sum += w * v[j] * v[j]
	}
	return sum
}

// Operator implements [HessianModel].
func (b *dense) Operator() nlp.Operator { return &b.matrix }

// apply returns B·step. The first call sizes B to the curvature along step.
func (b *dense) apply(step, change []float64) []float64 {
	if !b.sized {
		b.sized = true
		if scale := floats.Dot(step, change) / weightedSquare(step, b.identity); scale > 0 && scale < maxCurvature {
			floats.Scale(scale, b.matrix.Val)
		}
	}
	bs := b.work[:len(step)]
	b.matrix.Mul(bs, step)
	return bs
}
