package elastic

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/qp"
)

const (
	// unwatched is the number of iterations before working sets are compared, which
	// spares short solves the cost.
	unwatched = 20
	// remembered is the number of working sets kept, and so the longest cycle seen.
	remembered = 32
	// maxReturns is the number of changes in a row that may lead back to one of them.
	maxReturns = 24
	// leastGain is the relative fall of the objective that is more than rounding.
	leastGain = 1e-10
	// At a degenerate vertex, every constraint may enter and leave before the
	// objective falls. This many more minimisers may gain nothing.
	idlePerConstraint, spareIdle = 2, 50
	// A row is released once for each time that it is pulled, which is about once
	// for each raise of its penalty.
	releasesPerRow, spareReleases = 5, 20
)

// cyclingDetector notices when rounding makes the method cycle, which in exact
// arithmetic it cannot.
type cyclingDetector struct {
	best     float64 // the least penalised objective at a minimiser
	idle     int     // minimisers since it last fell
	releases int     // of pulled rows

	recent        [remembered]uint64 // hashes of working sets
	last          uint64
	seen, returns int
}

func (c *cyclingDetector) reset() { *c = cyclingDetector{best: math.MaxFloat64} }

// noteMinimiser records the penalised objective at a minimiser on a working set.
func (c *cyclingDetector) noteMinimiser(merit float64) {
	c.idle++
	if merit < c.best-leastGain*math.Abs(c.best) {
		c.best, c.idle = merit, 0
	}
}

// noteReleases records that so many pulled rows were released.
func (c *cyclingDetector) noteReleases(count int) { c.releases += count }

// noteWorkingSet records the working set after the given number of iterations. The
// objective alone would not do: in a cycle it may creep down by rounding in the rows.
func (c *cyclingDetector) noteWorkingSet(sides []qp.Side, relaxed []bool, iterations int) {
	if iterations <= unwatched {
		return
	}
	const prime = 1099511628211 // of the 64-bit FNV hash
	hash := uint64(1)
	for k, side := range sides {
		state := uint64(side + 1)
		if relaxed[k] {
			state += 3
		}
		hash = (hash ^ state) * prime
	}
	switch {
	case hash == c.last:
	case slices.Contains(c.recent[:], hash):
		c.returns++
	default:
		c.recent[c.seen%remembered], c.seen, c.returns = hash, c.seen+1, 0
	}
	c.last = hash
}

// cycling reports whether to give up on a problem with n variables and m rows.
func (c *cyclingDetector) cycling(n, m int) bool {
	return c.idle > spareIdle+idlePerConstraint*(n+m) || c.releases > spareReleases+releasesPerRow*m || c.returns > maxReturns
}
