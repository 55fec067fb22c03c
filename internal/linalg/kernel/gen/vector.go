package main

//nolint:revive,staticcheck // with dot imports, avo reads as assembly
import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// finish folds four accumulators into the function's result.
func (s isa) finish(acc []VecVirtual, op func(...Op)) {
	op(acc[1], acc[0], acc[0])
	op(acc[3], acc[2], acc[2])
	op(acc[2], acc[0], acc[0])
	result := s.reduce(acc[0], op)
	VZEROUPPER()
	Store(result, ReturnIndex(0))
	RET()
}

func (s isa) dot() {
	s.begin("dot", "(x, y []float64) float64")
	x, y, sums := base("x"), base("y"), s.zeros(4)
	s.sweep(length("x"), 4, func(t step) { VFMADD231PD(t.get(x), t.get(y), sums[t.slot]) })
	s.finish(sums, VADDPD)
}

func (s isa) maxAbs() {
	s.begin("maxAbs", "(x []float64) float64")
	x, largest, bits, magnitude := base("x"), s.zeros(4), GP64(), XMM()
	MOVQ(U64(1<<63-1), bits)
	VMOVQ(bits, magnitude)
	abs := s.broadcast(magnitude)
	s.sweep(length("x"), 4, func(t step) {
		v := t.get(x)
		VANDPD(abs, v, v)
		VMAXPD(largest[t.slot], v, largest[t.slot]) // given a NaN, this keeps its first operand
	})
	s.finish(largest, VMAXPD)
}

// maxStep divides each x by the rate at which it falls, or by zero. Given a NaN, as in a
// masked lane, a minimum or maximum keeps its first operand.
func (s isa) maxStep() {
	s.begin("maxStep", "(x, y []float64, limit float64) float64")
	x, y, zero := base("x"), base("y"), s.zeros(1)[0]
	least := []VecVirtual{s.splat("limit"), s.splat("limit"), s.splat("limit"), s.splat("limit")}
	s.sweep(length("x"), 4, func(t step) {
		v, fall := t.get(x), t.get(y)
		VSUBPD(fall, zero, fall)
		VMAXPD(zero, fall, fall)
		VDIVPD(fall, v, v)
		VMINPD(least[t.slot], v, least[t.slot])
	})
	s.finish(least, VMINPD)
}

// poison sums x − x, which is zero unless x has a NaN or an infinity.
func (s isa) poison() {
	s.begin("poison", "(x []float64) float64")
	x, sums := base("x"), s.zeros(4)
	s.sweep(length("x"), 4, func(t step) {
		v := t.get(x)
		VSUBPD(v, v, v)
		VADDPD(v, sums[t.slot], sums[t.slot])
	})
	s.finish(sums, VADDPD)
}

func (s isa) axpy() {
	s.begin("axpy", "(y []float64, alpha float64, x []float64)")
	x, y, alpha := base("x"), base("y"), s.splat("alpha")
	s.sweep(length("x"), 4, func(t step) {
		v := t.get(y)
		VFMADD231PD(t.get(x), alpha, v)
		t.put(v, y)
	})
	end()
}

func (s isa) scale() {
	s.begin("scale", "(dst []float64, alpha float64, x []float64)")
	x, dst, alpha := base("x"), base("dst"), s.splat("alpha")
	s.sweep(length("x"), 4, func(t step) {
		v := t.get(x)
		VMULPD(alpha, v, v)
		t.put(v, dst)
	})
	end()
}

func (s isa) elementwise() {
	s.begin("elementwise", "(op int, dst, x, y []float64)")
	op, dst, x, y, n := integer("op"), base("dst"), base("x"), base("y"), length("dst")
	for k, apply := range []func(...Op){VADDPD, VSUBPD, VMULPD, VDIVPD} {
		next := label()
		if k < 3 {
			CMPQ(op, U8(k))
			JNE(next)
		}
		s.sweep(n, 2, func(t step) {
			v := t.get(x)
			apply(t.get(y), v, v)
			t.put(v, dst)
		})
		if end(); k < 3 {
			Label(string(next))
		}
	}
}

func (s isa) rot() {
	s.begin("rot", "(x, y []float64, c, s float64)")
	x, y, cos, sin := base("x"), base("y"), s.splat("c"), s.splat("s")
	s.sweep(length("x"), 2, func(t step) {
		u, v, first := t.get(x), t.get(y), s.vector()
		VMULPD(cos, u, first)
		VFMADD231PD(sin, v, first)
		VMULPD(cos, v, v)
		VFNMADD231PD(sin, u, v)
		t.put(first, x)
		t.put(v, y)
	})
	end()
}

// overColumns runs body on groups of columns of the parameter a, four at a
// time and then fewer, with a pointer to their entries of the parameter short.
func overColumns(short string, body func(columns []Register, entries Mem)) {
	a, stride, entries, left := base("a"), bytes("stride"), base(short), length(short)
	for _, group := range []int{4, 2, 1} {
		while(left, group, func() {
			columns := make([]Register, group)
			for j := range columns {
				columns[j] = clone(a)
				ADDQ(stride, a)
			}
			body(columns, Mem{Base: entries})
			ADDQ(U8(8*group), entries)
		})
	}
}

const gemvSignature = "(y []float64, alpha float64, a []float64, stride int, x []float64)"

// A matrix up to this size is in the caches, whatever the order in which it is read.
const shortColumn, fewColumns = 512, 64

// gemvByRows is gemv for a small matrix. It keeps a block of y in registers through all
// the columns, and so stores the last, masked vector only once: a load that follows such a
// store has to wait for it. It rounds as the other loop does.
func (s isa) gemvByRows(y, n Register, alpha VecVirtual) {
	const height = 8
	top, stride, x, cols := base("a"), bytes("stride"), base("x"), length("x")
	block := func(vectors int, lastMask Register) {
		masks, sums := make([]Register, vectors), make([]VecVirtual, vectors)
		masks[vectors-1] = lastMask
		at := func(base Register, i int) Mem { return Mem{Base: base, Disp: 8 * s.lanes * i} }
		for i := range sums {
			sums[i] = s.load(at(y, i), masks[i])
		}
		column, j := clone(top), zero()
		upTo(j, cols, func() {
			factor := s.broadcast(float(x, j))
			VMULPD(alpha, factor, factor)
			for i, sum := range sums {
				VFMADD231PD(s.load(at(column, i), masks[i]), factor, sum)
			}
			ADDQ(stride, column)
		})
		for i, sum := range sums {
			s.store(sum, at(y, i), masks[i])
		}
	}
	left, done := clone(n), label()
	while(left, height*s.lanes, func() {
		block(height, nil)
		ADDQ(U32(8*height*s.lanes), y)
		ADDQ(U32(8*height*s.lanes), top)
	})
	TESTQ(left, left)
	JZ(done)
	for vectors := 1; vectors <= height; vectors++ {
		taller := label()
		CMPQ(left, U8(s.lanes))
		JG(taller)
		block(vectors, s.mask(left))
		end()
		Label(string(taller))
		SUBQ(U8(s.lanes), left)
	}
	Label(string(done))
	end()
}

func (s isa) gemv() {
	s.begin("gemv", gemvSignature)
	y, n, alpha, long := base("y"), length("y"), s.splat("alpha"), label()
	CMPQ(n, U32(shortColumn))
	JG(long)
	CMPQ(length("x"), U8(fewColumns))
	JG(long)
	s.gemvByRows(y, n, alpha)
	Label(string(long))
	overColumns("x", func(columns []Register, x Mem) {
		factors := make([]VecVirtual, len(columns))
		for j := range factors {
			factors[j] = s.broadcast(x.Offset(8 * j))
			VMULPD(alpha, factors[j], factors[j])
		}
		s.sweep(n, 2, func(t step) {
			v := t.get(y)
			for j, column := range columns {
				VFMADD231PD(t.get(column), factors[j], v)
			}
			t.put(v, y)
		})
	})
	end()
}

func (s isa) gemvT() {
	s.begin("gemvT", gemvSignature)
	x, n, alpha := base("x"), length("x"), s.splat("alpha")
	overColumns("y", func(columns []Register, y Mem) {
		sums := [2][]VecVirtual{s.zeros(len(columns)), s.zeros(len(columns))}
		s.sweep(n, 2, func(t step) {
			v := t.get(x)
			for j, column := range columns {
				VFMADD231PD(t.get(column), v, sums[t.slot][j])
			}
		})
		for j, sum := range sums[0] {
			VADDPD(sums[1][j], sum, sum)
			total := s.reduce(sum, VADDPD)
			VFMADD213SD(y.Offset(8*j), alpha.AsX(), total)
			VMOVSD(total, y.Offset(8*j))
		}
	})
	end()
}
