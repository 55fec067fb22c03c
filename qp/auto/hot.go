package auto

import (
	"context"
	"errors"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/dual"
)

const (
	// denseVariables and denseEntries bound n and n·(n+m) for the dual method,
	// whose tables are dense whatever the problem.
	denseVariables = 1000
	denseEntries   = 1 << 22
	// perLimit is what a variable or a row costs the other methods in a pass over
	// the problem, counted in entries of H and A.
	perLimit = 30
	// perCall is how much of the n³ of the dual method's set-up is paid for by
	// one call that it takes from them, per entry of such a pass.
	perCall = 100
	// pause is the least number of calls between its failure and its next turn.
	pause = 10
)

// hot gives a problem to the dual method when that is the fastest.
type hot struct {
	dual   dual.Solver
	n, m   int
	payoff int  // the calls that pay for its set-up
	wait   int  // the calls until its turn, or never
	ready  bool // it is set up for the present matrices
	known  bool // so is the general solver

	last  qp.Point // the general solver's working set, while the dual method waits
	spare qp.Result

	consulted bool        // a [Specialist] gave the last answer, on the working set in last
	resumed   qp.Settings // for it to go on from there
}

const never = -1

// survey begins with new matrices, and judges them by their structure.
func (h *hot) survey(p *qp.Problem, kkt kktsolve.Solver) {
	h.n, h.m, h.wait, h.ready, h.known, h.consulted = 0, 0, never, false, false, false
	if p == nil {
		return
	}
	h.n, h.m = p.Dims()
	n, m := h.n, h.m
	hessian, a := nlp.EntriesOf(p.H), nlp.EntriesOf(p.A)
	explicit := (hessian != nil || p.H == nil && p.Diagonal != nil) && (a != nil || m == 0)
	if !kktsolve.TraitsOf(kkt).Replaceable || p.Penalty != nil || !explicit || n == 0 || n > denseVariables || m > denseEntries/n-n {
		return
	}
	if hessian != nil && p.Diagonal == nil && len(hessian.Val) < n*n && !positiveDiagonal(hessian, n) {
		return
	}
	h.payoff = payoff(n, m, hessian, a)
	// The set-up costs a few blocked factorisations, and a problem with hardly any
	// inequalities needs only one.
	if n > smallSize && fewInequalities(p) {
		h.payoff = max(h.payoff, 1)
	}
	h.wait = h.payoff
}

// payoff returns the number of calls that pay for the n³ of the dual method's
// set-up. The other methods' factorisations take at least the sum of the squared
// lengths of the rows, so only the excess counts, and a dense problem has none.
func payoff(n, m int, hessian, a *nlp.Sparse) int {
	inH, inA := float64(csr.Count(hessian)), float64(csr.Count(a))
	excess := float64(n*n*n) - inH*inH/float64(n) - inA*inA/float64(max(m, 1))
	return int(max(excess, 0) / (perCall * (inH + inA + float64(perLimit*(n+m)))))
}

// positiveDiagonal reports whether h, which may be malformed, has n positive
// entries on its diagonal. That spares most sparse Hessians that are not definite
// a set-up that would fail.
func positiveDiagonal(h *nlp.Sparse, n int) bool {
	if len(h.Ptr) != n+1 || len(h.Val) != len(h.Ind) {
		return false
	}
	for j, end := range h.Ptr[1:] {
		begin := h.Ptr[j]
		if begin < 0 || begin > end || end > len(h.Ind) {
			return false
		}
		if k := slices.Index(h.Ind[begin:end], j); k < 0 || h.Val[begin+k] <= 0 {
			return false
		}
	}
	return true
}

// covers reports whether there has been a call with p's dimensions.
func (h *hot) covers(p *qp.Problem) bool {
	if p == nil {
		return false
	}
	n, m := p.Dims()
	return n == h.n && m == h.m && (h.ready || h.known || h.consulted)
}

// solve starts from settings.Start, with the dual method if it is due.
func (s *Solver) solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	h := &s.hot
	if h.wait != 0 || dst == nil {
		return s.delegate(ctx, dst, p, settings, 0)
	}
	h.wait, h.dual.Strict = never, true
	if h.dual.Solve(ctx, &h.spare, p, settings) != nil { // not to dst, which may be the start
		return s.delegate(ctx, dst, p, settings, 0)
	}
	if h.ready = final(&h.spare, settings); !h.ready {
		return s.delegate(ctx, dst, p, settings, h.spare.Iterations)
	}
	*dst, h.spare = h.spare, *dst
	return nil
}

// resolve goes on from the last call. If the dual method fails on a problem, the
// general solver takes that one and some more, before it has another turn.
func (s *Solver) resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	h := &s.hot
	switch {
	case h.ready:
		err := h.dual.Resolve(ctx, dst, p, settings)
		if errors.Is(err, qp.ErrNonconvex) { // found by a set-up that had been interrupted
			return s.Solve(ctx, dst, p, withStart(settings, nil))
		}
		if err != nil || final(dst, settings) {
			return err
		}
		h.ready, h.known, h.wait = false, false, pause+h.payoff
		h.remember(dst)
		return s.delegate(ctx, dst, p, withStart(settings, &h.last), dst.Iterations)
	case h.wait == 0:
		return s.solve(ctx, dst, p, withStart(settings, &h.last))
	}
	return s.delegate(ctx, dst, p, settings, 0)
}

// delegate calls the general solver, after the given iterations of the dual
// method.
func (s *Solver) delegate(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, used int) (err error) {
	h := &s.hot
	solved, spent := s.consult(ctx, dst, p, less(settings, used))
	if solved {
		dst.Iterations += used
		return nil
	}
	used += spent
	settings = less(settings, used)
	if h.known {
		err = s.general().Resolve(ctx, dst, p, settings)
	} else {
		err = s.general().Solve(ctx, dst, p, settings)
	}
	if used > 0 {
		dst.Iterations += used
	}
	if err != nil {
		return err
	}
	h.known = true
	if h.wait > 0 {
		h.wait--
		h.remember(dst)
	}
	return nil
}

func (h *hot) remember(r *qp.Result) { deep.CopyWorking(&h.last.Working, r.Working) }

// final reports whether a result of the dual method leaves nothing to try: it has
// not failed, or has used all the iterations that the caller allows.
func final(r *qp.Result, settings *qp.Settings) bool {
	return r.Status != nlp.Stalled && r.Status != nlp.Acceptable && r.Status != nlp.IterationLimit ||
		settings != nil && settings.MaxIterations > 0 && r.Iterations >= settings.MaxIterations
}

// withStart returns a copy of settings, which may be nil, with another start.
func withStart(settings *qp.Settings, start *qp.Point) *qp.Settings {
	var o qp.Settings
	if settings != nil {
		o = *settings
	}
	o.Start = start
	return &o
}

// less returns settings, which may be nil, with the used iterations taken off their limit.
func less(settings *qp.Settings, used int) *qp.Settings {
	if used > 0 && settings != nil && settings.MaxIterations > 0 {
		settings = withStart(settings, settings.Start)
		settings.MaxIterations = max(1, settings.MaxIterations-used)
	}
	return settings
}
