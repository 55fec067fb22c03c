package auto

import (
	"context"

	"github.com/sqpkit/sqpkit/qp"
)

// Specialist is a KKT solver with a whole QP method for problems of its structure. A [Solver]
// offers it each problem as the caller gave it, unchecked and unscaled, before the elastic
// and interior-point methods.
type Specialist interface {
	// SolveQP is [qp.Solver.Solve] for a method that may decline or give up. It reports whether
	// dst is the answer, which is then taken on trust: put it to [qp.Verifier.Grade]. If not,
	// dst.Iterations is the work done, and less than any limit in the settings.
	SolveQP(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) (solved bool)
}

// consult gives a back end that is a [Specialist] its turn, unless the general solver is
// going on from its own last answer. If that leaves p unsolved, it returns the iterations spent.
func (s *Solver) consult(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) (solved bool, spent int) {
	h := &s.hot
	specialist, ok := s.backEnd().(Specialist)
	if !ok || h.known || ctx == nil || dst == nil || p == nil {
		return false, 0
	}
	if h.consulted {
		h.resumed = qp.Settings{}
		if settings != nil {
			h.resumed = *settings
		}
		h.resumed.Start, settings = &h.last, &h.resumed
	}
	h.spare.Iterations = 0
	if h.consulted = specialist.SolveQP(ctx, &h.spare, p, settings); !h.consulted { // not to dst, which may be the start
		return false, h.spare.Iterations
	}
	*dst, h.spare = h.spare, *dst
	h.remember(dst)
	return true, 0
}
