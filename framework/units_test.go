package framework_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
)

// restated is a problem in other units: its variables are the original's over x, its rows
// the original's times c, and its objective the original's times f. With a penalty, it has
// one more variable s ≥ 0 at that cost, which nothing else uses.
type restated struct {
	original nlp.Differentiable
	x, c     vector
	f        float64
	penalty  float64
}

func restate(p nlp.Differentiable, random *rand.Rand) *restated {
	spec := p.Spec()
	n, m := spec.Dims()
	units := func(count int, decades float64) (v vector) {
		for range count {
			v = append(v, math.Pow(10, decades*(2*random.Float64()-1)))
		}
		return v
	}
	r := &restated{original: p, x: units(n, 5), c: units(m, 4), f: units(1, 5)[0]}
	if random.IntN(2) == 0 {
		if r.penalty = r.f * math.Pow(10, 6+6*random.Float64()); spec.Maximize {
			r.penalty = -r.penalty
		}
	}
	return r
}

func (r *restated) Spec() nlp.Spec {
	spec := r.original.Spec()
	limits, _ := spec.Limits()
	over := func(v vector, slack float64) vector {
		if v = floats.DivTo(make(vector, len(v)), v, r.x); r.penalty != 0 {
			return append(v, slack)
		}
		return v
	}
	times := func(v vector) vector { return floats.MulTo(make(vector, len(v)), v, r.c) }
	return nlp.Spec{
		Start: over(spec.Start, 0), XLower: over(limits.XLower, 0), XUpper: over(limits.XUpper, inf),
		CLower: times(limits.CLower), CUpper: times(limits.CUpper), Maximize: spec.Maximize, Linear: spec.Linear,
	}
}

func (r *restated) back(x vector) vector {
	return floats.MulTo(make(vector, len(r.x)), x[:len(r.x)], r.x)
}

func (r *restated) Objective(x vector) (float64, error) {
	f, err := r.original.Objective(r.back(x))
	return r.f*f + r.penalty*x[len(x)-1], err
}

func (r *restated) Constraints(dst, x vector) error {
	err := r.original.Constraints(dst, r.back(x))
	floats.Mul(dst, r.c)
	return err
}

func (r *restated) Gradient(dst, x vector) error {
	dst[len(dst)-1] = r.penalty
	dst = dst[:len(r.x)]
	err := r.original.Gradient(dst, r.back(x))
	floats.Mul(dst, r.x)
	floats.Scale(r.f, dst)
	return err
}

func (r *restated) Jacobian(x vector) (nlp.Matrix, error) {
	j, err := r.original.Jacobian(r.back(x))
	if err != nil {
		return nil, err
	}
	return r.rescaled(j, r.c, len(r.c), len(x))
}

func (r *restated) Hessian(x vector, sigma float64, w vector) (nlp.Operator, error) {
	h, err := r.original.Hessian(r.back(x), sigma*r.f, floats.MulTo(make(vector, len(w)), w, r.c))
	if err != nil {
		return nil, err
	}
	return r.rescaled(h, r.x, len(x), len(x))
}

func (r *restated) rescaled(op nlp.Operator, rowUnits vector, rows, cols int) (*nlp.Sparse, error) {
	var entries []nlp.Entry
	for i, unit := range rowUnits {
		columns, values := nlp.EntriesOf(op).Row(i)
		for k, j := range columns {
			entries = append(entries, nlp.Entry{Row: i, Col: j, Value: values[k] * (unit * r.x[j])})
		}
	}
	return nlp.NewSparse(rows, cols, entries)
}

// isSolution reports whether r is at a solution. In some units rounding forbids the dual
// test there, and the result must say so.
func isSolution(r *framework.Result) bool {
	return r.Status == nlp.Optimal || r.Status == nlp.Acceptable && r.Reason != ""
}

func TestUnitsAndIdlePenaltiesChangeNeitherStatusNorSolution(t *testing.T) {
	for _, f := range []flavour{convex, degenerate, infeasible, unbounded} {
		for seed := range uint64(36) {
			p, err := plant(f, seed)
			if err != nil {
				t.Fatal(err)
			}
			want, r := solve(t, p, nil), restate(p, rand.New(rand.NewPCG(seed, 13)))
			variant, settings := nlp.Problem(r), new(framework.Settings)
			switch seed % 3 {
			case 1:
				settings.Hessian = new(framework.BFGS)
			case 2:
				variant = productsOnly{r}
			}
			got, name := solve(t, variant, settings), fmt.Sprintf("%v, seed %d", f, seed)
			if got.Status != want.Status && (!isSolution(got) || !isSolution(want)) {
				t.Errorf("%s: %v, but %v in its own units", name, got.Status, want.Status)
			} else if isSolution(want) {
				near(t, name+": f", vector{got.Objective / r.f}, vector{want.Objective}, 1e-5, 1)
				near(t, name+": x", r.back(got.X), want.X, 2e-3, 1)
			}
		}
	}
}

func TestResultsAndIteratesAreInTheUsersUnits(t *testing.T) {
	// The minimum of (p/1e5)² + (1e3·d)² on p·d = 400 is at p = 2e5, d = 2e-3, with y = 0.02.
	p := modelled(t, vector{1e5, 1e-3}, func(m *model.Model, x []expr) {
		m.Minimize(model.SumSquares(x[0].Scale(1e-5), x[1].Scale(1e3)))
		m.Equal("", x[0].Mul(x[1]), 400)
	})
	var path []vector
	var last framework.Iteration
	r := solve(t, p, &framework.Settings{Callback: func(it *framework.Iteration) bool {
		path, last = append(path, slices.Clone(it.X)), *it
		return true
	}})
	near(t, "x", r.X, vector{2e5, 2e-3}, 1e-6, 0)
	near(t, "y", r.Y, vector{0.02}, 1e-5, 0)
	near(t, "c", r.C, vector{400}, 1e-6, 0)
	near(t, "the start", path[0], vector{1e5, 1e-3}, 0, 0)
	k := len(path) - 1
	near(t, "the last iterate", append(path[k], last.Objective, last.StepNorm), append(r.X, r.Objective, floats.Distance(path[k], path[k-1], inf)), 1e-12, 0)
}

func TestGivenScalesAreUsed(t *testing.T) {
	// From zero, with no slope in x₁, only the user can know its size.
	p := build(nlp.Funcs{Start: vector{0, 0}, XScale: vector{0, 1 << 20}}, first, quadric(vector{1, 1e-12}, vector{1, 0}, nil))
	recorder := new(scaleRecorder)
	solve(t, p, &framework.Settings{Hessian: recorder})
	if d := recorder.diagonal; len(d) != 2 || d[0]/d[1] != 1<<40 {
		t.Errorf("the model begins as %v", d)
	}
}

type scaleRecorder struct {
	framework.BFGS
	diagonal vector
}

func (s *scaleRecorder) SetScale(diagonal vector) {
	s.diagonal = slices.Clone(diagonal)
	s.BFGS.SetScale(diagonal)
}
