package main

//nolint:revive,staticcheck // with dot imports, avo reads as assembly
import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The sparse kernels are scalar. They gain on Go by fused multiply-adds and by
// leaving out the bounds checks.

func float(base, index Register) Mem { return Mem{Base: base, Index: index, Scale: 8} }

// index loads base[i+offset] from a slice of int32.
func index(base, i Register, offset int) Register {
	r := GP64()
	MOVL(Mem{Base: base, Index: i, Scale: 4, Disp: 4 * offset}, r.As32())
	return r
}

func scalar(from Mem) VecVirtual {
	v := XMM()
	VMOVSD(from, v)
	return v
}

// upTo runs body and increments i, while i < limit.
func upTo(i, limit Register, body func()) {
	top, done := label(), label()
	CMPQ(i, limit)
	JGE(done)
	Label(string(top))
	body()
	INCQ(i)
	CMPQ(i, limit)
	JL(top)
	Label(string(done))
}

// downTo decrements i and runs body, while i > limit.
func downTo(i, limit Register, body func()) {
	top, done := label(), label()
	CMPQ(i, limit)
	JLE(done)
	Label(string(top))
	DECQ(i)
	body()
	CMPQ(i, limit)
	JG(top)
	Label(string(done))
}

// subtractAt subtracts factor·entry from the number at target.
func subtractAt(target Mem, factor Register, entry Mem) {
	v := scalar(target)
	VFNMADD231SD(entry, factor, v)
	VMOVSD(v, target)
}

func constant(bits uint64) VecVirtual {
	r, v := GP64(), XMM()
	MOVQ(U64(bits), r)
	VMOVQ(r, v)
	return v
}

func zero() Register {
	r := GP64()
	XORQ(r, r)
	return r
}

// overIndices runs move on each place i+offset of the parameter ind and on its index, four at a time.
func overIndices(move func(i Register, offset int, at Register)) {
	ind, left, i := base("ind"), length("ind"), zero()
	for _, group := range []int{4, 1} {
		while(left, group, func() {
			for offset := range group {
				move(i, offset, index(ind, i, offset))
			}
			ADDQ(U8(group), i)
		})
	}
	RET()
}

func (s isa) gather() {
	s.begin("gather", "(dst, x []float64, ind []int32)")
	dst, x := base("dst"), base("x")
	overIndices(func(i Register, offset int, at Register) {
		VMOVSD(scalar(float(x, at)), float(dst, i).Offset(8*offset))
	})
}

func (s isa) scatter() {
	s.begin("scatter", "(dst, x []float64, ind []int32)")
	dst, x := base("dst"), base("x")
	overIndices(func(i Register, offset int, at Register) {
		VMOVSD(scalar(float(x, i).Offset(8*offset)), float(dst, at))
	})
}

func (s isa) forward() {
	s.begin("forward", "(x []float64, ptr, ind []int32, val []float64)")
	x, ptr, ind, val, n, k := base("x"), base("ptr"), base("ind"), base("val"), length("ptr"), zero()
	DECQ(n)
	upTo(k, n, func() {
		skip, bits := label(), GP64()
		MOVQ(float(x, k), bits)
		ADDQ(bits, bits) // drops the sign
		JZ(skip)
		y, p := scalar(float(x, k)), index(ptr, k, 0)
		upTo(p, index(ptr, k, 1), func() { subtractAt(float(x, index(ind, p, 0)), y, float(val, p)) })
		Label(string(skip))
	})
	RET()
}

func (s isa) backward() {
	s.begin("backward", "(x []float64, ptr, ind []int32, val, scale []float64)")
	x, ptr, ind, val, scale, k := base("x"), base("ptr"), base("ind"), base("val"), base("scale"), length("ptr")
	DECQ(k)
	p := index(ptr, k, 0)
	downTo(k, zero(), func() {
		y := scalar(float(x, k))
		VMULSD(float(scale, k), y, y)
		downTo(p, index(ptr, k, 0), func() { VFNMADD231SD(float(x, index(ind, p, 0)), scalar(float(val, p)), y) })
		VMOVSD(y, float(x, k))
	})
	RET()
}

func (s isa) eliminate() {
	s.begin("eliminate", "(all, pivots, least []float64, ptr, ind []int32, val []float64, targets []int32) (columns, updates int)")
	all, pivots, least, ptr, ind, val, targets := base("all"), base("pivots"), base("least"), base("ptr"), base("ind"), base("val"), base("targets")
	k, refused := zero(), label()
	first := index(ptr, k, 0) // ind, val and targets move along with the entries
	LEAQ(Mem{Base: ind, Index: first, Scale: 4}, ind)
	LEAQ(float(val, first), val)
	signBit, one := constant(1<<63), constant(0x3ff<<52)
	upTo(k, length("pivots"), func() {
		d, bound, sign, signed := scalar(float(pivots, k)), scalar(float(least, k)), XMM(), XMM()
		VANDPD(signBit, bound, sign)
		VXORPD(sign, bound, bound)
		VXORPD(sign, d, signed)
		VUCOMISD(bound, signed)
		JLS(refused) // a NaN too
		VDIVSD(d, one, d)
		VMOVSD(d, float(pivots, k))
		// Counting the entries above each one upwards to zero saves a comparison.
		above, last := zero(), index(ptr, k, 0)
		SUBQ(index(ptr, k, 1), last)
		downTo(above, last, func() {
			v, l, q, row := scalar(Mem{Base: val}), XMM(), clone(above), GP64()
			top, done := label(), label()
			VMULSD(v, d, l)
			MOVL(Mem{Base: ind}, row.As32())
			subtractAt(float(all, row), l, Mem{Base: val})
			INCQ(q)
			JZ(done)
			MOVQ(q, row)
			SHLQ(Imm(2), row)
			SUBQ(row, targets)
			TESTQ(U32(1), q)
			JZ(top)
			subtractAt(float(all, index(targets, q, 0)), v, float(val, q))
			INCQ(q)
			JZ(done)
			Label(string(top))
			// The two targets differ, so both are loaded before either is stored.
			i, j := float(all, index(targets, q, 0)), float(all, index(targets, q, 1))
			x, y := scalar(i), scalar(j)
			VFNMADD231SD(float(val, q), v, x)
			VFNMADD231SD(float(val, q).Offset(8), v, y)
			VMOVSD(x, i)
			VMOVSD(y, j)
			ADDQ(Imm(2), q)
			JNZ(top)
			Label(string(done))
			VMOVSD(l, Mem{Base: val})
			ADDQ(Imm(8), val)
			ADDQ(Imm(4), ind)
		})
	})
	Label(string(refused))
	SUBQ(base("targets"), targets)
	SHRQ(Imm(2), targets)
	Store(k, Return("columns"))
	Store(targets, Return("updates"))
	RET()
}

// symmetric writes residual, or with magnitudes absProduct. Neither fuses its
// multiply-adds, so that they round as their twins do.
func (s isa) symmetric(magnitudes bool) {
	var b Register
	var abs VecVirtual
	add := VSUBSD
	if magnitudes {
		s.begin("absProduct", "(r, x, diag []float64, ptr, ind []int32, val []float64)")
		abs, add = constant(1<<63-1), VADDSD
	} else {
		s.begin("residual", "(r, b, x, diag []float64, ptr, ind []int32, val []float64)")
		b = base("b")
	}
	product := func(a Mem, x Register) VecVirtual {
		v := XMM()
		if VMULSD(a, x, v); magnitudes {
			VANDPD(abs, v, v)
		}
		return v
	}
	r, x, diag, ptr, ind, val, i, p := base("r"), base("x"), base("diag"), base("ptr"), base("ind"), base("val"), zero(), zero()
	upTo(i, length("diag"), func() {
		xi := scalar(float(x, i))
		sum := product(float(diag, i), xi)
		if !magnitudes {
			VSUBSD(sum, scalar(float(b, i)), sum)
		}
		upTo(p, index(ptr, i, 1), func() {
			j, v := index(ind, p, 0), scalar(float(val, p))
			add(product(float(x, j), v), sum, sum)
			other := scalar(float(r, j))
			add(product(float(val, p), xi), other, other)
			VMOVSD(other, float(r, j))
		})
		VMOVSD(sum, float(r, i))
	})
	RET()
}
