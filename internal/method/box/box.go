// Package box solves QPs whose only constraints are bounds, from products with H alone, by
// projected, truncated conjugate gradients.
//
// A round fixes the variables that their bounds hold, and runs conjugate gradients on the
// others whatever bounds they pass. It ends once the residual is small beside the error of
// that working set, and a projected search then changes all the bounds that it must.
package box

import (
	"cmp"
	"context"
	"errors"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/check/operator"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// By default a solve may take stepsPerVariable steps for each variable, and leastSteps.
	stepsPerVariable, leastSteps = 2, 1000
	// A point that meets the tolerance, and fails the tests against its own terms, is improved
	// up to maxTightenings times, each by the factor tightening.
	tightening, maxTightenings = 1e-2, 3
	// A projected search asks for sufficientFall of the slope, and halves up to maxHalvings times.
	sufficientFall, maxHalvings = 1e-2, 60
	// searchSteps bounds the search for negative curvature, as in the Krylov back end.
	searchSteps = 50
)

// ErrCurvature reports curvature that is negative or next to none, which conjugate gradients
// cannot follow.
var ErrCurvature = errors.New("box: the Hessian is not positive definite on the free variables")

// SmallSize is the number of variables up to which it is better to write H out.
const SmallSize = 200

// Suits reports whether p, which may be nil, is a problem for this package.
func Suits(p *qp.Problem) bool {
	if p == nil {
		return false
	}
	n, m := p.Dims()
	return m == 0 && n > SmallSize && !guard.Nil(p.H) && operator.ProductsOnly(p.H, nil, 0)
}

// Solver keeps its workspace between calls. The zero value is ready to use.
type Solver struct {
	model     model
	conjugate conjugate
	verifier  qp.Verifier
	search    krylov.Search
	trial, hs []float64
}

// Solve is as in [qp.Solver] for a problem without rows, but for [ErrCurvature]. The status is
// not Optimal if the steps run out or gain nothing more. Unless the settings say Convex, it
// also searches for negative curvature at the solution.
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	o, err := settings.Filled()
	if err != nil {
		return err
	}
	limits, err := s.verifier.Reset(p)
	if err == nil {
		err = o.Start.Check(p.Dims())
	}
	if err != nil {
		return err
	}
	s.model.load(p, limits, o.Start)
	s.conjugate.begin(ctx, len(p.G), cmp.Or(o.MaxIterations, max(leastSteps, stepsPerVariable*len(p.G))))
	for tol, tightenings := o.Tolerance, 0; ; tol, tightenings = tightening*tol, tightenings+1 {
		stopped, err := s.descend(ctx, tol, o.Logger)
		if dst.Iterations = s.conjugate.steps; err != nil {
			return err
		}
		s.model.report(dst)
		if dst.Status = s.verifier.Grade(dst, &o); dst.Status == nlp.Optimal {
			break
		} else if stopped != nlp.Unsolved && stopped != nlp.Stalled {
			dst.Status = stopped
		}
		if stopped != nlp.Unsolved || tightenings == maxTightenings {
			return nil
		}
		s.model.evaluate()
	}
	if dst.Exact = true; !o.Convex && s.curvesDown(ctx, o.Tolerance) {
		return ErrCurvature
	}
	return nil
}

// descend makes rounds until the projected gradient is within tol, and then returns Unsolved.
func (s *Solver) descend(ctx context.Context, tol float64, logger *zap.Logger) (nlp.Status, error) {
	m, c := &s.model, &s.conjugate
	for failed := false; ; {
		residual, target := m.chooseFree(0), tol*max(1, vec.NormInf(m.gradient))
		switch status := halt.Status(ctx); {
		case residual <= target:
			return nlp.Unsolved, nil
		case status != nlp.Unsolved:
			return status, nil
		case c.steps >= c.limit:
			return nlp.IterationLimit, nil
		}
		if err := c.round(m, target); err != nil {
			return nlp.Unsolved, err
		}
		alpha := s.move(c.step, c.gradient)
		if alpha == 0 && failed {
			return nlp.Stalled, nil
		} else if failed = alpha == 0; failed {
			clear(c.hd) // the next direction is the steepest
		}
		if logger != nil {
			logger.Debug("projection round", zap.Int("iteration", c.steps), zap.Float64("step", alpha),
				zap.Float64("objective", m.objective()), zap.Int("held", m.held))
		}
	}
}

// move searches along the projection of x + α·p, at whose unprojected end the gradient is
// known. It returns α, or zero if no point is lower.
func (s *Solver) move(p, gradient []float64) (alpha float64) {
	m := &s.model
	s.trial, s.hs = vec.Resize(s.trial, len(p)), vec.Resize(s.hs, len(p))
	alpha = 1
	for range maxHalvings {
		cut := false
		for j, x := range m.x {
			v := x + alpha*p[j]
			if s.trial[j] = alpha * p[j]; v < m.lower[j] || v > m.upper[j] {
				s.trial[j], cut = vec.Clamp(v, m.lower[j], m.upper[j])-x, true
			}
		}
		if slope := kernel.Dot(m.gradient, s.trial); slope < 0 {
			if cut {
				m.Mul(s.hs, s.trial)
			} else {
				kernel.Elementwise(kernel.Sub, s.hs, gradient, m.gradient)
				kernel.ScaleTo(s.hs, alpha, s.hs)
			}
			if slope+kernel.Dot(s.trial, s.hs)/2 <= sufficientFall*slope {
				for j, x := range m.x {
					m.x[j] = vec.Clamp(x+alpha*p[j], m.lower[j], m.upper[j])
				}
				kernel.Axpy(m.gradient, 1, s.hs)
				return alpha
			}
		}
		alpha /= 2
	}
	return 0
}

// curvesDown searches for negative curvature among the variables that no multiplier beyond tol
// holds.
func (s *Solver) curvesDown(ctx context.Context, tol float64) bool {
	m, b := &s.model, &s.conjugate.metric.balance
	m.chooseFree(tol * max(1, vec.NormInf(m.gradient)))
	s.conjugate.metric.estimate(m)
	s.trial = vec.Resize(s.trial, len(m.x))
	b.norms.Fill(s.trial, krylov.WideJitter)
	for j, free := range m.free {
		if !free {
			s.trial[j], b.scale[j] = 0, 0
		}
	}
	found, _ := s.search.Run(b, s.trial, krylov.Goal{Steps: searchSteps, Done: ctx.Done()})
	return found == krylov.Negative
}
