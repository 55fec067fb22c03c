package scaling

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// settledShare is the largest change, relative to a variable, after which its value
	// shows its size. One that is on its way to zero keeps changing by more.
	settledShare = 0.1
	// leastSecant is the shortest move from which curvature is measured, so that
	// rounding does not pass for it.
	leastSecant = 1e-8
	// farthestBound is the distance, in units of the variables, beyond which a
	// constraint's violation shows its size better than its slope does.
	farthestBound = 1e4
	// probes is the number of products that stand in for a matrix's entries.
	probes = 3
)

// evidence is what the iterates have shown of the sizes, in the present units.
type evidence struct {
	unsized   []bool    // variables that started at zero, and have shown no reach yet
	settled   []bool    // variables that the last move hardly changed
	curvature []float64 // the change in each entry of ∇f, over the length of that move

	reach reach
	sizes []float64 // scratch
}

func (e *evidence) begin(p *evaluate.Problem, it *iterate.Iterate) {
	flags := make([]bool, 2*p.N)
	e.unsized, e.settled, e.curvature = flags[:p.N], flags[p.N:], vec.Zeros(e.curvature, p.N)
	for j, x := range it.X {
		e.unsized[j], e.settled[j] = x == 0 && !p.Fixed(j), true
	}
}

func (e *evidence) observe(it, previous *iterate.Iterate) {
	length := 0.0
	for j, x := range it.X {
		change := math.Abs(x - previous.X[j])
		e.settled[j] = change < settledShare*math.Abs(x)
		if relative := change / iterate.Size(x); relative > length {
			length = relative
		}
	}
	if length > leastSecant {
		for j, g := range it.Gradient {
			e.curvature[j] = math.Abs(g-previous.Gradient[j]) / length
		}
	}
}

// markSized notes the variables that have shown a reach.
func (e *evidence) markSized() {
	for j, length := range e.reach.lengths {
		e.unsized[j] = e.unsized[j] && math.IsInf(length, 1)
	}
}

// convert follows a change of units by the given factors.
func (e *evidence) convert(variables []float64, objective float64) {
	for j, factor := range variables {
		e.curvature[j] *= factor / objective
	}
}

// variableFactors stores in dst the factor that takes each variable's unit to its
// range, or 1 if the unit is within the band of that.
func (e *evidence) variableFactors(dst []float64, p *evaluate.Problem, it *iterate.Iterate, b band) {
	var reach []float64 // costs a pass over the Jacobian, so it waits until it is needed
	for j, x := range it.X {
		value, width := math.Abs(x), p.XUpper[j]-p.XLower[j]
		size := 1.0
		switch {
		case value > b.most:
			size = value
		case width == 0:
			// A fixed variable's unit matters to nothing.
		case e.unsized[j] || value < b.least && value > 0 && e.settled[j]:
			if reach == nil {
				reach = e.reach.measure(p, it, e.unsized, e.curvature)
			}
			size = max(value, min(reach[j], width))
			if known := reach[j] < math.Inf(1); !e.unsized[j] || !known {
				size = min(size, 1)
			}
		case width < b.least:
			size = max(value, width)
		}
		kept := b
		if e.unsized[j] { // this evidence comes only once
			kept = tight.variable
		}
		dst[j] = 1
		if size < kept.least || size > kept.most {
			dst[j] = nearestPower(size)
		}
	}
}

// constraintSizes stores in dst each constraint's size, if the variables' units change
// by the given factors. Zero is unknown.
func (e *evidence) constraintSizes(dst []float64, b *evaluate.Bounds, pt *iterate.Point, factors []float64) {
	e.sizes = vec.Resize(e.sizes, b.N)
	for j, x := range pt.X {
		if e.sizes[j] = max(factors[j], math.Abs(x)); b.Fixed(j) {
			e.sizes[j] = math.Abs(x)
		}
	}
	rowNorms(dst, pt.Jacobian, e.sizes)
	for i, c := range pt.C {
		if excess := math.Abs(b.Excess(i, c)); dst[i] == 0 {
			dst[i] = excess
		} else {
			dst[i] = max(dst[i], excess/farthestBound)
		}
	}
}

// objectiveSize returns the objective's size, if the variables' units change by the
// given factors. Zero is unknown.
func (e *evidence) objectiveSize(b *evaluate.Bounds, it *iterate.Iterate, factors []float64) float64 {
	free, least := 0.0, math.Inf(1)
	for j, x := range it.X {
		g, size := it.Gradient[j], max(factors[j], math.Abs(x))
		if !b.Holds(j, x, g-it.JTY[j]) {
			free = max(free, max(math.Abs(g), e.curvature[j])*size)
		} else if g != 0 && !b.Fixed(j) {
			least = min(least, math.Abs(g)*size)
		}
	}
	if free > 0 || least == math.Inf(1) {
		return free
	}
	return least // at a vertex, the cheapest way off it
}

// reach measures how far each variable must move to change its functions by as much
// as all their terms. Where they disagree it takes their geometric mean.
type reach struct {
	lengths, values []float64
	sums, counts    []int // of the exponents
}

// measure returns the reach of each variable, infinite if it has none.
func (r *reach) measure(p *evaluate.Problem, it *iterate.Iterate, unsized []bool, curvature []float64) []float64 {
	r.lengths, r.values = vec.Resize(r.lengths, p.N), vec.Resize(r.values, p.N)
	for j, x := range it.X {
		r.values[j] = math.Abs(x)
	}
	passes := 1
	if slices.Contains(unsized, true) {
		passes = 3
	}
	for range passes {
		r.sums, r.counts = vec.Zeros(r.sums, p.N), vec.Zeros(r.counts, p.N)
		r.addConstraints(&p.Bounds, &it.Point)
		r.addObjective(&p.Bounds, it, curvature)
		for j, count := range r.counts {
			if r.lengths[j] = math.Inf(1); count > 0 {
				r.lengths[j] = power(int(math.Round(float64(r.sums[j]) / float64(count))))
				if unsized[j] && r.values[j] == 0 { // it now has terms, which size its neighbours
					r.values[j] = min(r.lengths[j], p.XUpper[j]-p.XLower[j])
				}
			}
		}
	}
	return r.lengths
}

func (r *reach) add(j int, terms, slope float64) {
	if terms > 0 && slope != 0 {
		r.sums[j] += exponent(terms / slope * math.Sqrt2)
		r.counts[j]++
	}
}

func (r *reach) addConstraints(b *evaluate.Bounds, pt *iterate.Point) {
	a := nlp.EntriesOf(pt.Jacobian)
	if a == nil {
		r.addProducts(b, pt)
		return
	}
	for i, c := range pt.C {
		cols, values := a.Row(i)
		terms := 0.0
		for k, j := range cols {
			terms += math.Abs(values[k]) * r.values[j]
		}
		terms = max(terms, math.Abs(b.Excess(i, c)))
		for k, j := range cols {
			r.add(j, terms, values[k])
		}
	}
}

// addProducts is addConstraints for a Jacobian without entries. Only the constraint in
// which a variable weighs most has a say.
func (r *reach) addProducts(b *evaluate.Bounds, pt *iterate.Point) {
	if b.M == 0 {
		return
	}
	weights, slopes := make([]float64, b.M), make([]float64, b.N)
	sample(weights, pt.Jacobian.Mul, r.values)
	for i, c := range pt.C {
		if terms := max(weights[i], math.Abs(b.Excess(i, c))); terms > 0 {
			weights[i] = 1 / terms
		}
	}
	sample(slopes, pt.Jacobian.MulTrans, weights)
	for j, slope := range slopes {
		r.add(j, 1, slope)
	}
}

func (r *reach) addObjective(b *evaluate.Bounds, it *iterate.Iterate, curvature []float64) {
	terms := 0.0
	for j, g := range it.Gradient {
		if !b.Holds(j, it.X[j], g) {
			terms += math.Abs(g) * r.values[j]
		}
	}
	terms = max(terms, math.Abs(it.F))
	for j, g := range it.Gradient {
		r.add(j, terms, max(math.Abs(g), curvature[j]))
	}
}

// sample stores in dst the largest magnitude of each entry of a few products with
// fixed scattered vectors, whose entries are up to sizes.
func sample(dst []float64, mul func(dst, v []float64), sizes []float64) {
	random := rand.New(rand.NewPCG(1, 1))
	probe, product := make([]float64, len(sizes)), make([]float64, len(dst))
	clear(dst)
	for range probes {
		for j, size := range sizes {
			probe[j] = math.Copysign(0.5+0.5*random.Float64(), random.Float64()-0.5) * size
		}
		mul(product, probe)
		for i, v := range product {
			dst[i] = max(dst[i], math.Abs(v))
		}
	}
}
