package main

//nolint:revive,staticcheck // with dot imports, avo reads as assembly
import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// pairNodes loads the two nodes of pair k.
func pairNodes(nodes, k Register) (i, j Register) {
	first, second := GP64(), GP64()
	MOVL(Mem{Base: nodes, Index: k, Scale: 8}, first.As32())
	MOVL(Mem{Base: nodes, Index: k, Scale: 8, Disp: 4}, second.As32())
	return first, second
}

// combine returns a·x + b·y.
func combine(a Op, x Register, b Op, y Register) VecVirtual {
	v := XMM()
	VMULSD(a, x, v)
	VFMADD231SD(b, y, v)
	return v
}

func (s isa) forwardPairs() {
	s.begin("forwardPairs", "(x []float64, nodes [][2]int32, ptr, ind []int32, val, diagonal, couplings []float64)")
	x, nodes, ptr, ind, val, k := base("x"), base("nodes"), base("ptr"), base("ind"), base("val"), zero()
	diagonal, couplings, p := base("diagonal"), base("couplings"), index(ptr, k, 0)
	upTo(k, length("nodes"), func() {
		i, j := pairNodes(nodes, k)
		y, z := scalar(float(x, i)), scalar(float(x, j))
		VMOVSD(combine(float(diagonal, i), y, float(couplings, k), z), float(x, i))
		VMOVSD(combine(float(couplings, k), y, float(diagonal, j), z), float(x, j))
		upTo(p, index(ptr, k, 1), func() {
			target := float(x, index(ind, p, 0))
			v := scalar(target)
			VSUBSD(combine(Mem{Base: val}, y, Mem{Base: val, Disp: 8}, z), v, v)
			VMOVSD(v, target)
			ADDQ(Imm(16), val)
		})
	})
	RET()
}

func (s isa) backwardPairs() {
	s.begin("backwardPairs", "(x []float64, nodes [][2]int32, ptr, ind []int32, val []float64)")
	x, nodes, ptr, ind, val, k := base("x"), base("nodes"), base("ptr"), base("ind"), base("val"), length("nodes")
	LEAQ(float(val, length("val")), val)
	p := index(ptr, k, 0)
	downTo(k, zero(), func() {
		i, j := pairNodes(nodes, k)
		both := scalar(float(x, i))
		VMOVHPD(float(x, j), both, both)
		downTo(p, index(ptr, k, 0), func() {
			known := XMM()
			SUBQ(Imm(16), val)
			VMOVDDUP(float(x, index(ind, p, 0)), known)
			VFNMADD231PD(Mem{Base: val}, known, both)
		})
		VMOVSD(both, float(x, i))
		VMOVHPD(both, float(x, j))
	})
	RET()
}

func (s isa) updatePair() {
	s.begin("updatePair", "(all []float64, ind []int32, val []float64, targets []int32, p, q, r float64)")
	all, ind, first, targets, k := base("all"), base("ind"), base("val"), base("targets"), zero()
	p, q, r := Load(Param("p"), XMM()), Load(Param("q"), XMM()), Load(Param("r"), XMM())
	val := clone(first)
	subtract := func(target Mem, x, y Register, l Register) {
		v := scalar(target)
		VFNMADD231SD(Mem{Base: l}, x, v)
		VFNMADD231SD(Mem{Base: l, Disp: 8}, y, v)
		VMOVSD(v, target)
	}
	upTo(k, length("ind"), func() {
		x, y := scalar(Mem{Base: val}), scalar(Mem{Base: val, Disp: 8})
		VMOVSD(combine(p, x, q, y), Mem{Base: val})
		VMOVSD(combine(q, x, r, y), Mem{Base: val, Disp: 8})
		subtract(float(all, index(ind, k, 0)), x, y, val)
		m, above := zero(), clone(first)
		upTo(m, k, func() {
			subtract(float(all, index(targets, m, 0)), x, y, above)
			ADDQ(Imm(16), above)
		})
		LEAQ(Mem{Base: targets, Index: k, Scale: 4}, targets)
		ADDQ(Imm(16), val)
	})
	RET()
}
