package expr

import (
	"fmt"
	"slices"

	"github.com/sqpkit/sqpkit/nlp"
)

const (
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
	data       int        // the number of the problem's parameters, which follow the variables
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

// addData adds k parameters, before any sum or unit. Each is an empty sum, of degree
// zero, that no step computes.
func (net *Network) addData(k int) {
	net.data, net.quantities, net.degrees = k, append(net.quantities, make([]quantity, k)...), append(net.degrees, make([]degree, k)...)
}

// leaves returns the number of variables and parameters.
func (net *Network) leaves() int { return net.n + net.data }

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

// dropLast takes back the latest sum or unit.
func (net *Network) dropLast() {
	r := len(net.quantities) - 1
	q := net.quantities[r]
	if k := net.kernels[q.kernel]; k != nil {
		net.params, net.memory, net.space = net.params[:q.at], net.memory-k.kept, net.space-k.Space()
	}
	net.quantities, net.degrees = net.quantities[:r], net.degrees[:r]
	net.operands, net.coefs = net.operands[:q.lo], net.coefs[:q.lo]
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
		memory: append(make([]float64, 0, 1+net.memory), 1), unrollGain: unrollGain,
	}
	p.schedule()
	p.registers = len(p.memory)
	p.value, p.adjoint = make([]float64, len(net.quantities)), make([]float64, len(net.quantities))
	p.budget = minBudget + 8*(len(net.operands)+len(net.quantities))
	net.params, net.kernelID = nil, nil
	return p, nil
}
