//go:build !(amd64 || arm64) || noasm

package kernel

const best = plain

func (level) dot(x, y []float64) float64 {
	return dotGo(x, y)
}

func (level) maxAbs(x []float64) float64 {
	return maxAbsGo(x)
}

func (level) maxStep(x, y []float64, limit float64) float64 {
	return maxStepGo(x, y, limit)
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
