package kernel

import "math"

func dotGo(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for ; len(x) >= 4 && len(y) >= 4; x, y = x[4:], y[4:] {
		s0 += x[0] * y[0]
		s1 += x[1] * y[1]
		s2 += x[2] * y[2]
		s3 += x[3] * y[3]
	}
	for i, v := range x {
		s0 += v * y[i]
	}
	return (s0 + s1) + (s2 + s3)
}

func axpyGo(y []float64, alpha float64, x []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += alpha * v
	}
}

func scaleGo(dst []float64, alpha float64, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = alpha * v
	}
}

func maxAbsGo(x []float64) (largest float64) {
	for _, v := range x {
		if a := math.Abs(v); a > largest {
			largest = a
		}
	}
	return largest
}

func poisonGo(x []float64) (sum float64) {
	for _, v := range x {
		sum += v - v
	}
	return sum
}

func rotGo(x, y []float64, c, s float64) {
	y = y[:len(x)]
	for i, u := range x {
		v := y[i]
		x[i], y[i] = c*u+s*v, c*v-s*u
	}
}

func gemvGo(y []float64, alpha float64, a []float64, stride int, x []float64) {
	j := 0
	for ; j+2 <= len(x); j += 2 {
		a0, a1 := a[j*stride:][:len(y)], a[(j+1)*stride:][:len(y)]
		x0, x1 := alpha*x[j], alpha*x[j+1]
		for i := range y {
			y[i] += x0*a0[i] + x1*a1[i]
		}
	}
	if j < len(x) {
		axpyGo(y, alpha*x[j], a[j*stride:][:len(y)])
	}
}

func gemvTGo(y []float64, alpha float64, a []float64, stride int, x []float64) {
	for j := range y {
		y[j] += alpha * dotGo(x, a[j*stride:][:len(x)])
	}
}

// tileGo adds alpha·A·B to the leading rows×cols corner of a 4×2 tile of C.
// A has k columns of four, which start aStep apart. Entry (p, j) of B is
// b[p*bStep+j*bStride].
func tileGo(c []float64, stride, rows, cols int, alpha float64, a []float64, aStep int, b []float64, bStep, bStride, k int) {
	var c00, c10, c20, c30, c01, c11, c21, c31 float64
	for i, j := 0, 0; k > 0; i, j, k = i+aStep, j+bStep, k-1 {
		a, b0, b1 := (*[4]float64)(a[i:i+4]), b[j], b[j+bStride]
		c00, c01 = c00+a[0]*b0, c01+a[0]*b1
		c10, c11 = c10+a[1]*b0, c11+a[1]*b1
		c20, c21 = c20+a[2]*b0, c21+a[2]*b1
		c30, c31 = c30+a[3]*b0, c31+a[3]*b1
	}
	sums := [2][4]float64{{c00, c10, c20, c30}, {c01, c11, c21, c31}}
	for j := range cols {
		axpyGo(c[j*stride:], alpha, sums[j][:rows])
	}
}

func maxStepGo(x, y []float64, limit float64) float64 {
	for i, v := range x {
		fall := 0.0
		if y[i] < 0 {
			fall = -y[i]
		}
		if step := v / fall; step < limit {
			limit = step
		}
	}
	return limit
}
