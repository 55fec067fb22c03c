package barrier

import (
	"math"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// The monotone rule lowers μ once the barrier problem's residuals are within
	// solvedFactor·μ, to the less of linearFall·μ and μ^superlinearFall: (7) of [WB06].
	solvedFactor, linearFall, superlinearFall = 10, 0.2, 1.5
	// It begins at fallbackShare of the mean product.
	fallbackShare = 0.8
	// A free μ is at least leastFall of the mean product, until that is itself so small that its
	// square is less. After a short step it is relaxedRise times the mean, or more.
	leastFall, relaxedRise = 0.05, 1.5
	// μ stays below mostGrowth times its first value, and above floorDrop of its usual floor.
	mostGrowth, floorDrop = 1e3, 1e-3
	// leastTau is the least share of the way to the boundary that a step may go.
	leastTau = 0.99
)

// errorMeasure is how far a point is from the first-order conditions.
type errorMeasure struct {
	primal, dual float64
	mean         float64 // of the products t·z
	least, most  float64 // of them
	scale        float64 // of the multipliers, at least 1
	norm         float64 // of all residuals, with the less of t and z for a product
}

// at returns the largest residual of the barrier problem for μ: (5) of [WB06].
func (e *errorMeasure) at(mu float64) float64 {
	return max(e.primal, max(e.dual, e.most-mu, mu-e.least)/e.scale)
}

// parameter chooses μ. It is free, and follows the step that each factorisation allows,
// for as long as the iterates pass a filter on the problem itself. When they do not, it
// stays fixed until the barrier problem is solved or they pass again: [NWW09].
type parameter struct {
	mu       float64
	floor    float64
	ceiling  float64
	monotone bool
	progress filter.Filter
	last     filter.Pair
}

// reset begins anew from the given point.
func (p *parameter) reset(mu, ceiling float64, at filter.Pair) {
	p.mu, p.ceiling, p.monotone, p.last = mu, ceiling, false, at
	p.progress.Reset(at)
}

// observe takes in a new iterate, as the problem itself sees it.
func (p *parameter) observe(at filter.Pair, e *errorMeasure) {
	if p.progress.Accept(filter.Trial{From: p.last, To: at, Length: 1}) {
		p.monotone, p.last = false, at
	} else if !p.monotone {
		p.monotone, p.mu = true, vec.Clamp(fallbackShare*e.mean, p.floor, p.ceiling)
	}
}

// setFloor sets the least μ. If μ is there already and the run goes on, the solution is
// degenerate and needs less.
func (p *parameter) setFloor(floor float64) {
	const fall = 10
	if p.floor = floor; p.mu <= floor {
		p.floor = max(p.mu/fall, floor*floorDrop)
	}
}

// raise keeps a free μ above the mean product.
func (p *parameter) raise(e *errorMeasure) {
	if !p.monotone {
		p.mu = min(p.ceiling, max(p.mu, relaxedRise*e.mean))
	}
}

// lower applies the monotone rule.
func (p *parameter) lower(e *errorMeasure) {
	for p.mu > p.floor && e.at(p.mu) <= solvedFactor*p.mu {
		p.mu = max(p.floor, min(linearFall*p.mu, math.Pow(p.mu, superlinearFall)))
	}
}

// probe chooses μ from the mean product that the step for μ = 0 would leave: [Meh92].
func (p *parameter) probe(e *errorMeasure, left float64) {
	ratio := min(left/e.mean, 1)
	mu := max(ratio*ratio*ratio, min(leastFall, e.mean)) * e.mean
	p.mu = max(p.floor, min(mu, p.ceiling))
}

// tau returns the share of the way to the boundary that a step may go.
func tau(e *errorMeasure) float64 { return vec.Clamp(1-e.at(0), leastTau, 1-1e-8) }
