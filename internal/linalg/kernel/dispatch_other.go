//go:build !amd64 || noasm

package kernel

const best = plain

func (level) dot(x, y []float64) float64 {
	return dotGo(x, y)
}

func (level) maxAbs(x []float64) float64 {
	return maxAbsGo(x)
}

func (level) poison(x []float64) float64 {
	return poisonGo(x)
}

func (level) axpy(y []float64, alpha float64, x []float64) {
	axpyGo(y, alpha, x)
}

func (level) scale(dst []float64, alpha float64, x []float64) {
	scaleGo(dst, alpha, x)
}

func (level) elementwise(op Operation, dst, x, y []float64) {
	elementwiseGo(op, dst, x, y)
}

func (level) rot(x, y []float64, c, s float64) {
	rotGo(x, y, c, s)
}

func (level) gemv(y []float64, alpha float64, a []float64, stride int, x []float64) {
	gemvGo(y, alpha, a, stride, x)
}

func (level) gemvT(y []float64, alpha float64, a []float64, stride int, x []float64) {
	gemvTGo(y, alpha, a, stride, x)
}

func (level) tile(c []float64, stride, rows, cols int, alpha float64, a []float64, aStep int, b []float64, bStep, bStride, k int) {
	tileGo(c, stride, rows, cols, alpha, a, aStep, b, bStep, bStride, k)
}

func (level) packCols(strip []float64, height int, src []float64, stride, rows, cols int) {
	packColsGo(strip, height, src, stride, rows, cols)
}

func (level) forward(x []float64, ptr, ind []int32, val []float64) {
	forwardGo(x, ptr, ind, val)
}

func (level) backward(x []float64, ptr, ind []int32, val, scale []float64) {
	backwardGo(x, ptr, ind, val, scale)
}

func (level) eliminate(all, pivots, least []float64, ptr, ind []int32, val []float64, targets []int32) (columns, updates int) {
	return eliminateGo(all, pivots, least, ptr, ind, val, targets)
}

func (level) forwardPairs(x []float64, nodes [][2]int32, ptr, ind []int32, val, diagonal, couplings []float64) {
	forwardPairsGo(x, nodes, ptr, ind, val, diagonal, couplings)
}

func (level) backwardPairs(x []float64, nodes [][2]int32, ptr, ind []int32, val []float64) {
	backwardPairsGo(x, nodes, ptr, ind, val)
}

func (level) updatePair(all []float64, ind []int32, val []float64, targets []int32, p, q, r float64) {
	updatePairGo(all, ind, val, targets, p, q, r)
}

func (level) residual(r, b, x, diag []float64, ptr, ind []int32, val []float64) {
	residualGo(r, b, x, diag, ptr, ind, val)
}

func (level) absProduct(r, x, diag []float64, ptr, ind []int32, val []float64) {
	absProductGo(r, x, diag, ptr, ind, val)
}
