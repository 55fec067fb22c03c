package framework

import (
	"errors"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Far from feasibility, restoration does better than very short steps: one
// below shortestInfeasible, or maxCrawl in a row below crawlLength.
const (
	shortestInfeasible = 1e-4
	crawlLength        = 0.05
	maxCrawl           = 5
)

// lineSearch shortens the QP's step until an Acceptor takes it.
type lineSearch struct {
	Acceptor
	*solver
	convexifier convexifier
	direction   direction
	second      direction // a correction of direction
	origin      iterate   // where an excursion began
	multipliers []float64

	crawl     int  // very short steps in a row
	softened  bool // the last QP was inconsistent
	nextLook  int  // the first iteration that may look ahead
	lookPause int
}

func newLineSearch(s *solver, kind Globalization) *lineSearch {
	l := &lineSearch{Acceptor: s.settings.Acceptor, solver: s}
	l.direction, l.second, l.origin, l.multipliers = s.newDirection(), s.newDirection(), s.newIterate(), s.vector(s.m)
	l.convexifier.radius = farStep * s.magnitude()
	switch {
	case l.Acceptor != nil:
	case kind == Merit:
		l.Acceptor = new(merit)
	default:
		l.Acceptor = new(filter.Filter)
	}
	s.reporter.filter, _ = l.Acceptor.(*filter.Filter)
	return l
}

// step implements [globalizer].
func (l *lineSearch) step() error {
	if l.crawl >= maxCrawl && !l.nearlyFeasible() {
		l.crawl = 0
		return errNoStep
	}
	err := l.descend(&l.direction)
	// If a feasible point has no acceptable step, a Hessian model may be to blame.
	if errors.Is(err, errNoStep) && l.feasible() && l.curvature.forget(l.n) {
		l.Reset(l.pair(&l.at))
		return l.descend(&l.direction)
	}
	return err
}

// descend finds a direction and searches along it.
func (l *lineSearch) descend(d *direction) error {
	if err := l.findDirection(d); err != nil {
		return err
	}
	if err := l.search(d); !errors.Is(err, errNoStep) {
		return err
	}
	return l.stepByResidual(d)
}

// findDirection solves the QP at the iterate. If it is inconsistent, one elastic
// step lets the objective lead to a better place; a second would only be a slow
// kind of restoration. So is the first, for a system of equations.
func (l *lineSearch) findDirection(d *direction) error {
	h, err := l.curvature.hessian(l.solver)
	if err != nil {
		return err
	}
	// A fresh model is the identity, whatever the problem's units. The shift
	// keeps its step about as long as x.
	nu := 0.0
	if l.curvature.fresh() {
		nu = max(0, l.gradientShift()-1)
	}
	l.pose(&l.sub, h, l.at.gradient)
	err = l.convexifier.solve(l.solver, &l.sub, nu, NewtonStep, d)
	again := l.softened
	if l.softened = errors.Is(err, errInconsistent); !l.softened {
		return err
	}
	if again || !l.hasSlope() && !l.plan.elasticEquations {
		return errNoStep
	}
	// At this price the violation pulls ten times as hard as the objective.
	q, pull := l.aux(), 10*max(1, vec.NormInf(l.at.gradient))
	l.pose(q, h, l.at.gradient)
	l.soften(q, qp.L2, pull/max(l.euclideanViolation(l.at.c), l.settings.Tolerance))
	if err := l.convexifier.solve(l.solver, q, nu, ElasticStep, d); !errors.Is(err, errInconsistent) {
		return err
	}
	return errNoStep
}

// search is algorithm 2 of the thesis.
func (l *lineSearch) search(d *direction) error {
	t, longest := d.model, l.longest(d)
	for t.Length = longest; !l.negligible(t.Length, d.p); {
		accepted, err := l.attempt(&t, d)
		if err == nil && !accepted && t.Length == 1 {
			accepted, err = l.correct(t, d)
		}
		switch {
		case accepted:
			l.learn(t.Length, d)
			return nil
		case errors.Is(err, nlp.ErrUndefined):
			t.Length *= 0.5
		case err != nil:
			return err
		default:
			t.Length *= backtrack(t)
		}
		if t.Length < longest*l.shortest(d) {
			break
		}
	}
	return errNoStep
}

// longest returns the first step length to try. A step that is wildly long starts
// out shortened.
func (l *lineSearch) longest(d *direction) float64 {
	if length := farStep * l.magnitude() / vec.NormInf(d.p); length < 0.1 {
		return length
	}
	return 1
}

// shortest returns the share of the longest step below which the search gives up.
func (l *lineSearch) shortest(d *direction) (share float64) {
	if limited, ok := l.Acceptor.(interface{ MinLength(filter.Trial) float64 }); ok {
		share = limited.MinLength(d.model)
	}
	if !l.nearlyFeasible() {
		share = max(share, shortestInfeasible)
	}
	return share
}

// attempt evaluates the point at t.Length along d into t.To, and moves there if
// it is accepted.
func (l *lineSearch) attempt(t *filter.Trial, d *direction) (bool, error) {
	if err := l.try(t.Length, d.p, d.working.X); err != nil {
		return false, err
	}
	if t.To = l.pair(&l.trial); !l.Accept(*t) {
		return false, nil
	}
	err := l.advance(t.Length, d)
	return err == nil, err
}

// learn takes note of a step that was accepted at alpha along d.
func (l *lineSearch) learn(alpha float64, d *direction) {
	l.convexifier.learn(alpha, vec.NormInf(d.p))
	if l.crawl++; alpha > crawlLength {
		l.crawl = 0
	}
}

// backtrack returns the factor that shortens a rejected step: from a parabola
// through θ if that was to fall and rose, or else through f.
func backtrack(t filter.Trial) float64 {
	parabola := func(slope, change, least float64) float64 {
		if factor := -slope / (2 * (change - slope)); slope < 0 && factor > 0 {
			return vec.Clamp(factor, least, 0.5)
		}
		return 0.5
	}
	from, to := t.From, t.To
	if from.Violation > -1e-4*t.Length*t.Slope && to.Violation > from.Violation && t.Remaining < from.Violation {
		return parabola(t.Length*(t.Remaining-from.Violation), to.Violation-from.Violation, 0.25)
	}
	return parabola(t.Length*t.Slope, to.Objective-from.Objective, 0.1)
}
