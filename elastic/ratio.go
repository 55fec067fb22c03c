package elastic

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// dependent is the cosine between a constraint and a direction below which the
// constraint is taken to depend on the working set. It then cannot enter.
const dependent = 1e-11

// event is a constraint reaching one of its limits along the direction.
type event struct {
	at      float64 // the step length
	k       int
	side    qp.Side
	inwards bool // a relaxed row stops being violated
}

// search is the line search's workspace.
type search struct {
	blockers    []event // limits that no step may pass
	breakpoints []event // limits where only the charge changes
}

// ratioTest returns the longest step that the hard limits allow, and lists in
// order the breakpoints before it. It has Harris's two passes: the first finds
// how far the step could go if every limit gave way by its tolerance, and the
// second picks, of the limits within that, the one met most squarely.
func (e *method) ratioTest(longest float64) step {
	e.blockers, e.breakpoints = e.blockers[:0], e.breakpoints[:0]
	least, expansion := dependent*kernel.MaxAbs(e.rate[:e.n]), e.expansion()
	bound := longest
	for k, rate := range e.rate {
		speed := math.Abs(rate)
		if speed <= least*e.norm[k] || e.held(k) {
			continue
		}
		ahead := qp.Upper
		if rate < 0 {
			ahead = qp.Lower
		}
		if e.relaxed[k] {
			if e.side[k] == ahead || e.equality(k) && e.quadratic(k) {
				continue
			}
			if e.soft(k) || !e.equality(k) {
				e.breakpoints = append(e.breakpoints, event{max(0, e.residual(k)/rate), k, e.side[k], true})
			}
		}
		gap := (e.limit(k, ahead) - e.value[k]) * float64(ahead)
		if !(gap < bound*speed) {
			continue
		}
		if e.soft(k) {
			e.breakpoints = append(e.breakpoints, event{max(0, gap/speed), k, ahead, false})
			continue
		}
		e.blockers = append(e.blockers, event{gap / speed, k, ahead, false})
		bound = min(bound, max(0, gap+expansion*e.tolerance(k, ahead))/speed)
	}

	s := step{length: longest}
	if bound < longest {
		s = e.pickBlocker(bound)
	}
	// A breakpoint that the step passes only by rounding is not passed.
	e.breakpoints = slices.DeleteFunc(e.breakpoints, func(b event) bool {
		return b.at+e.tolerance(b.k, b.side)/2/math.Abs(e.rate[b.k]) >= s.length
	})
	slices.SortStableFunc(e.breakpoints, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	return s
}

// pickBlocker is the ratio test's second pass.
func (e *method) pickBlocker(bound float64) step {
	var s step
	best := 0.0
	for _, b := range e.blockers {
		if pivot := math.Abs(e.rate[b.k]) / e.norm[b.k]; b.at <= bound && pivot > best {
			best, s.blocker = pivot, b
		}
	}
	b := s.blocker
	shortest := e.tolerance(b.k, b.side) / (2 * expandSteps) / math.Abs(e.rate[b.k])
	s.length = max(b.at, min(shortest, 0.5))
	return s
}
