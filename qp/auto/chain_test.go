package auto

import (
	"errors"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// barrierOnly is a back end that answers all but the interior-point method's
// systems in its own way.
type barrierOnly struct {
	kktsolve.Sparse
	err    error
	work   float64
	convex bool
	others int
}

func (b *barrierOnly) Factor(k *kktsolve.System) error {
	if b.convex = k.Convex; !b.convex {
		if b.others++; b.err != nil {
			return b.err
		}
	}
	return b.Sparse.Factor(k)
}

func (b *barrierOnly) Work() (factor, apply float64) {
	if factor, apply = b.Sparse.Work(); !b.convex {
		factor += b.work
	}
	return factor, apply
}

func TestInteriorAnswerOutlivesNegativeCurvatureInTheCrossover(t *testing.T) {
	c := qptest.New(qptest.SoftL1, qptest.Definite, 100, 50, 1)
	s, r := newChain(&barrierOnly{err: kktsolve.ErrIndefinite}, qp.L1), new(qp.Result)
	if err := s.Solve(t.Context(), r, c.Problem, &qp.Settings{Convex: true}); err != nil || r.Status != nlp.Optimal || r.Exact {
		t.Errorf("%v, exact %v: %v", r.Status, r.Exact, err)
	}
}

func TestCostlyFactorisationEndsAWarmStart(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Semidefinite, 300, 150, 1)
	kkt := &barrierOnly{work: 1e9}
	s, r := Solver{KKT: kkt}, new(qp.Result)
	err := s.Solve(t.Context(), r, c.Problem, nil) // which shows what one should cost
	kkt.others = 0
	guess := &qp.Point{Working: qp.WorkingSet{X: make([]qp.Side, 300)}}
	if err = errors.Join(err, s.Solve(t.Context(), r, c.Problem, &qp.Settings{Start: guess})); err != nil || kkt.others != 1 {
		t.Errorf("%d factorisations for the guess: %v", kkt.others, err)
	}
}

func TestNoSecondMethodAtTheRoundingLevel(t *testing.T) {
	c := qptest.New(qptest.Planted, qptest.Definite, 20, 12, 1)
	kkt := new(barrierOnly)
	s, r := Solver{KKT: kkt}, new(qp.Result)
	if err := s.Solve(t.Context(), r, c.Problem, &qp.Settings{Tolerance: 1e-17}); err != nil || s.scaled.Solver.(*chain).costs.misses > 0 {
		t.Errorf("%v with %+v went on to the interior-point method: %v", r.Status, r.Residuals, err)
	}
}

func TestLongSolvesAreNotSpentOnExactness(t *testing.T) {
	c := newChain(nil, qp.L1)
	c.p = qptest.ProductsOnly(qptest.New(qptest.SoftL1, qptest.Definite, 400, 10, 1).Problem)
	c.costs.survey(c.p, false)
	var r qp.Result
	if err := c.interiorFirst(t.Context(), &r); err != nil || r.Status != nlp.Optimal || len(c.spare.X) > 0 {
		t.Errorf("%v, and the elastic method left %d variables: %v", r.Status, len(c.spare.X), err)
	}
}

func TestLargeProblemWithFewInequalitiesIsSmallInASeries(t *testing.T) {
	p := &qp.Problem{G: make([]float64, 2*smallSize)}
	for _, series := range []bool{false, true} {
		var c costs
		if c.survey(p, series); c.small != series {
			t.Errorf("in a series: %v, small: %v", series, c.small)
		}
	}
}

func TestOverdeterminedProblemIsNotSmall(t *testing.T) {
	const m = 2 * smallSize
	zeros, ones := make([]float64, m), slices.Repeat([]float64{1}, m)
	for name, c := range map[string]struct {
		upper, penalty []float64
		small          bool
	}{"equalities": {zeros, nil, false}, "soft equalities": {zeros, ones, true}, "inequalities": {ones, nil, true}} {
		var costs costs
		if costs.survey(&qp.Problem{G: zeros[:3], CLower: zeros, CUpper: c.upper, Penalty: c.penalty}, true); costs.small != c.small {
			t.Errorf("%s: small is %v", name, costs.small)
		}
	}
}

func TestWorkIsLimitedWhereOnlyTheInequalitiesAreFew(t *testing.T) {
	for size, limited := range map[int]bool{smallSize: false, 2 * smallSize: true} {
		var c costs
		c.survey(&qp.Problem{G: make([]float64, size)}, true)
		if b := c.warmStart(); !c.small || (b.steps > 0) != limited {
			t.Errorf("%d variables: small %v, budget %+v", size, c.small, b)
		}
	}
}
