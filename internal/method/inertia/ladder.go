// Package inertia has the rule by which every method raises the multiple of a
// diagonal that it adds to a Hessian, until the KKT system is definite. It is
// algorithm IC of [WB06], with each method's own constants. docs/references.md
// lists the sources.
package inertia

// Ladder is a sequence of shifts to try. The first rung lies somewhat below the
// last shift that worked, since the curvature changes little between iterates.
type Ladder struct {
	First  float64 // the first rung when no shift has worked yet
	Drop   float64 // otherwise it is the last shift over Drop,
	Least  float64 // but at least Least
	Growth float64 // the factor from one rung to the next
	// FirstGrowth, if positive, replaces Growth while no shift has worked yet
	// and nothing is known of the right size.
	FirstGrowth float64
}

// Next returns the shift to try after shift, which may be zero, has proved too
// small. last is the latest positive shift that worked, or zero.
func (l Ladder) Next(shift, last float64) float64 {
	switch {
	case shift == 0 && last == 0:
		return l.First
	case shift == 0:
		return max(l.Least, last/l.Drop)
	case last == 0 && l.FirstGrowth > 0:
		return l.FirstGrowth * shift
	}
	return l.Growth * shift
}
