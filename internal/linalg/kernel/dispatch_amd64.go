//go:build !noasm

package kernel

import "golang.org/x/sys/cpu"

// best is the widest instruction set of this processor. It never changes.
var best = detect()

func detect() level {
	switch x := &cpu.X86; {
	case !x.HasAVX2 || !x.HasFMA:
		return plain
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512VL && x.HasBMI2:
		return avx512
	}
	return avx2
}

func (l level) dot(x, y []float64) float64 {
	switch l {
	case avx512:
		return dotAVX512(x, y)
	case avx2:
		return dotAVX2(x, y)
	default:
		return dotGo(x, y)
	}
}

func (l level) maxAbs(x []float64) float64 {
	switch l {
	case avx512:
		return maxAbsAVX512(x)
	case avx2:
		return maxAbsAVX2(x)
	default:
		return maxAbsGo(x)
	}
}

func (l level) maxStep(x, y []float64, limit float64) float64 {
	switch l {
	case avx512:
		return maxStepAVX512(x, y, limit)
	case avx2:
		return maxStepAVX2(x, y, limit)
	default:
		return maxStepGo(x, y, limit)
	}
}

func (l level) poison(x []float64) float64 {
	switch l {
	case avx512:
		return poisonAVX512(x)
	case avx2:
		return poisonAVX2(x)
	default:
		return poisonGo(x)
	}
}

func (l level) axpy(y []float64, alpha float64, x []float64) {
	switch l {
	case avx512:
		axpyAVX512(y, alpha, x)
	case avx2:
		axpyAVX2(y, alpha, x)
	default:
		axpyGo(y, alpha, x)
	}
}

func (l level) scale(dst []float64, alpha float64, x []float64) {
	switch l {
	case avx512:
		scaleAVX512(dst, alpha, x)
	case avx2:
		scaleAVX2(dst, alpha, x)
	default:
		scaleGo(dst, alpha, x)
	}
}

func (l level) elementwise(op Operation, dst, x, y []float64) {
	switch {
	case l == plain || len(dst) < 8: // a masked store is slow to read back
		elementwiseGo(op, dst, x, y)
	case l == avx512:
		elementwiseAVX512(int(op), dst, x, y)
	default:
		elementwiseAVX2(int(op), dst, x, y)
	}
}

func (l level) rot(x, y []float64, c, s float64) {
	switch l {
	case avx512:
		rotAVX512(x, y, c, s)
	case avx2:
		rotAVX2(x, y, c, s)
	default:
		rotGo(x, y, c, s)
	}
}

func (l level) gemv(y []float64, alpha float64, a []float64, stride int, x []float64) {
	switch l {
	case avx512:
		gemvAVX512(y, alpha, a, stride, x)
	case avx2:
		gemvAVX2(y, alpha, a, stride, x)
	default:
		gemvGo(y, alpha, a, stride, x)
	}
}

func (l level) gemvT(y []float64, alpha float64, a []float64, stride int, x []float64) {
	switch l {
	case avx512:
		gemvTAVX512(y, alpha, a, stride, x)
	case avx2:
		gemvTAVX2(y, alpha, a, stride, x)
	default:
		gemvTGo(y, alpha, a, stride, x)
	}
}

func (l level) tile(c []float64, stride, rows, cols int, alpha float64, a []float64, aStep int, b []float64, bStep, bStride, k int) {
	switch l {
	case avx512:
		tileAVX512(c, stride, rows, cols, alpha, a, aStep, b, bStep, bStride, k)
	case avx2:
		tileAVX2(c, stride, rows, cols, alpha, a, aStep, b, bStep, bStride, k)
	default:
		tileGo(c, stride, rows, cols, alpha, a, aStep, b, bStep, bStride, k)
	}
}

func (l level) packCols(strip []float64, height int, src []float64, stride, rows, cols int) {
	switch l {
	case avx512:
		packColsAVX512(strip, height, src, stride, rows, cols)
	case avx2:
		packColsAVX2(strip, height, src, stride, rows, cols)
	default:
		packColsGo(strip, height, src, stride, rows, cols)
	}
}

func (l level) gather(dst, x []float64, ind []int32) {
	if l == plain {
		gatherGo(dst, x, ind)
	} else {
		gatherAVX2(dst, x, ind)
	}
}

func (l level) scatter(dst, x []float64, ind []int32) {
	if l == plain {
		scatterGo(dst, x, ind)
	} else {
		scatterAVX2(dst, x, ind)
	}
}

func (l level) forward(x []float64, ptr, ind []int32, val []float64) {
	if l == plain {
		forwardGo(x, ptr, ind, val)
	} else {
		forwardAVX2(x, ptr, ind, val)
	}
}

func (l level) backward(x []float64, ptr, ind []int32, val, scale []float64) {
	if l == plain {
		backwardGo(x, ptr, ind, val, scale)
	} else {
		backwardAVX2(x, ptr, ind, val, scale)
	}
}

func (l level) eliminate(all, pivots, least []float64, ptr, ind []int32, val []float64, targets []int32) (columns, updates int) {
	if l == plain {
		return eliminateGo(all, pivots, least, ptr, ind, val, targets)
	}
	return eliminateAVX2(all, pivots, least, ptr, ind, val, targets)
}

func (l level) forwardPairs(x []float64, nodes [][2]int32, ptr, ind []int32, val, diagonal, couplings []float64) {
	if l == plain {
		forwardPairsGo(x, nodes, ptr, ind, val, diagonal, couplings)
	} else {
		forwardPairsAVX2(x, nodes, ptr, ind, val, diagonal, couplings)
	}
}

func (l level) backwardPairs(x []float64, nodes [][2]int32, ptr, ind []int32, val []float64) {
	if l == plain {
		backwardPairsGo(x, nodes, ptr, ind, val)
	} else {
		backwardPairsAVX2(x, nodes, ptr, ind, val)
	}
}

func (l level) updatePair(all []float64, ind []int32, val []float64, targets []int32, p, q, r float64) {
	if l == plain {
		updatePairGo(all, ind, val, targets, p, q, r)
	} else {
		updatePairAVX2(all, ind, val, targets, p, q, r)
	}
}

func (l level) residual(r, b, x, diag []float64, ptr, ind []int32, val []float64) {
	if l == plain {
		residualGo(r, b, x, diag, ptr, ind, val)
	} else {
		residualAVX2(r, b, x, diag, ptr, ind, val)
	}
}

func (l level) absProduct(r, x, diag []float64, ptr, ind []int32, val []float64) {
	if l == plain {
		absProductGo(r, x, diag, ptr, ind, val)
	} else {
		absProductAVX2(r, x, diag, ptr, ind, val)
	}
}
