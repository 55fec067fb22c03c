// Package ldl factorises sparse symmetric saddle-point matrices as
//
//	P·S·A·S·Pᵀ = L·D·Lᵀ
//
// with P a permutation that keeps L sparse, S a diagonal scaling, L unit lower
// triangular and D block diagonal. There are two ways to choose the pivots.
//
// Static pivots are the diagonal entries in the fill-reducing order. They exist
// whenever the matrix is quasi-definite, but may be inaccurate. Short columns
// are eliminated one by one, and the rest by dense fronts. Unsigned pivots are
// static ones of either sign, for a matrix that may not be quasi-definite.
//
// Threshold pivots are 1×1 or 2×2 blocks, chosen within each front to bound the
// entries of L. A column without one is delayed to the parent front. They are
// stable, and D has the inertia of A.
//
// [Reduced] first removes the nodes that need neither an ordering nor a search.
package ldl

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

var (
	// ErrPivot reports a static pivot of the wrong sign, or an overflow.
	ErrPivot = errors.New("ldl: unusable pivot")
	// ErrNegative reports more negative eigenvalues than the matrix has rows.
	ErrNegative = errors.New("ldl: too many negative pivots")
	// ErrInterrupted reports that the stop channel was closed.
	ErrInterrupted = errors.New("ldl: interrupted")
	// ErrTooLarge reports a factor that 32-bit indices cannot address.
	ErrTooLarge = errors.New("ldl: the factor would have more than 2³¹ entries")
)

// Inertia counts eigenvalues by sign.
type Inertia struct{ Positive, Negative, Zero int }

func (in *Inertia) count(pivot float64) {
	switch {
	case pivot > 0:
		in.Positive++
	case pivot < 0:
		in.Negative++
	default:
		in.Zero++
	}
}

// Factor is a factorisation, and the analysis and workspace that the next one
// reuses. The zero value is ready to use. It must not be copied after that.
type Factor struct {
	graph             graph
	hasGraph          bool
	static, pivoted   plan
	postponement      postponement
	orderer           orderer
	scaling           scaling
	matching          matching
	remedy, remedyAge int

	complete bool // whether Pivoted goes on after too many negative pivots

	light   light
	fronts  multifrontal
	current *plan
	inertia Inertia
	scale   []float64 // by position, for threshold pivots
	x       []float64

	stock vec.Stock // what the first analysis has left
}

// plan is the analysis for one kind of pivots.
type plan struct {
	valid    bool
	cost     float64 // of its tree
	last     precedent
	assembly assembly
	perm     []int32 // the node at each position
	label    []int32 // its label; empty until it is needed
}

// NewPattern says that the next matrix differs from the last in its pattern or
// its labels.
func (f *Factor) NewPattern() {
	f.hasGraph, f.static.valid, f.pivoted.valid, f.postponement = false, false, false, untried
}

func (f *Factor) buildGraph(a *Matrix) {
	if !f.hasGraph {
		f.graph.build(a)
		f.hasGraph = true
	}
}

func (f *Factor) analyse(p *plan, a *Matrix, mate []int32, stock *vec.Stock) error {
	return f.adopt(p, f.orderer.choose(&f.graph, a, mate, &p.last, stock), mate, stock)
}

// adopt makes t the tree of the plan p. If there is a stock, t and the graph go to it.
func (f *Factor) adopt(p *plan, t *tree, mate []int32, stock *vec.Stock) error {
	if t.entries > math.MaxInt32 {
		return ErrTooLarge
	}
	if p == &f.static {
		f.light.analyse(&f.graph, t, &p.assembly, stock)
		t.release(stock)
		vec.Release(stock, &f.graph.block)
		f.hasGraph = f.graph.block != nil
		f.light.reserve(stock)
		p.perm = f.light.perm
	} else {
		p.assembly.analyse(&f.graph, t, mate, stock)
		p.perm = p.assembly.perm
	}
	p.label, p.valid, p.cost = p.label[:0], true, t.cost()
	return nil
}

// Static factorises a with static pivots, which should be positive on the
// variables and negative on the rows. One that is not is replaced if its node
// has a floor, so the caller must check the solutions.
func (f *Factor) Static(a *Matrix, stop <-chan struct{}) error {
	p := &f.static
	if !p.valid {
		f.buildGraph(a)
		// The first pattern is often the only one, so its analysis keeps no workspace.
		var stock *vec.Stock
		if f.current == nil {
			stock = &f.stock
		}
		if err := f.analyse(p, a, nil, stock); err != nil {
			return err
		}
	}
	return f.factorStatic(pivotRule{a: a}, stop)
}

// Unsigned factorises a with static pivots of either sign, in an order that puts each
// row with a small diagonal behind a variable that fills it; Static then keeps that order.
// A pivot that is zero even so is replaced, so the caller must check the solutions and the
// inertia. It returns ErrPivot if the order has too much fill to compete with threshold pivots.
func (f *Factor) Unsigned(a *Matrix, stop <-chan struct{}) error {
	if f.postponement == untried {
		f.postponement = declined
		if f.postpone(a) {
			f.postponement = adopted
		}
	}
	if f.postponement == declined {
		return ErrPivot
	}
	return f.factorStatic(pivotRule{a: a, unsigned: true}, stop)
}

// postponement says whether the static plan suits unsigned pivots.
type postponement uint8

const (
	untried postponement = iota
	adopted
	declined
)

// searchCost is about what threshold pivots add to [tree.cost] for each node.
const searchCost = 2400

// postpone makes the static plan one for unsigned pivots, and reports whether it did.
func (f *Factor) postpone(a *Matrix) bool {
	f.buildGraph(a)
	p, t := &f.static, &f.orderer.tree
	if p.valid {
		t.perm = append(t.perm[:0], p.perm...)
	} else {
		t = f.orderer.choose(&f.graph, a, nil, &p.last, nil)
		p.cost = t.cost()
	}
	f.scaling.equilibrate(a, false)
	if f.orderer.postponer.applyStatic(t.perm, &f.graph, &f.scaling.Matrix) {
		t.build(&f.graph)
	} else if p.valid {
		return true
	}
	return t.cost() <= p.cost+searchCost*float64(a.Len()) && f.adopt(p, t, nil, nil) == nil
}

func (f *Factor) factorStatic(rule pivotRule, stop <-chan struct{}) error {
	p, a := &f.static, rule.a
	f.current, f.x = p, vec.Take(&f.stock, f.x, a.Len())
	err := f.light.factor(rule, stop)
	negative := f.light.negative
	if rest := p.perm[f.light.count:]; err == nil && len(rest) > 0 {
		err = f.fronts.factor(job{a, &f.light.rest, rest, &p.assembly, 0, math.Inf(1), stop, rule, true}, &f.stock)
		negative += f.fronts.inertia().Negative
	}
	switch f.inertia = (Inertia{}); {
	case err == nil:
		f.inertia = Inertia{Positive: a.Len() - negative, Negative: negative}
	case errors.Is(err, ErrNegative):
		f.inertia.Negative = 1
	}
	return err
}

// remedies are the ways to make a threshold factorisation, in the order of
// trial. Delays can turn a sparse factorisation into a dense one, so each has a
// budget, as a multiple of the work that the analysis predicts.
var remedies = [...]struct {
	byDiagonal bool    // scale so that small diagonal entries pass as pivots
	threshold  float64 // the inverse of the largest entry of L
	budget     float64
}{
	{false, 1e-2, 8},
	{true, 1e-2, 8},
	{true, 1e-5, 8},
	{true, 1e-8, 200},
}

// remedyLife is the number of factorisations after which the first remedy is tried
// again, since the values that needed a later one have changed by then.
const remedyLife = 8

// Pivoted factorises a with threshold pivots. Unless f is to be complete, it stops
// with ErrNegative as soon as that is certain. It gives up with ErrPivot if a great
// many columns have no pivot at all, as in a singular matrix.
func (f *Factor) Pivoted(a *Matrix, stop <-chan struct{}) error {
	p := &f.pivoted
	f.buildGraph(a)
	if f.remedyAge++; f.remedy > 0 && f.remedyAge > remedyLife {
		f.remedy, p.valid = 0, false
	}
	for {
		err := f.tryPivoted(a, stop)
		if !errors.Is(err, errDelays) {
			return err
		}
		p.valid = false
		if f.remedy, f.remedyAge = (f.remedy+1)%len(remedies), 0; f.remedy == 0 {
			return ErrPivot
		}
	}
}

func (f *Factor) tryPivoted(a *Matrix, stop <-chan struct{}) error {
	p, remedy, scaled := &f.pivoted, remedies[f.remedy], &f.scaling.Matrix
	f.scaling.equilibrate(a, remedy.byDiagonal)
	if !p.valid {
		var mate []int32
		if a.Len() > tinyOrder {
			f.matching.build(&f.graph, scaled)
			mate = f.matching.mate
		}
		if err := f.analyse(p, scaled, mate, nil); err != nil {
			return err
		}
	}
	budget := remedy.budget * (p.assembly.work + 200*float64(a.Len()) + 2e5)
	err := f.fronts.factor(job{scaled, scaled, p.perm, &p.assembly, remedy.threshold, budget, stop, pivotRule{}, f.complete}, &f.stock)
	f.current, f.inertia = p, f.fronts.inertia()
	f.x, f.scale = vec.Resize(f.x, a.Len()), vec.Resize(f.scale, a.Len())
	for k, v := range p.perm {
		f.scale[k] = f.scaling.s[v]
	}
	return err
}

// Inertia returns the signs of the last factorisation's pivots.
func (f *Factor) Inertia() Inertia { return f.inertia }

// Solve stores A⁻¹·b in dst, which may be b.
func (f *Factor) Solve(dst, b []float64) { f.solve(dst[:len(f.x)], b[:len(f.x)], f.current.perm) }

// SolveLabelled is Solve for vectors that are indexed by a's labels. It leaves the
// other entries of dst alone.
func (f *Factor) SolveLabelled(dst, b []float64, a *Matrix) {
	p := f.current
	if len(p.label) == 0 {
		p.label = vec.Take(&f.stock, p.label, len(p.perm))
		for k, v := range p.perm {
			p.label[k] = a.Label[v]
		}
	}
	if n := len(a.Label); n > 0 {
		end := a.Label[n-1] + 1
		f.solve(dst[:end], b[:end], p.label)
	}
}

func (f *Factor) solve(dst, b []float64, index []int32) {
	x := f.x[:len(index)]
	if f.current == &f.pivoted {
		scale := f.scale[:len(index)]
		for k, i := range index {
			x[k] = b[i] * scale[k]
		}
		f.fronts.solve(x)
		for k, i := range index {
			dst[i] = x[k] * scale[k]
		}
		return
	}
	kernel.Gather(x, b, index)
	f.light.Forward(x)
	if rest := x[f.light.count:]; len(rest) > 0 {
		f.fronts.solve(rest)
	}
	f.light.Backward(x, f.light.val)
	kernel.Scatter(dst, x, index)
}

// Work estimates the cost of the last factorisation and of one solve, in
// sparse multiply-adds. Dense ones count for a fraction.
func (f *Factor) Work() (factor, solve float64) {
	if f.current == nil {
		return 0, 0
	}
	n := float64(len(f.x))
	factor, solve = 10*n, 4*n
	if f.current == &f.static {
		factor, solve = factor+float64(len(f.light.targets)+3*len(f.light.Ind)), solve+2*float64(len(f.light.Ind))
	}
	if columns := len(f.current.assembly.perm); columns > 0 {
		factor += 150 * float64(columns)
		for i := range f.fronts.lanes {
			l := &f.fronts.lanes[i]
			size := float64(l.factor.size())
			factor, solve = factor+l.work/16+12*size, solve+2*size
		}
	}
	return factor, solve
}
