package expr

import (
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// blockWidth is the most units that run side by side: enough to hide the
	// cost of decoding, and few enough for the registers to stay in cache.
	blockWidth = 128
	// maxMemory bounds the numbers that all units together may keep.
	maxMemory = 1 << 26
	// curvatureSize is the space, in numbers, of one term of the Hessian.
	curvatureSize = 4
)

// Ref names a quantity in a [Network]. Variable j is Ref(j).
type Ref int32

// Term is one term of a sum.
type Term struct {
	Ref  Ref
	Coef float64
}

// quantity is a sum or a unit. Its operands are operands[lo:hi].
type quantity struct {
	constant float64 // of a sum
	lo, hi   int32
	kernel   int32 // of a unit: an index into kernels; zero for a sum
	// at is where a unit's parameters are in params, and once it is placed in
	// a block, where its first register is in memory. Others follow at
	// intervals of stride.
	at     int32
	stride int32
	level  int32 // the longest chain of units that ends here
}

// Network builds a problem from sums and units.
type Network struct {
	n          int
	quantities []quantity // the variables come first, as empty entries
	degrees    []degree
	operands   []Ref
	coefs      []float64 // beside operands; coefs[0] is a spare 1
	params     []float64
	kernels    []*Kernel
	kernelID   map[*Kernel]int32
	memory     int   // the numbers that the units will keep
	space      int64 // and their working space, which includes those
}

// NewNetwork returns a network of n variables.
func NewNetwork(n int) *Network {
	return &Network{
		n: n, quantities: make([]quantity, n), degrees: slices.Repeat([]degree{1}, n),
		operands: []Ref{0}, coefs: []float64{1},
		kernels: []*Kernel{nil}, kernelID: map[*Kernel]int32{},
	}
}

// Sum returns constant + Σ terms. Terms with a zero coefficient are dropped.
func (net *Network) Sum(constant float64, terms []Term) Ref {
	if constant == 0 && len(terms) == 1 && terms[0].Coef == 1 {
		return terms[0].Ref
	}
	q := quantity{constant: constant, lo: net.reserve(len(terms))}
	for _, t := range terms {
		if t.Coef != 0 {
			net.operands, net.coefs = append(net.operands, t.Ref), append(net.coefs, t.Coef)
		}
	}
	return net.add(q, 1)
}

// Apply returns the unit k(inputs; params).
func (net *Network) Apply(k *Kernel, inputs []Ref, params []float64) Ref {
	id, ok := net.kernelID[k]
	if !ok {
		id = int32(len(net.kernels))
		net.kernels, net.kernelID[k] = append(net.kernels, k), id
	}
	q := quantity{kernel: id, lo: net.reserve(k.inputs), at: int32(len(net.params))}
	for _, r := range inputs[:k.inputs] {
		net.operands, net.coefs = append(net.operands, r), append(net.coefs, 0)
	}
	net.params = append(grow(net.params, k.params), params[:k.params]...)
	net.memory += k.kept
	net.space += k.Space()
	return net.add(q, k.degree)
}

// reserve makes room for n operands and returns where they will start.
func (net *Network) reserve(n int) int32 {
	net.operands, net.coefs = grow(net.operands, n), grow(net.coefs, n)
	return int32(len(net.operands))
}

// add completes q, which has degree outer in the operands just appended.
func (net *Network) add(q quantity, outer degree) Ref {
	q.hi = int32(len(net.operands))
	var inner degree
	for _, r := range net.operands[q.lo:] {
		inner = max(inner, net.degrees[r])
		q.level = max(q.level, net.quantities[r].level)
	}
	if q.kernel != 0 {
		q.level++
	}
	net.quantities = append(grow(net.quantities, 1), q)
	net.degrees = append(grow(net.degrees, 1), min(inner*outer, general))
	return Ref(len(net.quantities) - 1)
}

// Space returns the working space of each of k's units, in numbers.
func (k *Kernel) Space() int64 { return int64(k.kept + curvatureSize*len(k.second)) }

// CheckSpace refuses a problem whose units need too much working space in all. A
// reader can ask before it builds the network.
func CheckSpace(need int64) error {
	if need > maxMemory {
		return fmt.Errorf("the nonlinear terms need %d numbers of working space, past the limit of %d", need, maxMemory)
	}
	return nil
}

// Problem returns the problem with the given objective and rows, and sets
// Linear and Quadratic in its copy of spec. The network cannot be used again.
func (net *Network) Problem(spec nlp.Spec, objective Ref, rows []Ref) (*Problem, error) {
	if err := CheckSpace(net.space); err != nil {
		return nil, err
	}
	spec.Quadratic = net.degrees[objective] <= 2
	spec.Linear = make([]bool, len(rows))
	for i, r := range rows {
		spec.Linear[i] = net.degrees[r] <= 1
	}
	p := &Problem{
		net: net, spec: spec, objective: objective, rows: rows,
		value:   make([]float64, len(net.quantities)),
		adjoint: make([]float64, len(net.quantities)),
		memory:  append(make([]float64, 0, 1+net.memory), 1),
		budget:  minBudget + 8*(len(net.operands)+len(net.quantities)),
	}
	p.schedule()
	net.params, net.kernelID = nil, nil
	return p, nil
}

// inOrder returns the sums and units that the problem depends on, sorted by
// level. Within a level the units come first, grouped by kernel; the sums keep
// their order, since they may use each other.
func (p *Problem) inOrder() []Ref {
	net := p.net
	used := p.outputs()
	var order []Ref
	var top int32
	for r := len(used) - 1; r >= net.n; r-- {
		if q := &net.quantities[r]; used[r] {
			order, top = append(grow(order, 1), Ref(r)), max(top, q.level)
			for _, a := range net.operands[q.lo:q.hi] {
				used[a] = true
			}
		}
	}
	slices.Reverse(order)
	last := len(net.kernels) - 1
	order, _ = bucket(order, last+1, func(r Ref) int { return last - int(net.quantities[r].kernel) })
	order, _ = bucket(order, int(top)+1, func(r Ref) int { return int(net.quantities[r].level) })
	return order
}

// outputs marks the objective and the rows among all quantities.
func (p *Problem) outputs() []bool {
	marked := make([]bool, len(p.net.quantities))
	marked[p.objective] = true
	for _, r := range p.rows {
		marked[r] = true
	}
	return marked
}

// bucket sorts items by a key below n, keeping equals in order. Those with key
// i end up in sorted[start[i]:start[i+1]].
func bucket[T any](items []T, n int, key func(T) int) (sorted []T, start []int32) {
	start = make([]int32, n+2)
	for _, item := range items {
		start[key(item)+2]++
	}
	for i := range n {
		start[i+2] += start[i+1]
	}
	sorted = make([]T, len(items))
	for _, item := range items {
		next := &start[key(item)+1]
		sorted[*next] = item
		*next++
	}
	return sorted, start[:n+1]
}

// step is a run of sums, or a block: units of one kernel that run side by side.
type step struct {
	kernel *Kernel // nil for sums
	refs   []Ref
	at     int32 // a block's registers start at memory[at]
	inputs int32 // and its inputs, column by column, at Problem.inputs[inputs]
}

// schedule cuts the network into steps.
func (p *Problem) schedule() {
	net := p.net
	for order := p.inOrder(); len(order) > 0; {
		first := net.quantities[order[0]]
		width := 1
		for ; width < len(order); width++ {
			q := &net.quantities[order[width]]
			if q.kernel != first.kernel || q.kernel != 0 && (q.level != first.level || width == blockWidth) {
				break
			}
		}
		s := step{kernel: net.kernels[first.kernel], refs: order[:width]}
		if s.kernel != nil {
			p.place(&s)
		}
		p.steps, order = append(grow(p.steps, 1), s), order[width:]
		if s.kernel != nil && first.level == 1 {
			p.innermost = len(p.steps)
		}
	}
}

// place gives a block its registers, and fills those that never change.
func (p *Problem) place(s *step) {
	net, k, width := p.net, s.kernel, len(s.refs)
	s.at, s.inputs = int32(len(p.memory)), int32(len(p.inputs))
	p.memory = p.memory[:len(p.memory)+k.kept*width]
	p.inputs = grow(p.inputs, k.inputs*width)[:len(p.inputs)+k.inputs*width]
	if len(p.scratch) < k.scratch*width {
		p.scratch = make([]float64, k.scratch*width)
	}
	registers, inputs := p.memory[s.at:], p.inputs[s.inputs:]
	for lane, r := range s.refs {
		q := &net.quantities[r]
		for i, a := range net.operands[q.lo:q.hi] {
			inputs[i*width+lane] = a
		}
		for i, v := range net.params[q.at:][:k.params] {
			registers[(k.inputs+i)*width+lane] = v
		}
		for _, c := range k.constants {
			registers[int(c.at)*width+lane] = c.value
		}
		q.at, q.stride = s.at+int32(lane), int32(width)
	}
	run(k.tape[stageFixed], registers, p.scratch, width)
}

// column returns register r of a block.
func (s *step) column(memory []float64, r register) []float64 {
	return memory[int(s.at)+int(r)*len(s.refs):][:len(s.refs)]
}

// input returns input i of each unit in a block.
func (p *Problem) input(s *step, i int) []Ref {
	return p.inputs[int(s.inputs)+i*len(s.refs):][:len(s.refs)]
}
