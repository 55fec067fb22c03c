package elastic

import (
	"math"
	"slices"
)

const (
	// unwatched is the number of iterations before working sets are compared.
	unwatched = 20
	// maxReturns is the number of changes in a row that may lead back to a recent
	// working set.
	maxReturns = 24
)

// watchdog notices when rounding has the method going round in circles, which
// in exact arithmetic it cannot.
type watchdog struct {
	best     float64 // the least penalised objective at a minimiser
	idle     int     // minimisers since it last fell
	releases int     // of pulled rows; each should be released at most once

	recent        [32]uint64 // hashes of working sets
	last          uint64
	seen, returns int
}

func (w *watchdog) reset() { *w = watchdog{best: math.MaxFloat64} }

// noteMinimiser records the objective at a minimiser on a working set.
func (e *method) noteMinimiser() {
	w := &e.watchdog
	w.idle++
	if merit := e.merit(); merit < w.best-1e-10*math.Abs(w.best) {
		w.best, w.idle = merit, 0
	}
}

// goingRound reports whether to give up.
func (e *method) goingRound() bool {
	w := &e.watchdog
	return w.idle > 50+2*(e.n+e.m) || w.releases > 20+5*e.m || e.iterations > unwatched && e.revisits()
}

// revisits reports whether the working set keeps returning to recent ones. The
// objective may creep down all the while, on rows that leak by rounding.
func (e *method) revisits() bool {
	const prime = 1099511628211
	w, hash := &e.watchdog, uint64(1)
	for k, side := range e.side {
		state := uint64(side + 1)
		if e.relaxed[k] {
			state += 3
		}
		hash = (hash ^ state) * prime
	}
	switch {
	case hash == w.last:
	case slices.Contains(w.recent[:], hash):
		w.returns++
	default:
		w.recent[w.seen%len(w.recent)], w.seen, w.returns = hash, w.seen+1, 0
	}
	w.last = hash
	return w.returns > maxReturns
}
