package online

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/denseqp"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// maxTies is the number of pieces of no length that may follow each other
	// before the tie is broken.
	maxTies = 4
	// nudge is the relative size of the changes that break a tie.
	nudge = 1e-12
)

// path is the present point of the homotopy. With the core's multipliers, it
// defines the problem that it solves, whose data are never needed. The far end
// of each piece is computed afresh from the data asked for, so errors made on
// the way do not reach the answer.
type path struct {
	x            []float64
	below, above []float64 // the slacks of the lower and of the upper bounds
	ties         int       // pieces of no length in a row; a cycle may span several capped calls
}

// follow is the method: it goes along the line to the core's problem.
func (p *path) follow(c *denseqp.Core) nlp.Status {
	if c.Fresh {
		p.begin(c)
	}
	for {
		blocker, dualStep := c.Target()
		if !c.Evaluate() {
			continue
		}
		entering, step := p.firstViolated(c, dualStep)
		p.advance(c, step)
		if entering == nil && blocker < 0 {
			return nlp.Optimal
		}
		if status := c.Interrupted(); status != nlp.Unsolved {
			return p.stop(c, status)
		}
		if entering == nil {
			c.Drop(blocker)
		} else if !c.Enter(*entering) {
			return p.stop(c, nlp.Infeasible)
		}
		p.ties++
		if step > 0 {
			p.ties = 0
		} else if p.ties == maxTies {
			p.breakTies(c)
		}
	}
}

// begin starts at the core's point, and chooses a problem that it solves: one
// whose bounds are those asked for, except where the point violates them or they
// are in the working set.
func (p *path) begin(c *denseqp.Core) {
	c.Fresh, p.ties = false, 0
	p.x = append(p.x[:0], c.X()...)
	p.below, p.above = vec.Resize(p.below, len(c.Box.Values)), vec.Resize(p.above, len(c.Box.Values))
	for i, v := range c.Box.Values {
		p.below[i], p.above[i] = math.Abs(v-c.Box.Lower[i]), math.Abs(c.Box.Upper[i]-v)
	}
	for _, w := range c.Members {
		if w.Sign >= 0 {
			p.below[w.Index] = 0
		}
		if w.Sign <= 0 {
			p.above[w.Index] = 0
		}
	}
}

// firstViolated returns the constraint whose slack is the first to reach zero on the
// way to the core's point, and the fraction of the way; or nil and reach, if none
// does so before that. Of constraints that tie, it takes the one that ends up
// furthest away.
func (p *path) firstViolated(c *denseqp.Core, reach float64) (first *denseqp.Violation, step float64) {
	step = reach
	violations := c.Violations()
	for k := range violations {
		v := &violations[k]
		slack, size := &p.below[v.Index], math.Abs(v.Amount)
		if v.Amount < 0 {
			slack = &p.above[v.Index]
		}
		if math.IsInf(*slack, 1) { // a bound that was infinite starts at a finite distance
			*slack = size
		}
		t := 0.0
		if *slack > 0 {
			t = *slack / (*slack + size)
		}
		// A tie with a multiplier goes to it, as a drop cannot make the working
		// set dependent; but rounding to 1 must not hide a violation.
		if t < step || t == step && (first == nil && t == 1 || first != nil && v.Distance > first.Distance) {
			first, step = v, t
		}
	}
	return first, step
}

// advance moves the given fraction of the way to the core's point.
func (p *path) advance(c *denseqp.Core, step float64) {
	if step == 0 {
		return
	}
	c.Advance(step)
	values := c.Box.Values
	lower, upper := c.Box.Lower[:len(values)], c.Box.Upper[:len(values)]
	below, above := p.below[:len(values)], p.above[:len(values)]
	if step == 1 { // apart, since 0·∞ is not 0
		copy(p.x, values)
		for i, v := range values {
			below[i], above[i] = v-lower[i], upper[i]-v
		}
		return
	}
	for j, x := range p.x {
		p.x[j] += step * (values[j] - x)
	}
	rest := 1 - step
	for i, v := range values {
		below[i] = rest*below[i] + step*(v-lower[i])
		above[i] = rest*above[i] + step*(upper[i]-v)
	}
}

// breakTies moves the present problem a little, by a different amount for each
// slack and multiplier, so that the rest of the line misses the degenerate
// point, around which the working sets could cycle.
func (p *path) breakTies(c *denseqp.Core) {
	p.ties = 0
	for i, v := range c.Box.Values {
		least := nudge * uneven(i) * max(1, math.Abs(v))
		p.below[i], p.above[i] = max(p.below[i], least), max(p.above[i], least)
	}
	largest := 1.0
	for _, w := range c.Members {
		largest = max(largest, math.Abs(w.Lambda))
	}
	for k := range c.Members {
		w := &c.Members[k]
		w.Lambda += w.Sign * nudge * uneven(w.Index) * largest
	}
}

// uneven returns a number between 1 and 2 that is different for each i.
func uneven(i int) float64 {
	_, fraction := math.Modf(float64(i+1) * math.Phi)
	return 1 + fraction
}

// stop makes the present point the core's.
func (p *path) stop(c *denseqp.Core, status nlp.Status) nlp.Status {
	copy(c.X(), p.x)
	return status
}
