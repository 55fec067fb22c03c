package kernel

import "math"

// Symmetric is a sparse symmetric matrix A. Row i has the values Val[Ptr[i]:Ptr[i+1]] in
// the columns Ind[Ptr[i]:Ptr[i+1]], which precede i, and Ptr[0] is zero.
//
// Its methods check the lengths of the vectors, and trust the indices.
type Symmetric struct {
	Ptr, Ind  []int32
	Val, Diag []float64
}

// Residual stores b − A·x in r, which may be b.
func (a Symmetric) Residual(r, b, x []float64) {
	n := len(a.Diag)
	best.residual(r[:n], b[:n], x[:n], a.Diag, a.Ptr, a.Ind, a.Val)
}

// AbsMul stores |A|·|x| in dst.
func (a Symmetric) AbsMul(dst, x []float64) {
	n := len(a.Diag)
	best.absProduct(dst[:n], x[:n], a.Diag, a.Ptr, a.Ind, a.Val)
}

func residualGo(r, b, x, diag []float64, ptr, ind []int32, val []float64) {
	p := 0
	for i, d := range diag {
		xi := x[i]
		sum := b[i] - d*xi
		for end := int(ptr[i+1]); p < end; p++ {
			j, v := ind[p], val[p]
			sum -= v * x[j]
			r[j] -= v * xi
		}
		r[i] = sum
	}
}

func absProductGo(r, x, diag []float64, ptr, ind []int32, val []float64) {
	p := 0
	for i, d := range diag {
		xi := x[i]
		sum := math.Abs(d * xi)
		for end := int(ptr[i+1]); p < end; p++ {
			j, v := ind[p], val[p]
			sum += math.Abs(v * x[j])
			r[j] += math.Abs(v * xi)
		}
		r[i] = sum
	}
}
