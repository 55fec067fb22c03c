//go:build !noasm

package kernel

//go:noescape
func dotNEON(x, y []float64) float64

//go:noescape
func maxAbsNEON(x []float64) float64

//go:noescape
func poisonNEON(x []float64) float64

//go:noescape
func axpyNEON(y []float64, alpha float64, x []float64)

//go:noescape
func scaleNEON(dst []float64, alpha float64, x []float64)

//go:noescape
func rotNEON(x, y []float64, c, s float64)

//go:noescape
func addNEON(dst, x, y []float64)

//go:noescape
func subNEON(dst, x, y []float64)

//go:noescape
func mulNEON(dst, x, y []float64)

//go:noescape
func divNEON(dst, x, y []float64)

// gemvFoursNEON is [gemvGo] for a positive multiple of four columns. It rounds as
// one axpyNEON for each column does.
//
//go:noescape
func gemvFoursNEON(y []float64, alpha float64, a []float64, stride int, x []float64)

// gemvTFoursNEON is [gemvTGo] for a positive multiple of four columns. It sums each
// as dotNEON does.
//
//go:noescape
func gemvTFoursNEON(y []float64, alpha float64, a []float64, stride int, x []float64)

// tileNEON is [tileGo] for a 12×4 tile, with rows, cols and k positive.
//
//go:noescape
func tileNEON(c []float64, stride, rows, cols int, alpha float64, a []float64, aStep int, b []float64, bStep, bStride, k int)

// copyColsNEON is [packColsGo] without the padding, with cols positive.
//
//go:noescape
func copyColsNEON(strip []float64, height int, src []float64, stride, rows, cols int)
