package framework_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// ownLBFGS is a user's limited-memory BFGS model with Powell's damping, on the
// public API alone. It is its own operator.
type ownLBFGS struct {
	steps, changes []vector
	identity       vector
	form           nlp.LowRank
}

func (b *ownLBFGS) Reset(n int) {
	b.SetScale(slices.Repeat(vector{1}, n))
}

func (b *ownLBFGS) SetScale(diagonal vector) {
	*b = ownLBFGS{identity: slices.Clone(diagonal), form: nlp.LowRank{Diagonal: slices.Clone(diagonal)}}
}

func (b *ownLBFGS) Operator() nlp.Operator { return b }
func (b *ownLBFGS) Mul(dst, v vector)      { b.form.Mul(dst, v) }
func (b *ownLBFGS) LowRank() *nlp.LowRank  { return &b.form }

func (b *ownLBFGS) times(v vector) vector {
	product := make(vector, len(v))
	b.Mul(product, v)
	return product
}

func (b *ownLBFGS) startFrom(s, y vector) {
	diagonal := floats.MulTo(make(vector, len(s)), b.identity, s)
	b.form = nlp.LowRank{Diagonal: floats.ScaleTo(diagonal, floats.Dot(s, y)/floats.Dot(s, diagonal), b.identity)}
}

func (b *ownLBFGS) Update(s, y vector) {
	sy := floats.Dot(s, y)
	if len(b.steps) == 0 && sy > 0 {
		b.startFrom(s, y)
	}
	bs, r := b.times(s), slices.Clone(y)
	if sBs := floats.Dot(s, bs); sy < 0.2*sBs {
		theta := 0.8 * sBs / (sBs - sy)
		floats.Scale(theta, r)
		floats.AddScaled(r, 1-theta, bs)
	}
	first := max(0, len(b.steps)-9)
	b.steps, b.changes = append(b.steps[first:], slices.Clone(s)), append(b.changes[first:], r)
	b.startFrom(s, r)
	for k, s := range b.steps {
		plus, minus := slices.Clone(b.changes[k]), b.times(s)
		floats.Scale(1/math.Sqrt(floats.Dot(s, plus)), plus)
		floats.Scale(1/math.Sqrt(floats.Dot(s, minus)), minus)
		b.form.Terms = append(b.form.Terms, nlp.OuterProduct{U: plus}, nlp.OuterProduct{U: minus, Negative: true})
	}
}

func TestOwnLBFGSIsAsCheapAsTheBuiltIn(t *testing.T) {
	for _, p := range []specimen{
		builtIn(t, "hs71"), builtIn(t, "rocket-car", nlp.Param{Name: "N", Value: 80}),
		builtIn(t, "elliptic-control", nlp.Param{Name: "N", Value: 12}, nlp.Param{Name: "entries", Value: 1}),
	} {
		// Sparse refuses products, so it shows that only the diagonal is factorised.
		for _, newKKT := range []func() kktsolve.Solver{
			func() kktsolve.Solver { return new(kktsolve.Auto) }, func() kktsolve.Solver { return new(kktsolve.Sparse) },
		} {
			var ours, own kktWork
			want := solve(t, p.Problem, &framework.Settings{Hessian: new(framework.LBFGS), KKT: wrapKKT(newKKT(), &ours)})
			got := solve(t, p.Problem, &framework.Settings{Hessian: new(ownLBFGS), KKT: wrapKKT(newKKT(), &own)})
			t.Logf("%s over %T: %+v, and the built-in %+v", p.name, newKKT(), own, ours)
			const slack = 1.05 // the two models round differently
			if got.Status != nlp.Optimal || want.Status != nlp.Optimal || ours.solves == 0 ||
				own.arithmetic > slack*ours.arithmetic || float64(own.solves) > slack*float64(ours.solves) {
				t.Errorf("%s over %T: %v for %+v, but the built-in is %v for %+v", p.name, newKKT(), got.Status, own, want.Status, ours)
			}
		}
	}
}

// misshapen offers a low-rank form of the wrong order.
type misshapen struct{ ownLBFGS }

func (b *misshapen) Reset(n int) { b.ownLBFGS.Reset(n + 1) }

func TestMisshapenLowRankFormIsAnError(t *testing.T) {
	_, err := framework.Solve(t.Context(), builtIn(t, "hs71").Problem, &framework.Settings{Hessian: new(misshapen)})
	if err == nil || !strings.Contains(err.Error(), "Diagonal has length 5") {
		t.Errorf("got %v", err)
	}
}
