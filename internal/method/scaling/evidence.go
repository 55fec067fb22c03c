package scaling

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// settledShare is the largest change, relative to a variable, after which its value
	// shows its size. One that is on its way to zero keeps changing by more.
	settledShare = 0.1
	// Curvature is measured over relative moves between leastSecant and mostSecant. Over
	// a shorter one it is rounding, and over a longer one it is that of another place.
	leastSecant, mostSecant = 1e-8, 0.1
	// A move shows the curvature along one direction only, so that of earlier moves fades by
	// curvatureDecay and is not dropped.
	curvatureDecay = 0.5
	// mostGrowth bounds the unit of a variable that starts at zero, and mostShrink the fall of
	// a unit in one revision. A slope may be small by chance, and a value on its way to zero.
	mostGrowth, mostShrink = 1024.0, 64.0
)

// evidence is what the iterates have shown of the sizes, in the present units.
type evidence struct {
	unsized   []bool    // variables that started at zero, and have shown no reach yet
	settled   []bool    // variables that the last move hardly changed
	curvature []float64 // the change in each entry of ∇f, over the length of that move

	reach reach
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
		e.settled[j] = change < settledShare*it.Step.Length*math.Abs(x)
		if relative := change / iterate.Size(x); relative > length {
			length = relative
		}
	}
	if length > mostSecant {
		clear(e.curvature)
	} else if length > leastSecant {
		for j, g := range it.Gradient {
			e.curvature[j] = max(math.Abs(g-previous.Gradient[j])/length, curvatureDecay*e.curvature[j])
		}
	}
}

// markSized notes the variables that have shown a reach.
func (e *evidence) markSized() {
	if !e.reach.measured {
		return
	}
	for j, most := range e.reach.most {
		e.unsized[j] = e.unsized[j] && most == 0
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
func (e *evidence) variableFactors(dst []float64, p *evaluate.Problem, it *iterate.Iterate, b band, exact bool) {
	measured := false // the reach costs a pass over the Jacobian, so it waits until it is needed
	for j, x := range it.X {
		value, width := math.Abs(x), p.XUpper[j]-p.XLower[j]
		size := 1.0
		switch {
		case value > b.most:
			size = value
		case width == 0:
			// A fixed variable's unit matters to nothing.
		case e.unsized[j] || value < b.least && value > 0 && e.settled[j]:
			if !measured {
				e.reach.measure(p, it, e.unsized, e.curvature, exact)
				measured = true
			}
			least, most := e.reach.least[j], e.reach.most[j]
			if most == 0 {
				least, most = 0, math.Inf(1)
			} else if !e.unsized[j] {
				least = 0
			}
			size = max(value, min(width, vec.Clamp(1, min(least, mostGrowth), most)))
			if it.Index > 0 {
				size = max(size, 1/mostShrink)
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
	if len(dst) == 0 {
		return
	}
	sizes := e.reach.slopes
	for j, x := range pt.X {
		if sizes[j] = max(factors[j], math.Abs(x)); b.Fixed(j) {
			sizes[j] = math.Abs(x)
		}
	}
	rowNorms(&e.reach.norms, dst, pt.Jacobian, sizes)
	for i, c := range pt.C {
		if dst[i] == 0 {
			dst[i] = math.Abs(b.Excess(i, c))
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

// sample stores in dst about the norms of the rows of op·diag(sizes).
func sample(estimator *krylov.RowNorms, dst []float64, op nlp.Operator, sizes []float64) {
	estimator.Reset()
	estimator.Estimate(dst, op, len(sizes), sizes, krylov.WideJitter)
}
