package expr

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// stage names a part of a tape. Each runs after those before it, and may use
// their results.
type stage uint8

const (
	stageFixed stage = iota // what no input affects; run once
	stageValue
	stageGradient
	stageHessian
	stages
)

// register names a column of numbers, one for each unit in a block. Those from
// zero up keep their contents between stages: the inputs, the parameters, then
// results. Register ^r is column r of the scratch space that all blocks share.
type register int32

type instruction struct {
	op           Op
	dst, a, b, c register
}

// derivative says where a kernel leaves one that is not always zero.
type derivative struct {
	i, j     int // the inputs; a first derivative has only i
	at       register
	constant float64 // its value, if that is the same everywhere, or else zero
}

type constant struct {
	at    register
	value float64
}

// Kernel is a compiled [Formula].
type Kernel struct {
	inputs, params int
	kept, scratch  int // the numbers of registers
	degree         degree

	constants     []constant
	tape          [stages][]instruction
	value         register
	first, second []derivative
}

// Compile derives what f lacks and returns its kernel.
func (f *Formula) Compile() (*Kernel, error) {
	if err := f.complete(); err != nil {
		return nil, err
	}
	k := &Kernel{inputs: f.inputs, params: f.params, kept: f.inputs + f.params, degree: f.degree(func(int) degree { return 1 })}
	at := k.emit(f.nodes, f.plan())
	k.value = at[f.Value]
	describe := func(i, j int, n Node) derivative {
		d := derivative{i: i, j: j, at: at[n]}
		if v, ok := f.Constant(n); ok && v-v == 0 {
			d.constant = v
		}
		return d
	}
	for i, n := range f.Gradient {
		if n != 0 {
			k.first = append(k.first, describe(i, 0, n))
		}
	}
	for _, h := range f.Hessian {
		if h.Node != 0 {
			k.second = append(k.second, describe(h.I, h.J, h.Node))
		}
	}
	return k, nil
}

// lifetime says when a node is computed and how long it is needed.
type lifetime struct {
	stage    stage // stages, if never
	kept     bool  // it is a result, or a later stage uses it
	lastUser Node
	partner  Node // the cosine beside a sine, or the reverse
}

// operands returns those that n has.
func (n *node) operands() []Node {
	all := []Node{n.a, n.b, n.c}
	switch {
	case n.op < opIf:
		return nil
	case n.op == opIf || n.op == opLowerPower:
		return all
	case n.op < Add:
		return all[:1]
	}
	return all[:2]
}

// plan puts each node in the first stage that needs it.
func (f *Formula) plan() []lifetime {
	life := make([]lifetime, len(f.nodes))
	varies := make([]bool, len(f.nodes))
	for i, n := range f.nodes {
		life[i].stage = stages
		varies[i] = n.op == opVar || varies[n.a] || varies[n.b] || varies[n.c]
	}
	need := func(n Node, s stage) {
		if !varies[n] {
			s = stageFixed
		}
		life[n].stage = min(life[n].stage, s)
	}
	result := func(n Node, s stage) {
		if n != 0 || s == stageValue {
			need(n, s)
			life[n].kept = true
		}
	}
	result(f.Value, stageValue)
	for _, n := range f.Gradient {
		result(n, stageGradient)
	}
	for _, h := range f.Hessian {
		result(h.Node, stageHessian)
	}
	for i, n := range slices.Backward(f.nodes) {
		if life[i].stage < stages {
			for _, a := range n.operands() {
				need(a, life[i].stage)
			}
		}
	}
	f.pairSines(life)
	for i, n := range f.nodes {
		if life[i].stage < stages {
			for _, a := range n.operands() {
				life[a].lastUser = Node(i)
				life[a].kept = life[a].kept || life[a].stage != life[i].stage
			}
		}
	}
	return life
}

// pairSines has a sine and a cosine of one angle computed together, in the first
// stage that needs either.
func (f *Formula) pairSines(life []lifetime) {
	for i, n := range f.nodes {
		if n.op != Sin || life[i].stage == stages {
			continue
		}
		if c, ok := f.shared[node{op: Cos, a: n.a}]; ok && life[c].stage < stages {
			first := min(life[i].stage, life[c].stage)
			life[i] = lifetime{stage: first, kept: true, partner: c}
			life[c] = lifetime{stage: first, kept: true, partner: Node(i)}
		}
	}
}

// emit writes the tape and returns each node's register.
func (k *Kernel) emit(nodes []node, life []lifetime) []register {
	at := make([]register, len(nodes))
	var free []register
	for i, n := range nodes {
		switch {
		case life[i].stage == stages:
			continue
		case n.op == opVar:
			at[i] = register(n.k)
			continue
		case n.op == opParam:
			at[i] = register(k.inputs) + register(n.k)
			continue
		}
		for _, a := range n.operands() {
			if at[a] < 0 && life[a].lastUser == Node(i) {
				free, life[a].lastUser = append(free, at[a]), 0
			}
		}
		switch partner := life[i].partner; {
		case partner != 0:
			if Node(i) < partner {
				at[i], at[partner] = register(k.kept), register(k.kept+1)
				k.kept += 2
				sin, cos := at[i], at[partner]
				if n.op == Cos {
					sin, cos = cos, sin
				}
				k.tape[life[i].stage] = append(k.tape[life[i].stage], instruction{op: opSinCos, dst: sin, a: at[n.a], c: cos})
			}
			continue
		case life[i].kept || n.op == opConst:
			at[i] = register(k.kept)
			k.kept++
		case len(free) > 0:
			at[i], free = free[len(free)-1], free[:len(free)-1]
		default:
			at[i] = ^register(k.scratch)
			k.scratch++
		}
		if n.op == opConst {
			k.constants = append(k.constants, constant{at[i], n.k})
		} else {
			tape := &k.tape[life[i].stage]
			*tape = append(*tape, instruction{n.op, at[i], at[n.a], at[n.b], at[n.c]})
		}
	}
	return at
}

// run executes a tape on registers that are width numbers long.
func run(tape []instruction, kept, scratch []float64, width int) {
	column := func(r register) []float64 {
		if r < 0 {
			return scratch[int(^r)*width:][:width]
		}
		return kept[int(r)*width:][:width]
	}
	for _, in := range tape {
		dst, a, b := column(in.dst), column(in.a), column(in.b)
		switch in.op {
		case Add, Sub, Mul, Div:
			if width == 1 { // most blocks of a small problem, where a call would cost more
				dst[0] = arithmetic(in.op, a[0], b[0])
			} else {
				kernel.Elementwise(kernel.Operation(in.op-Add), dst, a, b)
			}
		case Neg:
			for i := range dst {
				dst[i] = -a[i]
			}
		case Sqrt:
			for i := range dst {
				dst[i] = math.Sqrt(a[i])
			}
		case opIf:
			for i, c := range column(in.c) {
				dst[i] = choose(a[i], b[i], c)
			}
		case opLowerPower:
			for i, c := range column(in.c) {
				dst[i] = lowerPower(a[i], b[i], c)
			}
		case opSinCos:
			sincos(dst, column(in.c), a)
		default:
			call(in.op, dst, a, b)
		}
	}
}

func arithmetic(op Op, a, b float64) float64 {
	switch op {
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	}
	return a / b
}

// call applies an operation that costs too much to gain from its own loop.
func call(op Op, dst, a, b []float64) {
	if op < Add {
		f := unary[op]
		for i := range dst {
			dst[i] = f(a[i])
		}
		return
	}
	f := binary[op]
	for i := range dst {
		dst[i] = f(a[i], b[i])
	}
}
