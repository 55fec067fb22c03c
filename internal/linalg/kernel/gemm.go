package kernel

import "slices"

// View is a dense matrix whose entry (i, j) is Data[i*RowStep+j*ColStep]. One
// of the steps is 1.
type View struct {
	Data             []float64
	Rows, Cols       int
	RowStep, ColStep int
}

// ByCols views data as a matrix whose columns start stride apart.
func ByCols(data []float64, rows, cols, stride int) View { return View{data, rows, cols, 1, stride} }

// ByRows views data as a matrix whose rows start stride apart, as gonum's do.
func ByRows(data []float64, rows, cols, stride int) View { return View{data, rows, cols, stride, 1} }

// T returns the transpose, which shares v's storage.
func (v View) T() View { return View{v.Data, v.Cols, v.Rows, v.ColStep, v.RowStep} }

// Slice returns the rows×cols block whose first entry is (i, j).
func (v View) Slice(i, j, rows, cols int) View {
	return View{v.Data[i*v.RowStep+j*v.ColStep:], rows, cols, v.RowStep, v.ColStep}
}

// extent returns the length of the part of Data that v, which is not empty, spans.
func (v *View) extent() int { return (v.Rows-1)*v.RowStep + (v.Cols-1)*v.ColStep + 1 }

// check panics unless v, which is not empty, lies within its Data.
func (v *View) check() {
	if v.RowStep < 0 || v.ColStep < 0 || v.extent() > len(v.Data) {
		panic("kernel: a matrix exceeds its storage")
	}
}

// The operands are taken in blocks of these sizes, which keep a block of A in
// the second-level cache and a strip of B in the first.
const (
	blockRows  = 192
	blockCols  = 2040
	blockDepth = 256
)

// A block is read where it lies if it spans at most compact values, so that it
// stays in the caches as it is, and each is used at most fewUses times, so that
// a copy would not pay for itself.
const (
	compact = 1 << 14
	fewUses = 256
)

// tileShape returns the size of the block of C that is summed in registers.
func (l level) tileShape() (rows, cols int) {
	switch l {
	case avx512:
		return 24, 8
	case avx2, neon:
		return 12, 4
	}
	return 4, 2
}

// Gemm multiplies matrices. It holds the packed copies of the operands, and
// its zero value is ready to use.
type Gemm struct{ a, b strips }

// MulAdd adds alpha·A·B to C, which overlaps neither.
func (g *Gemm) MulAdd(c View, alpha float64, a, b View) {
	if c.RowStep != 1 {
		c, a, b = c.T(), b.T(), a.T()
	}
	g.multiply(best, c, alpha, a, b, false)
}

// MulAddLower is MulAdd for the entries of C on and below the diagonal. It
// may also change those above. C is stored by columns.
func (g *Gemm) MulAddLower(c View, alpha float64, a, b View) {
	g.multiply(best, c, alpha, a, b, true)
}

func (g *Gemm) multiply(l level, c View, alpha float64, a, b View, lower bool) {
	if a.Rows != c.Rows || b.Cols != c.Cols || a.Cols != b.Rows || c.RowStep != 1 {
		panic("kernel: mismatched matrices")
	}
	if c.Rows == 0 || c.Cols == 0 || a.Cols == 0 {
		return
	}
	a.check()
	b.check()
	c.check()
	mr, nr := l.tileShape()
	for j := 0; j < c.Cols; j += blockCols {
		n := min(blockCols, c.Cols-j)
		for p := 0; p < a.Cols; p += blockDepth {
			k := min(blockDepth, a.Cols-p)
			g.b.cut(l, b.Slice(p, j, k, n).T(), nr, c.Rows <= fewUses)
			for i := 0; i < c.Rows; i += blockRows {
				m := min(blockRows, c.Rows-i)
				reach := n // the block's first row is wanted in this many columns
				if lower {
					reach = i - j + 1
				}
				if reach+m > 1 {
					g.a.cut(l, a.Slice(i, p, m, k), mr, n <= fewUses && a.RowStep == 1)
					g.tiles(l, c.Slice(i, j, m, n), alpha, k, reach)
				}
			}
		}
	}
}

// tiles multiplies the two blocks into c. It skips each tile that lies
// wholly in the columns from reach+i on, in each of its rows i.
func (g *Gemm) tiles(l level, c View, alpha float64, k, reach int) {
	mr, nr := l.tileShape()
	for j := 0; j < c.Cols; j += nr {
		cols := min(nr, c.Cols-j)
		b, bStride, bStep := g.b.from(j)
		for i := 0; i < c.Rows; i += mr {
			if rows := min(mr, c.Rows-i); j < reach+i+rows-1 {
				a, _, aStep := g.a.from(i)
				l.tile(c.Data[i+j*c.ColStep:], c.ColStep, rows, cols, alpha, a, aStep, b, bStep, bStride, k)
			}
		}
	}
}

// strips is a block that is cut across its rows, into pieces of a tile's size.
type strips struct {
	kept   View      // the leading rows, which are read in place
	packed []float64 // the others
	height int
}

// cut takes in v. If it may stay in place and is compact, only an incomplete last
// strip is copied.
func (s *strips) cut(l level, v View, height int, mayStay bool) {
	s.kept, s.height = v, height
	if s.kept.Rows = 0; mayStay && v.extent() <= compact {
		s.kept.Rows = v.Rows - v.Rows%height
	}
	if kept := s.kept.Rows; kept < v.Rows {
		s.packed = l.pack(s.packed, v.Slice(kept, 0, v.Rows-kept, v.Cols), height)
	}
}

// from returns the strip that begins at row i.
func (s *strips) from(i int) (data []float64, rowStep, colStep int) {
	v := &s.kept
	if i < v.Rows {
		return v.Data[i*v.RowStep:], v.RowStep, v.ColStep
	}
	return s.packed[(i-v.Rows)*v.Cols:], 1, s.height
}

// pack copies v into strips of the given height, each stored by columns. The
// last strip is padded with zeros.
func (l level) pack(dst []float64, v View, height int) []float64 {
	size := (v.Rows + height - 1) / height * height * v.Cols
	dst = slices.Grow(dst[:0], size)[:size]
	for i := 0; i < v.Rows; i += height {
		strip, rows := dst[i*v.Cols:][:height*v.Cols], min(height, v.Rows-i)
		if v.RowStep == 1 {
			l.packCols(strip, height, v.Data[i:i+(v.Cols-1)*v.ColStep+rows], v.ColStep, rows, v.Cols)
		} else {
			packRows(strip, height, v.Slice(i, 0, rows, v.Cols))
		}
	}
	return dst
}

// packColsGo fills a strip from the first rows of columns that start stride apart.
func packColsGo(strip []float64, height int, src []float64, stride, rows, cols int) {
	for p := 0; cols > 0; strip, p, cols = strip[height:], p+stride, cols-1 {
		copy(strip, src[p:p+rows])
		clear(strip[rows:height])
	}
}

// packRows fills a strip from a matrix stored by rows.
func packRows(strip []float64, height int, v View) {
	if v.Rows < height {
		clear(strip)
	}
	row := func(i int) []float64 { return v.Data[i*v.RowStep:][:v.Cols] }
	i := 0
	for ; i+4 <= v.Rows; i += 4 {
		r0, r1, r2, r3 := row(i), row(i+1), row(i+2), row(i+3)
		for p := range r0 {
			out := strip[p*height+i : p*height+i+4]
			out[0], out[1], out[2], out[3] = r0[p], r1[p], r2[p], r3[p]
		}
	}
	for ; i < v.Rows; i++ {
		for p, x := range row(i) {
			strip[p*height+i] = x
		}
	}
}
