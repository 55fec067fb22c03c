package framework

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	maxLookAhead = 3 // steps beyond the rejected one
	maxPause     = 7 // iterations without a look-ahead, after some have failed
)

// correct tries to save the rejected full step t along d, and reports whether
// it moved. On entry the trial point is the end of that step.
func (l *lineSearch) correct(t filter.Trial, d *direction) (moved bool, err error) {
	kind := l.settings.Correction
	switch {
	case d.kind != NewtonStep || kind == NoCorrection:
	case kind == LookAhead || kind == AutoCorrection && l.worthLookingAhead():
		moved, err = l.lookAhead(t, d)
		l.scheduleLookAhead(moved)
	default:
		moved, err = l.composite(t, d)
	}
	if errors.Is(err, nlp.ErrUndefined) || errors.Is(err, errNoStep) {
		return false, nil
	}
	return moved, err
}

// worthLookingAhead reports whether the look-ahead is due. Over linear rows, a
// model's step is rejected for the model's own errors, which more such steps
// rarely make good.
func (l *lineSearch) worthLookingAhead() bool {
	return l.iterations >= l.nextLook && (l.curvature.model == nil || l.anyNonlinear())
}

// scheduleLookAhead pauses the look-ahead, which costs several QPs, for longer
// after each failure.
func (l *lineSearch) scheduleLookAhead(succeeded bool) {
	if succeeded {
		l.lookPause = 0
		return
	}
	l.lookPause = min(2*l.lookPause+1, maxPause)
	l.nextLook = l.iterations + 1 + l.lookPause
}

// composite tries the composite correction of d, if the rows' curvature may be
// what has spoilt it.
func (l *lineSearch) composite(t filter.Trial, d *direction) (bool, error) {
	if !l.curved() {
		return false, nil
	}
	if found, err := l.findCorrection(d, &l.second); !found {
		return false, err
	}
	if floats.Distance(l.second.p, d.p, 2) > floats.Norm(d.p, 2) {
		return false, nil // not a second-order term: the step is simply too long
	}
	return l.attempt(&t, &l.second)
}

// curved reports whether a nonlinear row is violated at the trial point.
func (s *solver) curved() bool {
	for i, c := range s.trial.c {
		if !s.linear(i) && s.excess(i, c) != 0 {
			return true
		}
	}
	return false
}

// findCorrection solves the QP of the step d again, into corrected, with the rows'
// constant c(x+p) − Jp. That carries their curvature along p.
func (s *solver) findCorrection(d, corrected *direction) (found bool, err error) {
	q := &s.sub
	s.jacobian.Mul(s.workM, d.p)
	floats.SubTo(s.workM, s.trial.c, s.workM)
	s.centreRows(q, s.workM)
	if found, err = q.hasStep(s.resolveSub(q)); found {
		corrected.take(s, q, CorrectedStep)
	}
	return found, err
}

// lookAhead moves to the rejected point all the same, takes further full steps
// from there, and judges their ends as the end of t. If none passes, it goes
// back.
func (l *lineSearch) lookAhead(t filter.Trial, d *direction) (moved bool, err error) {
	l.origin.copyFrom(&l.iterate)
	convexifier := l.convexifier
	defer func() {
		if !moved {
			l.goBack(&l.origin)
			l.convexifier = convexifier
		}
	}()
	for range maxLookAhead {
		if err := l.move(d, 1, d.y); err != nil {
			return false, err
		}
		d = &l.second
		if err := l.findDirection(d); err != nil || d.kind != NewtonStep {
			return false, err
		}
		if vec.NormInf(d.p) > farStep*l.magnitude() {
			break // two doubtful steps may leap a pole of f, which then looks like a gain
		}
		d.kind = CorrectedStep
		if accepted, err := l.attempt(&t, d); accepted || err != nil {
			return accepted, err
		}
	}
	return false, nil
}
