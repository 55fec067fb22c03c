//go:build !amd64 || noasm

package kernel

// The sparse kernels go through their indices one entry at a time. NEON cannot
// gather, so arm64 too runs them in Go.

func (level) gather(dst, x []float64, ind []int32) {
	gatherGo(dst, x, ind)
}

func (level) scatter(dst, x []float64, ind []int32) {
	scatterGo(dst, x, ind)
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
