package step

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// Proposer is a user's restoration or correction. It stores in dst a point to try from the
// iterate, whose step to trial, if that is not nil, has been rejected. All is in the user's
// units, and of the points only X and C are set.
type Proposer func(ctx context.Context, dst []float64, it, trial *iterate.Point) (found bool, err error)

// Propose stores in p the step from it to the point that the proposer offers, within the bounds.
// The proposer may evaluate the problem, so no Jacobian is valid afterwards.
func (m *Mover) Propose(ctx context.Context, proposer Proposer, p []float64, it, trial *iterate.Point) (found bool, err error) {
	from, rejected := inUserUnits(it), inUserUnits(trial)
	if copy(p, from.X); rejected != nil {
		copy(p, rejected.X)
	}
	found, err = proposer(ctx, p, from, rejected)
	m.Problem.Overwritten()
	if !found || err != nil || vec.FirstNonFinite(p) >= 0 {
		return false, err
	}
	for j, x := range it.X {
		p[j] = m.Problem.Project(j, p[j]/it.Units.X[j]) - x
	}
	return true, nil
}

func inUserUnits(pt *iterate.Point) *iterate.Point {
	if pt == nil {
		return nil
	}
	user := &iterate.Point{X: make([]float64, len(pt.X)), C: make([]float64, len(pt.C))}
	floats.MulTo(user.X, pt.X, pt.Units.X)
	floats.MulTo(user.C, pt.C, pt.Units.C)
	return user
}
