package qp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// Costs are capped if one is penaltyRatio times the objective's natural unit. The cap
// starts at capRatio times that unit, and rises by the same factor.
const penaltyRatio, capRatio = 0x1p20, 0x1p10

// onBound is the distance from a bound, in natural units, that rounding explains.
const onBound = 1e-11

// moderator takes out of a problem the extreme numbers that seldom affect its
// solution, but would set the scale of every tolerance and step.
//
// It drops limits that stand for infinity, and caps costs that hold a variable at a
// bound. A solution that is within those limits, and has those variables at their
// bounds, solves the original too. Any other calls for a retreat.
type moderator struct {
	keepFar bool      // far limits are needed
	dropped bool      // some are left out
	most    float64   // the cap, in the objective's units per natural unit of a variable
	size    []float64 // those natural units
	g       []float64 // the moderated costs
	capped  []int     // the variables whose costs differ
}

// reset starts with a new problem, and caps no cost.
func (d *moderator) reset(keepFar bool) { d.keepFar, d.most = keepFar, math.Inf(1) }

// findPenalties sets the cap, if p has costs that call for one under the limits l.
func (d *moderator) findPenalties(p *Problem, l *nlp.Limits, u *naturalUnits) {
	for j, g := range p.G {
		if holds(g, l, j) && math.Abs(g)*u.size[j] > penaltyRatio*u.objective {
			d.most, d.size = capRatio*u.objective, append(d.size[:0], u.size[:len(p.G)]...)
			return
		}
	}
}

// findHeldPenalties is findPenalties in the caller's units. The objective's is the
// largest cost of a variable that the start does not hold at a bound, or 1.
func (d *moderator) findHeldPenalties(p *Problem, l *nlp.Limits, start *Point) {
	if start == nil || len(start.Working.X) == 0 {
		return
	}
	unit, largest := 1.0, 0.0
	for j, g := range p.G {
		switch size := math.Abs(g); {
		case size <= unit || l.XLower[j] == l.XUpper[j]:
		case float64(start.Working.X[j])*g < 0 && holds(g, l, j):
			largest = max(largest, size)
		default:
			unit = size
		}
	}
	if largest > penaltyRatio*unit {
		d.most, d.size = capRatio*unit, vec.Resize(d.size, len(p.G))
		vec.Fill(d.size, 1)
	}
}

// follow raises the cap after the units have grown by the given factor, and reports whether
// that changes a cost. Quadratic terms grow that much faster than linear ones.
func (d *moderator) follow(growth float64) bool {
	d.most *= growth
	return growth > 1 && len(d.capped) > 0
}

// holds reports whether the cost g pushes variable j towards a bound that is not far.
func holds(g float64, l *nlp.Limits, j int) bool {
	return g != 0 && math.Abs(named(g, l.XLower[j], l.XUpper[j])) < farLimit
}

// costs returns those to use in place of g, under the limits l.
func (d *moderator) costs(g []float64, l *nlp.Limits) []float64 {
	d.capped = d.capped[:0]
	if math.IsInf(d.most, 1) {
		return g
	}
	d.g = append(d.g[:0], g...)
	for j, cost := range g {
		if most := d.most / d.size[j]; math.Abs(cost) > most && holds(cost, l, j) {
			d.g[j], d.capped = vec.Clamp(cost, -most, most), append(d.capped, j)
		}
	}
	return d.g
}

// loosen takes the far limits out of l.
func (d *moderator) loosen(l *nlp.Limits) {
	if d.dropped = false; !d.keepFar {
		d.dropFar(l.XLower, l.XUpper)
		d.dropFar(l.CLower, l.CUpper)
	}
}

func (d *moderator) dropFar(lower, upper []float64) {
	for k, lo := range lower {
		hi := upper[k]
		if lo <= -farLimit && lo >= -math.MaxFloat64 && hi > -farLimit {
			lower[k], d.dropped = math.Inf(-1), true
		}
		if hi >= farLimit && hi <= math.MaxFloat64 && lo < farLimit {
			upper[k], d.dropped = math.Inf(1), true
		}
	}
}

// enter takes from a start's multipliers z, which may be empty, what the caps take from g.
func (d *moderator) enter(z, g []float64) {
	if len(z) == 0 {
		return
	}
	for _, j := range d.capped {
		z[j] = math.Copysign(max(0, math.Abs(z[j])-math.Abs(g[j]-d.g[j])), g[j])
	}
}

// leave gives the rest of each capped cost to the bound that holds its variable, and
// reports whether they all are held.
func (d *moderator) leave(pt *Point, g []float64, l *nlp.Limits) (held bool) {
	held = true
	for _, j := range d.capped {
		bound := named(g[j], l.XLower[j], l.XUpper[j])
		if math.Abs(pt.X[j]-bound) > onBound*d.size[j] && float64(pt.Working.X[j])*g[j] >= 0 {
			held = false
			continue
		}
		pt.X[j] = bound
		pt.Z[j] += g[j] - d.g[j]
	}
	return held
}

// retreat undoes some moderation, and reports true, if a result shows that it matters.
// held is from leave, and far says that a variable or row has reached farLimit.
func (d *moderator) retreat(status nlp.Status, held, far bool) bool {
	solved, unbounded := status == nlp.Optimal || status == nlp.Acceptable, status == nlp.Unbounded
	switch {
	case len(d.capped) > 0 && (unbounded || solved && !held):
		d.most *= capRatio
	case d.dropped && (unbounded || far && status != nlp.Infeasible):
		d.keepFar = true
	default:
		return false
	}
	return true
}
