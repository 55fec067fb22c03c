package sqp

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
)

const (
	// A step is fast if it removes fastFall of the objective, or is Newton's own and leaves
	// at most fastResidual of the residuals.
	fastFall, fastResidual = 0.2, 0.3
	// Gains below noGain of the objective are too near to rounding to compare, and Newton's
	// method finishes.
	noGain = 1e-10
	// maxRest is the most steps for which a model that has lost its trials is left untried.
	maxRest = 32
)

// hybrid minimises a sum of squares by Gauss–Newton steps or by those of the line search,
// whichever gain more.
type hybrid struct {
	*lineSearch
	marquardt marquardt
	contest   contest
	absent    bool // the problem has no Gauss–Newton model after all
}

// newHybrid begins with Gauss–Newton, unless it is near enough to a solution for Newton's method.
func newHybrid(l *lineSearch, it *iterate.Iterate) *hybrid {
	near := l.hessian.Exact() && it.Residuals.Max() <= math.Sqrt(l.test.Tolerance)
	return &hybrid{lineSearch: l, marquardt: marquardt{qps: l.finder.qps, acceptance: &l.acceptance}, contest: contest{newton: near}}
}

// active reports whether the Gauss–Newton model is in use. Beside nonlinear constraints it
// pays only where there are no second derivatives. h may be nil.
func (h *hybrid) active() bool {
	return h != nil && !h.absent && (!h.hessian.Exact() || !h.test.Problem.AnyNonlinear())
}

// Step implements [globalization].
func (h *hybrid) Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	if h.active() && !h.contest.newton {
		accepted, err := h.marquardt.step(ctx, next, it)
		if accepted {
			h.observe(next, it)
			return step.Accepted, nil
		} else if err = h.fault(err); err != nil {
			return step.Rejected, err
		}
		h.contest.lose()
	}
	outcome, err := h.lineSearch.Step(ctx, next, it)
	if h.active() && outcome == step.Accepted && err == nil {
		h.observe(next, it)
	}
	return outcome, err
}

// fault returns err, unless it only says that the Gauss–Newton model is undefined or absent.
func (h *hybrid) fault(err error) error {
	if h.absent = errors.Is(err, errors.ErrUnsupported); h.absent || passable(err) {
		return nil
	}
	return err
}

// observe tells the contest what the step from it to next has gained, with the violation
// priced by the multipliers.
func (h *hybrid) observe(next, it *iterate.Iterate) {
	p := h.test.Problem
	gain := it.F - next.F + vec.NormInf(next.Y)*(p.Violation(it.C)-p.Violation(next.C))
	converging := next.Step.Shift == 0 && next.Step.Length == 1 && next.Residuals.Max() <= fastResidual*it.Residuals.Max()
	h.contest.observe(gain, converging || gain >= fastFall*math.Abs(it.F))
}

// review gives a second opinion where a quasi-Newton model alone has called its step settled.
// That model may be far too stiff along a valley, which the Gauss–Newton model sees.
func (h *hybrid) review(ctx context.Context, newton *newtonStep, it *iterate.Iterate) error {
	if !h.active() || !newton.settled || h.hessian.Exact() || h.hessian.Measured() {
		return nil
	}
	d, err := h.marquardt.undamped(ctx, it)
	if d != nil && !h.test.Settled(it, d.p) {
		newton.settled, newton.refines, h.contest = false, refines(d, it, h.test.Tolerance), contest{}
	}
	return h.fault(err)
}

// contest chooses between the two models. One that is not fast gives the other a trial of
// one step, and keeps its place unless that gains more. Each lost trial doubles the rest
// before the next.
type contest struct {
	newton     bool // has the next step
	trial      bool
	gain       float64 // what the trial must beat
	rest, wait int
}

func (c *contest) observe(gain float64, fast bool) {
	switch {
	case fast:
		c.trial = false
	case c.trial && gain < c.gain:
		c.lose()
	case c.trial:
		c.trial, c.rest, c.wait = false, c.rest/2, c.rest/2+1
	case c.wait > 0:
		c.wait--
	default:
		c.newton, c.trial, c.gain = !c.newton, true, gain
	}
}

// lose makes the present model give way.
func (c *contest) lose() {
	c.rest = min(2*c.rest+1, maxRest)
	c.newton, c.trial, c.wait = !c.newton, false, c.rest
}
