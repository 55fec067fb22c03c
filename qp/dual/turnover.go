package dual

import (
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/denseqp"
)

// turnover notices when one solution's working set says little about the next,
// as when a few isolated constraints travel along a receding horizon.
//
// Going from a set of k inequalities to another, of which j stay, takes at least
// 2(k−j) changes, against k from the empty set. So when well under half have been
// staying, it is faster to drop them all.
type turnover struct {
	seen   []int // for each constraint, the last solution in which it was active
	count  int   // of solutions
	active int   // inequalities in the last one
	misses int   // solutions in a row that kept few of those before
}

// restart forgets the past if the last call has installed a working set.
func (t *turnover) restart(c *denseqp.Core) {
	if c.Fresh {
		c.Fresh = false
		*t = turnover{seen: vec.Zeros(t.seen, len(c.Box.Values))}
	}
}

// observe takes note of the working set that a Resolve begins with.
func (t *turnover) observe(c *denseqp.Core) {
	active, stayed := 0, 0
	for k := range c.Members {
		if w := &c.Members[k]; w.Sign != 0 {
			active++
			if t.seen[w.Index] == t.count {
				stayed++
			}
			t.seen[w.Index] = t.count + 1
		}
	}
	t.misses++
	if 3*stayed >= t.active {
		t.misses = 0
	}
	t.count, t.active = t.count+1, active
}

// stale reports whether the last working set observed is likely to be of no use. One
// large change may be chance, so it takes two in a row.
func (t *turnover) stale() bool { return t.misses >= 2 }
