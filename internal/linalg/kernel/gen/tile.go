package main

//nolint:revive,staticcheck // with dot imports, avo reads as assembly
import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// tileVectors is the height of a tile. With isa.tileCols, it fills the
// register file and leaves room for a column of A and an entry of B.
const tileVectors = 3

// byHeight branches on how many vectors the parameter rows fills. body gets
// that number and the count of rows in the last vector, and must return.
func (s isa) byHeight(body func(vectors int, last Register)) {
	rows := integer("rows")
	for vectors := 1; vectors < tileVectors; vectors++ {
		taller := label()
		CMPQ(rows, U8(s.lanes))
		JG(taller)
		body(vectors, rows)
		Label(string(taller))
		SUBQ(U8(s.lanes), rows)
	}
	body(tileVectors, rows)
}

// tile takes entry (i, p) of A from a[i+p*aStep], and entry (p, j) of B from
// b[p*bStep+j*bStride], so that each may be packed or in place.
func (s isa) tile() {
	s.begin("tile", "(c []float64, stride, rows, cols int, alpha float64, a []float64, aStep int, b []float64, bStep, bStride, k int)")
	c, stride, k := base("c"), bytes("stride"), integer("k")
	a, aStep, b, bStep, bStride := base("a"), bytes("aStep"), base("b"), bytes("bStep"), bytes("bStride")
	s.byHeight(func(vectors int, last Register) {
		ahead := clone(c)
		sums := make([][]VecVirtual, s.tileCols)
		for j := range sums {
			sums[j] = s.zeros(vectors)
			for line := 0; line <= vectors*s.lanes/8; line++ {
				PREFETCHT0(Mem{Base: ahead, Disp: 64 * line})
			}
			ADDQ(stride, ahead)
		}
		s.packedSteps(sums, k, a, aStep, b, bStep, bStride)
		s.stridedSteps(sums, k, a, aStep, b, bStep, bStride)
		cols := integer("cols")
		ragged := label()
		CMPQ(last, U8(s.lanes))
		JNE(ragged)
		s.addTile(sums, c, stride, cols, nil)
		Label(string(ragged))
		s.addTile(sums, c, stride, cols, s.mask(last))
	})
}

// packedSteps takes steps four at a time if both operands are packed. Constant
// offsets leave more of the processor's ports to the arithmetic.
func (s isa) packedSteps(sums [][]VecVirtual, k, a, aStep, b, bStep, bStride Register) {
	const group = 4
	column, row, unpacked := 8*tileVectors*s.lanes, 8*s.tileCols, label()
	for i, step := range []Register{aStep, bStep, bStride} {
		CMPQ(step, U32([]int{column, row, 8}[i]))
		JNE(unpacked)
	}
	while(k, group, func() {
		for p := range group {
			s.rankOne(sums, Mem{Base: a, Disp: p * column}, func(j int) Mem { return Mem{Base: b, Disp: p*row + 8*j} })
		}
		ADDQ(U32(group*column), a)
		ADDQ(U32(group*row), b)
	})
	Label(string(unpacked))
}

// stridedSteps takes the steps that are left, with a pointer for every four
// columns of B.
func (s isa) stridedSteps(sums [][]VecVirtual, k, a, aStep, b, bStep, bStride Register) {
	thrice, pointers := GP64(), []Register{b, GP64()}[:s.tileCols/4]
	LEAQ(Mem{Base: bStride, Index: bStride, Scale: 2}, thrice)
	for _, p := range pointers[1:] {
		LEAQ(Mem{Base: b, Index: bStride, Scale: 4}, p)
	}
	offsets := [4]Mem{{}, {Index: bStride, Scale: 1}, {Index: bStride, Scale: 2}, {Index: thrice, Scale: 1}}
	while(k, 1, func() {
		s.rankOne(sums, Mem{Base: a}, func(j int) Mem {
			at := offsets[j%4]
			at.Base = pointers[j/4]
			return at
		})
		ADDQ(aStep, a)
		for _, p := range pointers {
			ADDQ(bStep, p)
		}
	})
}

// rankOne adds the product of a column at a and a row to sums.
func (s isa) rankOne(sums [][]VecVirtual, a Mem, row func(j int) Mem) {
	column := make([]VecVirtual, len(sums[0]))
	for i := range column {
		column[i] = s.load(a.Offset(8*s.lanes*i), nil)
	}
	for j := range sums {
		factor := s.broadcast(row(j))
		for i, v := range column {
			VFMADD231PD(v, factor, sums[j][i])
		}
	}
}

// addTile adds alpha times the first cols of sums to c, and returns.
func (s isa) addTile(sums [][]VecVirtual, c, stride, cols, lastMask Register) {
	alpha, done := s.splat("alpha"), label()
	for j, column := range sums {
		CMPQ(cols, U8(j))
		JLE(done)
		for i, sum := range column {
			at, mask := Mem{Base: c, Disp: 8 * s.lanes * i}, lastMask
			if i < len(column)-1 {
				mask = nil
			}
			VFMADD213PD(s.load(at, mask), alpha, sum)
			s.store(sum, at, mask)
		}
		ADDQ(stride, c)
	}
	Label(string(done))
	end()
}

// packCols pads a strip only to a whole vector, since tile reads no further.
func (s isa) packCols() {
	s.begin("packCols", "(strip []float64, height int, src []float64, stride, rows, cols int)")
	strip, height, src, stride, cols := base("strip"), bytes("height"), base("src"), bytes("stride"), integer("cols")
	s.byHeight(func(vectors int, last Register) {
		lastMask := s.mask(last)
		while(cols, 1, func() {
			for i := range vectors {
				mask := lastMask
				if i < vectors-1 {
					mask = nil
				}
				s.store(s.load(Mem{Base: src, Disp: 8 * s.lanes * i}, mask), Mem{Base: strip, Disp: 8 * s.lanes * i}, nil)
			}
			ADDQ(stride, src)
			ADDQ(height, strip)
		})
		end()
	})
}
