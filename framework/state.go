package framework

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// point is a value of x with the functions there. Here and below, f is negated
// when maximising, and everything is in the problem's own units.
type point struct {
	x, c, gradient []float64
	f              float64
}

func (s *solver) newPoint() point {
	return point{x: s.vector(s.n), gradient: s.vector(s.n), c: s.vector(s.m)}
}

// iterate is a point with all that is needed to go on from it.
type iterate struct {
	at        point
	y, z      []float64
	working   qp.WorkingSet
	exact     bool // an active-set method ended on working
	convex    bool // the QP that led here was convex without a shift
	residuals nlp.Residuals
}

func (s *solver) newIterate() iterate {
	return iterate{at: s.newPoint(), y: s.vector(s.m), z: s.vector(s.n), working: s.newWorkingSet()}
}

// snapshot returns a deep copy of the iterate.
func (s *solver) snapshot() iterate {
	it := s.newIterate()
	it.copyFrom(&s.iterate)
	return it
}

// copyFrom makes it a deep copy of src.
func (it *iterate) copyFrom(src *iterate) {
	copy(it.at.x, src.at.x)
	copy(it.at.c, src.at.c)
	copy(it.at.gradient, src.at.gradient)
	copy(it.y, src.y)
	copy(it.z, src.z)
	copyWorking(&it.working, src.working)
	it.at.f, it.exact, it.convex, it.residuals = src.at.f, src.exact, src.convex, src.residuals
}

func copyWorking(dst *qp.WorkingSet, src qp.WorkingSet) {
	dst.X, dst.C = append(dst.X[:0], src.X...), append(dst.C[:0], src.C...)
}

// solver is the state of one solve.
type solver struct {
	ctx      context.Context
	settings Settings
	spec     nlp.Spec
	limits   nlp.Limits
	n, m     int
	eval     evaluator
	scale    scaling

	iterate
	trial    point
	jacobian nlp.Matrix // at the iterate; nil when the problem has overwritten it
	jty      []float64  // Jᵀy, when the iterate was last measured

	curvature  curvature
	metric     metric
	sub        subproblem  // for steps
	other      *subproblem // see aux
	lastSolved *subproblem
	restorer   restorer
	saddle     *iterate // the last first-order point that this run has left
	progress   progress
	reporter   reporter
	conclusion conclusion

	plan            plan
	iterations      int
	innerIterations int

	workN, workM []float64 // scratch
	arena
}

func newSolver(p nlp.Problem, settings *Settings) (*solver, error) {
	if guard.Nil(p) {
		return nil, errors.New("framework: the problem is nil")
	}
	set, err := settings.resolved()
	if err != nil {
		return nil, err
	}
	s := &solver{settings: set, spec: p.Spec()}
	if s.limits, err = s.spec.Limits(); err != nil {
		return nil, err
	}
	n, m := s.spec.Dims()
	if err := cmp.Or(set.Start.Check(n, m), checkSize(set.Hessian, n)); err != nil {
		return nil, err
	}
	s.n, s.m = n, m
	s.eval.connect(p, &s.spec, s.vector(m))
	s.iterate, s.trial = s.newIterate(), s.newPoint()
	s.jty, s.workN, s.workM = s.vector(n), s.vector(n), s.vector(m)
	s.residuals = nlp.Residuals{Primal: math.Inf(1), Dual: math.Inf(1), Complementarity: math.Inf(1)}
	s.curvature.model = set.Hessian
	s.sub.method = set.QP
	return s, nil
}

// mulTrans stores Jᵀy in dst.
func (s *solver) mulTrans(dst, y []float64) {
	if s.m == 0 {
		clear(dst)
		return
	}
	s.jacobian.MulTrans(dst, y)
}

// hasSlope reports whether ∇f is nonzero. That of a system of equations never is.
func (s *solver) hasSlope() bool {
	return slices.ContainsFunc(s.at.gradient, func(g float64) bool { return g != 0 })
}

// magnitude returns the size of x, at least 1.
func (s *solver) magnitude() float64 { return max(1, vec.NormInf(s.at.x)) }
