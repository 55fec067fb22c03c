// Package restoration lowers the constraints' violation, whatever the objective,
// when an outer method finds no acceptable step. It ends at a point that the method
// accepts, or shows the problem to be locally infeasible: algorithm 3 of [Rose].
package restoration

import (
	"context"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
)

// A phase must bring θ down to firstShare of itself. Each time that the method
// hands back within quickReturn iterations the share is squared, down to
// leastShare, since the last phase evidently ended too soon.
const (
	firstShare, leastShare = 0.5, 1e-4
	quickReturn            = 2
)

// Restorer takes steps towards feasibility.
type Restorer interface {
	// Reset begins a phase.
	Reset()
	// Step makes next an iterate with less violation than it. The outcome is
	// never Rejected.
	Step(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error)
}

// Client is the globalisation that has called for restoration.
type Client interface {
	// Resume reports whether it can go on from it, which ends the move t.
	Resume(t filter.Trial, it *iterate.Iterate) bool
	// Reset makes it forget the past and go on from it.
	Reset(it *iterate.Iterate)
}

// Estimator gives multipliers to the iterate at which a phase ends.
type Estimator interface {
	LeastSquares(ctx context.Context, it *iterate.Iterate) error
}

// Phase decides how long restoration lasts.
type Phase struct {
	Restorer    Restorer
	Mover       *step.Mover
	Multipliers Estimator

	active   bool
	supplied bool        // the user's restorer has the turn
	from     filter.Pair // where the phase began
	share    float64     // of θ that may remain at its end
	returned int         // the iteration at which the last phase ended
}

// Active reports whether a phase has begun and not ended.
func (p *Phase) Active() bool { return p.active }

// Step takes one step, and begins a phase first if none is active. The phase ends
// once the client accepts an iterate with a good deal less violation.
func (p *Phase) Step(ctx context.Context, next, it *iterate.Iterate, client Client) (step.Outcome, error) {
	if !p.active {
		if p.Mover.Test.Feasible(it) {
			return step.Stalled, nil
		}
		p.begin(it)
	}
	outcome, err := p.descend(ctx, next, it)
	if outcome != step.Accepted || err != nil {
		return outcome, err
	}
	t := filter.Trial{From: p.from, To: p.Mover.Problem.Pair(&next.Point), Length: 1}
	switch {
	case t.To.Violation <= p.share*t.From.Violation && client.Resume(t, next):
	case p.Mover.Test.Feasible(next):
		client.Reset(next)
	default:
		return step.Accepted, nil
	}
	p.active, p.returned = false, it.Index+1
	return step.Accepted, p.Multipliers.LeastSquares(ctx, next)
}

func (p *Phase) descend(ctx context.Context, next, it *iterate.Iterate) (step.Outcome, error) {
	if p.supplied {
		if moved, err := suppliedStep(ctx, next, it, p.Mover); moved || err != nil {
			return step.Accepted, err
		}
		p.supplied = false
	}
	return p.Restorer.Step(ctx, next, it)
}

// Restart makes the active phase begin again at it, after a change of units.
func (p *Phase) Restart(it *iterate.Iterate) {
	p.from = p.Mover.Problem.Pair(&it.Point)
	p.Restorer.Reset()
}

func (p *Phase) begin(it *iterate.Iterate) {
	if p.share == 0 || it.Index > p.returned+quickReturn {
		p.share = firstShare
	} else {
		p.share = max(p.share*p.share, leastShare)
	}
	p.supplied = p.Mover.Restorer != nil
	p.active, p.from = true, p.Mover.Problem.Pair(&it.Point)
	p.Restorer.Reset()
}
