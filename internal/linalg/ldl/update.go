package ldl

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// updater computes C ← C − L·Wᵀ in the lower triangle of a front.
type updater struct {
	parallel bool // whether a large update may use a second thread
	c, l, w  kernel.View
	split    int
	gemm     [2]kernel.Gemm
	fork     fork
}

// sharedWork is the least number of multiply-adds that is worth a second thread.
const sharedWork = 3e6

// subtract updates the n×n matrix c with the n×depth matrices l and w. All
// three have the same stride.
func (u *updater) subtract(c, l, w []float64, n, depth, stride int) {
	if n <= 4 || depth == 1 && n <= 8 {
		for p := range depth {
			lp := l[p*stride:][:n]
			for j, y := range w[p*stride:][:n] {
				cj := c[j*stride:][:n]
				for i := j; i < n; i++ {
					cj[i] -= lp[i] * y
				}
			}
		}
		return
	}
	u.c, u.l, u.w = kernel.ByCols(c, n, n, stride), kernel.ByCols(l, n, depth, stride), kernel.ByCols(w, n, depth, stride)
	if !u.parallel || float64(n)*float64(n)*float64(depth)/2 < sharedWork {
		u.gemm[0].MulAddLower(u.c, -1, u.l, u.w.T())
		return
	}
	u.split = int(float64(n)*(1-math.Sqrt(0.5))) &^ 7 // equal areas
	u.fork.both(u)
}

// half updates the columns on one side of the split.
func (u *updater) half(side int) {
	first, cols := 0, u.split
	if side == 1 {
		first, cols = u.split, u.c.Cols-u.split
	}
	rows, depth := u.c.Rows-first, u.l.Cols
	u.gemm[side].MulAddLower(u.c.Slice(first, first, rows, cols), -1,
		u.l.Slice(first, 0, rows, depth), u.w.Slice(first, 0, cols, depth).T())
}
