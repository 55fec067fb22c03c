package dual

import (
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/denseqp"
)

// turnover notices when one solution's working set says little about the next,
// as when a few isolated limits travel along a receding horizon.
//
// Going from a set of k inequalities to another, of which j stay, takes at least
// 2(k−j) changes, against k from the empty set. So when well under half have been
// staying, it is faster to let all go.
type turnover struct {
	seen   []int // for each limit, the last solution in which it was held
	count  int   // of solutions
	held   int   // inequalities in the last one
	misses int   // solutions in a row that kept few of those before
}

// restart forgets the past if the last call has installed a working set.
func (t *turnover) restart(c *denseqp.Core) {
	if c.Fresh {
		c.Fresh = false
		*t = turnover{seen: vec.Zeros(t.seen, len(c.Values))}
	}
}

// stale takes note of the working set that a Resolve begins with, and reports
// whether it is likely to be of no use. One upheaval is no pattern, so it takes
// two in a row.
func (t *turnover) stale(c *denseqp.Core) bool {
	held, stayed := 0, 0
	for k := range c.Members {
		if w := &c.Members[k]; w.Sign != 0 {
			if held++; t.seen[w.Index] == t.count {
				stayed++
			}
			t.seen[w.Index] = t.count + 1
		}
	}
	if t.misses++; 3*stayed >= t.held {
		t.misses = 0
	}
	t.count, t.held = t.count+1, held
	return t.misses >= 2
}
