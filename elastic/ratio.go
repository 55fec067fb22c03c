package elastic

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

// longestForced caps the least step of EXPAND, so that it stays well short of the
// minimiser however slowly the blocking constraint moves.
const longestForced = 0.5

// event is a constraint reaching one of its bounds along the direction.
type event struct {
	at      float64 // the step length
	k       int
	side    qp.Side
	inwards bool // a relaxed row stops being violated
}

// ratioTest has the two passes of [Har73]. The first finds how far the step could
// go if every bound moved out by its tolerance, and the second picks, of the bounds
// within that, the one with the largest pivot.
type ratioTest struct {
	blockers    []event // bounds that no step may pass
	breakpoints []event // bounds where only the penalty changes
}

// run returns the longest step that the hard bounds allow, and in order the
// breakpoints before it, which are valid until the next run. Each bound may move
// out by the given share of its tolerance.
func (r *ratioTest) run(it *iterate, tol *tolerances, d *direction, expansion float64) (step, []event) {
	s := step{length: 1}
	if d.extended() {
		s.length = math.Inf(1)
	}
	longest := r.firstPass(it, tol, d.rate, expansion, s.length)
	if longest < s.length {
		s = r.secondPass(it, tol, d.rate, longest)
	}
	// A breakpoint that the step passes only by rounding is not passed.
	r.breakpoints = slices.DeleteFunc(r.breakpoints, func(b event) bool {
		return b.at+tol.primal(it, b.k, b.side)/2/math.Abs(d.rate[b.k]) >= s.length
	})
	slices.SortStableFunc(r.breakpoints, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	return s, r.breakpoints
}

// firstPass lists the events before the longest step, and returns that step
// shortened to the expanded bounds.
func (r *ratioTest) firstPass(it *iterate, tol *tolerances, rates []float64, expansion, longest float64) float64 {
	r.blockers, r.breakpoints = r.blockers[:0], r.breakpoints[:0]
	least := dependent * kernel.MaxAbs(rates[:it.n])
	for k, rate := range rates {
		speed := math.Abs(rate)
		if speed <= least*it.norm[k] || it.active(k) {
			continue
		}
		ahead := qp.Upper
		if rate < 0 {
			ahead = qp.Lower
		}
		if it.relaxed[k] {
			if it.side[k] == ahead || it.equality(k) && it.quadratic(k) {
				continue
			}
			if it.soft(k) || !it.equality(k) {
				r.breakpoints = append(r.breakpoints, event{max(0, it.residual(k)/rate), k, it.side[k], true})
			}
		}
		gap := (it.bound(k, ahead) - it.value[k]) * float64(ahead)
		if !(gap < longest*speed) {
			continue
		}
		if it.soft(k) {
			r.breakpoints = append(r.breakpoints, event{max(0, gap/speed), k, ahead, false})
			continue
		}
		r.blockers = append(r.blockers, event{gap / speed, k, ahead, false})
		longest = min(longest, max(0, gap+expansion*tol.primal(it, k, ahead))/speed)
	}
	return longest
}

// secondPass picks the blocking constraint. The step to it is at least the one
// that uses up one increment of its tolerance [GMSW89].
func (r *ratioTest) secondPass(it *iterate, tol *tolerances, rates []float64, longest float64) step {
	var blocker event
	best := 0.0
	for _, b := range r.blockers {
		if pivot := math.Abs(rates[b.k]) / it.norm[b.k]; b.at <= longest && pivot > best {
			best, blocker = pivot, b
		}
	}
	shortest := tol.primal(it, blocker.k, blocker.side) / (2 * expandSteps) / math.Abs(rates[blocker.k])
	return step{length: max(blocker.at, min(shortest, longestForced)), blocker: blocker}
}
