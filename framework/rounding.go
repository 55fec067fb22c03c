package framework

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/nlp"
)

// stepByResidual takes full steps without regard to the acceptor, and keeps them
// if they lower the residuals. Close to a solution, changes in f drown in its
// rounding error while the gradient still shows the way.
//
// Closer still, the gradient's own rounding error may be several times the
// tolerance. Newton's steps then wander among the solution's neighbours, and they
// go on for a while, since some of those pass the test.
func (l *lineSearch) stepByResidual(d *direction) error {
	const maxWander = 200
	tol, worst := l.settings.Tolerance, l.residuals.Max()
	steps := 1
	if worst > tol && worst <= acceptableFactor*tol && l.curvature.model == nil {
		steps = maxWander
	}
	l.origin.copyFrom(&l.iterate)
	for {
		err := l.stepBlindly(d)
		if err == nil && l.residuals.Max() < 0.9*worst {
			l.Reset(l.pair(&l.at))
			return nil
		}
		if steps--; err == nil && steps > 0 && l.lastMove() > 0 {
			if err = l.findDirection(d); err == nil {
				continue
			}
		}
		if l.goBack(&l.origin); err == nil || errors.Is(err, nlp.ErrUndefined) {
			return errNoStep
		}
		return err
	}
}

// stepBlindly takes the full step d if it is a modest one, and f rises by no more
// than may be noise.
func (l *lineSearch) stepBlindly(d *direction) error {
	const modest, noise = 0.1, 1e-6
	if d.kind != NewtonStep || l.relativeSize(d.p) > modest {
		return errNoStep
	}
	if err := l.try(1, d.p, d.working.X); err != nil {
		return err
	}
	if f := l.origin.at.f; l.feasible() && l.trial.f-f > noise*max(1, math.Abs(f)) {
		return errNoStep
	}
	return l.move(d, 1, d.y)
}
