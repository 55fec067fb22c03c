//go:build !noasm

package kernel

import "math"

// Every arm64 processor that Go runs on has NEON.
const best = neon

func (l level) dot(x, y []float64) float64 {
	if l == plain {
		return dotGo(x, y)
	}
	return dotNEON(x, y)
}

func (l level) maxAbs(x []float64) float64 {
	if l == plain {
		return maxAbsGo(x)
	}
	return maxAbsNEON(x)
}

func (level) maxStep(x, y []float64, limit float64) float64 { return maxStepGo(x, y, limit) }

func (l level) poison(x []float64) float64 {
	if l == plain {
		return poisonGo(x)
	}
	return poisonNEON(x)
}

func (l level) axpy(y []float64, alpha float64, x []float64) {
	if l == plain {
		axpyGo(y, alpha, x)
	} else {
		axpyNEON(y, alpha, x)
	}
}

func (l level) scale(dst []float64, alpha float64, x []float64) {
	if l == plain {
		scaleGo(dst, alpha, x)
	} else {
		scaleNEON(dst, alpha, x)
	}
}

func (l level) rot(x, y []float64, c, s float64) {
	if l == plain {
		rotGo(x, y, c, s)
	} else {
		rotNEON(x, y, c, s)
	}
}

func (l level) elementwise(op Operation, dst, x, y []float64) {
	switch {
	case l == plain:
		elementwiseGo(op, dst, x, y)
	case op == Add:
		addNEON(dst, x, y)
	case op == Sub:
		subNEON(dst, x, y)
	case op == Mul:
		mulNEON(dst, x, y)
	case op == Div:
		divNEON(dst, x, y)
	}
}

func (l level) gemv(y []float64, alpha float64, a []float64, stride int, x []float64) {
	if l == plain {
		gemvGo(y, alpha, a, stride, x)
		return
	}
	j := len(x) &^ 3
	if j > 0 {
		gemvFoursNEON(y, alpha, a, stride, x[:j])
	}
	for ; j < len(x); j++ {
		axpyNEON(y, alpha*x[j], a[j*stride:][:len(y)])
	}
}

func (l level) gemvT(y []float64, alpha float64, a []float64, stride int, x []float64) {
	if l == plain {
		gemvTGo(y, alpha, a, stride, x)
		return
	}
	j := len(y) &^ 3
	if j > 0 {
		gemvTFoursNEON(y[:j], alpha, a, stride, x)
	}
	for ; j < len(y); j++ {
		y[j] = math.FMA(alpha, dotNEON(x, a[j*stride:][:len(x)]), y[j])
	}
}

func (l level) tile(c []float64, stride, rows, cols int, alpha float64, a []float64, aStep int, b []float64, bStep, bStride, k int) {
	if l == plain {
		tileGo(c, stride, rows, cols, alpha, a, aStep, b, bStep, bStride, k)
	} else {
		tileNEON(c, stride, rows, cols, alpha, a, aStep, b, bStep, bStride, k)
	}
}

func (l level) packCols(strip []float64, height int, src []float64, stride, rows, cols int) {
	if l == plain {
		packColsGo(strip, height, src, stride, rows, cols)
		return
	}
	if rows < height {
		clear(strip[:height*cols])
	}
	copyColsNEON(strip, height, src, stride, rows, cols)
}
