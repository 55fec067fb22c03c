package sensitivity_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/sensitivity"
)

const vars, rows = 8, 4

// family is a seeded problem in v = x/unit, with θ of length two:
//
//	minimise Σ exp(vⱼ) + ½θ₀vⱼ² − gⱼvⱼ   with rows Σ aᵢⱼvⱼ + ½θ₁vᵢ².
//
// The first row is an equality, and the objective and the rows have units too.
type family struct {
	nlp.Funcs
	theta         []float64
	unit, rowUnit []float64
	cost          float64
}

func newFamily(seed uint64, decades float64, maximize bool) *family {
	rng := rand.New(rand.NewPCG(seed, 7))
	draw := func(n int, f func() float64) (v []float64) {
		for range n {
			v = append(v, f())
		}
		return v
	}
	g, a := draw(vars, func() float64 { return 1 + 2*rng.NormFloat64() }), draw(vars*rows, rng.NormFloat64)
	unit := func() float64 { return math.Pow(10, decades*(2*rng.Float64()-1)) }
	p := &family{theta: []float64{1, 0.1}, unit: draw(vars, unit), rowUnit: draw(rows, unit), cost: unit()}
	if p.Maximize = maximize; maximize {
		p.cost = -p.cost
	}
	times := func(c float64, v []float64) []float64 { return floats.ScaleTo(make([]float64, len(v)), c, v) }
	p.Start, p.XLower, p.XUpper = times(0.1, p.unit), times(-0.6, p.unit), times(0.7, p.unit)
	p.CLower, p.CUpper = times(-0.8, p.rowUnit), times(0.5, p.rowUnit)
	p.CLower[0] = p.CUpper[0]
	p.F = func(x []float64) (f float64) {
		for j, u := range p.unit {
			v := x[j] / u
			f += math.Exp(v) + p.theta[0]*v*v/2 - g[j]*v
		}
		return p.cost * f
	}
	p.Grad = func(dst, x []float64) {
		for j, u := range p.unit {
			dst[j] = p.cost * (math.Exp(x[j]/u) + p.theta[0]*x[j]/u - g[j]) / u
		}
	}
	p.C = func(dst, x []float64) {
		v := floats.DivTo(make([]float64, vars), x, p.unit)
		for i, r := range p.rowUnit {
			dst[i] = r * (floats.Dot(a[i*vars:][:vars], v) + p.theta[1]*v[i]*v[i]/2)
		}
	}
	p.Jac = func(x []float64) nlp.Matrix {
		jac := mat.NewDense(rows, vars, slices.Clone(a))
		jac.Apply(func(i, j int, v float64) float64 {
			if i == j {
				v += p.theta[1] * x[j] / p.unit[j]
			}
			return p.rowUnit[i] * v / p.unit[j]
		}, jac)
		return nlp.FromMatrix(jac)
	}
	p.Hess = func(x []float64, sigma float64, w []float64) nlp.Operator {
		h := mat.NewDiagDense(vars, nil)
		for j, u := range p.unit {
			d := sigma * p.cost * (math.Exp(x[j]/u) + p.theta[0])
			if j < rows {
				d += w[j] * p.rowUnit[j] * p.theta[1]
			}
			h.SetDiag(j, d/u/u)
		}
		return nlp.FromMatrix(h)
	}
	return p
}

func (p *family) ParamDerivatives(x, w []float64) (nlp.ParamDerivatives, error) {
	f, c, g := make([]float64, 2), mat.NewDense(rows, 2, nil), mat.NewDense(vars, 2, nil)
	for j, u := range p.unit {
		v := x[j] / u
		f[0] += p.cost * v * v / 2
		if g.Set(j, 0, p.cost*v/u); j < rows {
			c.Set(j, 1, p.rowUnit[j]*v*v/2)
			g.Set(j, 1, w[j]*p.rowUnit[j]*v/u)
		}
	}
	return nlp.ParamDerivatives{Objective: f, Constraints: nlp.FromMatrix(c), Gradient: nlp.FromMatrix(g)}, nil
}

func (p *family) data() [][]float64 {
	return [][]float64{p.theta, p.XLower, p.XUpper, p.CLower, p.CUpper}
}

func parts(d sensitivity.Data) [][]float64 {
	return [][]float64{d.Params, d.XLower, d.XUpper, d.CLower, d.CUpper}
}

// direction moves all the data at once.
func (p *family) direction(rng *rand.Rand) sensitivity.Data {
	draw := func(unit []float64) (v []float64) {
		for _, u := range unit {
			v = append(v, u*rng.NormFloat64())
		}
		return v
	}
	d := sensitivity.Data{Params: draw([]float64{1, 1}), XLower: draw(p.unit), XUpper: draw(p.unit), CLower: draw(p.rowUnit), CUpper: draw(p.rowUnit)}
	d.CUpper[0] = d.CLower[0]
	return d
}

// units returns those of x, y, z and the objective.
func (p *family) units() []float64 {
	u := slices.Clone(p.unit)
	for _, unit := range slices.Concat(p.rowUnit, p.unit, []float64{1}) {
		u = append(u, math.Abs(p.cost)/unit)
	}
	return u
}

func flat(s sensitivity.Solution) []float64 {
	return slices.Concat(s.X, s.Y, s.Z, []float64{s.Objective})
}

func solve(t *testing.T, p nlp.Problem) *framework.Result {
	t.Helper()
	r, err := framework.Solve(t.Context(), p, &framework.Settings{Tolerance: 1e-11})
	if err != nil || r.Status != nlp.Optimal && r.Status != nlp.Acceptable {
		t.Fatalf("solve: %+v, %v", r, err)
	}
	return r
}

func analyse(t *testing.T, p nlp.Problem, r *framework.Result, kkt kktsolve.Solver) *sensitivity.Analysis {
	t.Helper()
	a, err := sensitivity.New(t.Context(), p, r, &sensitivity.Settings{KKT: kkt})
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func forward(t *testing.T, a *sensitivity.Analysis, d sensitivity.Data) sensitivity.Solution {
	t.Helper()
	s, err := a.Forward(t.Context(), d)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// difference returns the central difference of re-solves, as move sets the data.
func difference(t *testing.T, p nlp.Problem, move func(step float64)) []float64 {
	t.Helper()
	const h = 1e-5
	defer move(0)
	at := func(step float64) []float64 {
		move(step)
		r := solve(t, p)
		return flat(sensitivity.Solution{X: r.X, Y: r.Y, Z: r.Z, Objective: r.Objective})
	}
	d := at(h)
	floats.Sub(d, at(-h))
	floats.Scale(0.5/h, d)
	return d
}

// resolved is difference for data that move along d.
func resolved(t *testing.T, p nlp.Problem, data, d [][]float64) []float64 {
	t.Helper()
	var first [][]float64
	for _, v := range data {
		first = append(first, slices.Clone(v))
	}
	return difference(t, p, func(step float64) {
		for k, v := range data {
			floats.AddScaledTo(v, first[k], step, d[k])
		}
	})
}

// agree compares to 1e-5, in the given units if there are any.
func agree(t *testing.T, what string, got, want, units []float64) {
	t.Helper()
	for i := range want {
		unit := 1.0
		if units != nil {
			unit = units[i]
		}
		if !(math.Abs(got[i]-want[i]) <= 1e-5*max(unit, math.Abs(want[i]))) {
			t.Fatalf("%s: entry %d is %v, want %v", what, i, got[i], want[i])
		}
	}
}

// counting is a user's back end, with none of the optional interfaces.
type counting struct {
	inner           kktsolve.Sparse
	factors, solves int
}

func (c *counting) Factor(k *kktsolve.System) error { c.factors++; return c.inner.Factor(k) }

func (c *counting) SolveTo(dst, rhs []float64) error { c.solves++; return c.inner.SolveTo(dst, rhs) }

func backEnds() []kktsolve.Solver {
	return []kktsolve.Solver{nil, new(kktsolve.NullSpace), new(kktsolve.RangeSpace), new(kktsolve.Sparse), new(kktsolve.Krylov), new(counting)}
}

func TestAgreesWithResolves(t *testing.T) {
	for seed := range uint64(24) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p, rng := newFamily(seed, float64(seed%3*3), seed%2 == 1), rand.New(rand.NewPCG(seed, 1))
			r, d, units := solve(t, p), p.direction(rng), p.units()
			want := resolved(t, p, p.data(), parts(d))
			w := make([]float64, len(units))
			for i, u := range units {
				w[i] = rng.NormFloat64() / u
			}
			for _, kkt := range backEnds() {
				a, name := analyse(t, p, r, kkt), fmt.Sprintf("%T", kkt)
				if !a.Degeneracy().Regular() {
					t.Fatalf("%s: %v", name, a.Degeneracy())
				}
				agree(t, name, flat(forward(t, a, d)), want, units)
				g, err := a.Adjoint(t.Context(), sensitivity.Solution{X: w[:vars], Y: w[vars:][:rows], Z: w[vars+rows:][:vars], Objective: w[len(w)-1]})
				if err != nil {
					t.Fatal(err)
				}
				got := floats.Dot(slices.Concat(parts(g)...), slices.Concat(parts(d)...))
				agree(t, name+" adjoint", []float64{got}, []float64{floats.Dot(w, want)}, nil)
			}
			hess, jac := p.Hess, p.Jac
			p.Hess = func(x []float64, sigma float64, w []float64) nlp.Operator {
				return nlp.Products{Forward: hess(x, sigma, w).Mul}
			}
			p.Jac = func(x []float64) nlp.Matrix {
				return nlp.Products{Forward: jac(x).Mul, Transpose: jac(slices.Clone(x)).MulTrans}
			}
			agree(t, "products only", flat(forward(t, analyse(t, p, r, nil), d)), want, units)
			p.Hess, p.Jac = nil, jac
			agree(t, "no Hessian", flat(forward(t, analyse(t, p, r, nil), d)), want, units)
			p.Grad, p.Jac = nil, nil
			agree(t, "no derivatives", flat(forward(t, analyse(t, p, r, nil), d)), want, units)
		})
	}
}

func TestOneSolveEach(t *testing.T) {
	p, kkt := newFamily(3, 0, false), new(counting)
	a := analyse(t, p, solve(t, p), kkt)
	if kkt.factors != 1 || kkt.solves > 3 {
		t.Errorf("New took %d factorisations and %d solves", kkt.factors, kkt.solves)
	}
	kkt.solves = 0
	forward(t, a, sensitivity.Data{Params: []float64{1, 0}})
	forward(t, a, sensitivity.Data{Params: []float64{0, 1}})
	for _, w := range []sensitivity.Solution{{X: p.unit}, {Objective: 1}} {
		if _, err := a.Adjoint(t.Context(), w); err != nil {
			t.Fatal(err)
		}
	}
	if kkt.factors != 1 || kkt.solves != 3 {
		t.Errorf("%d factorisations and %d solves, want 1 and 3", kkt.factors, kkt.solves)
	}
}

func TestCorrectsAnEstimatedWorkingSet(t *testing.T) {
	for seed := range uint64(8) {
		p := newFamily(seed, 3, seed%2 == 1)
		r, d := solve(t, p), p.direction(rand.New(rand.NewPCG(seed, 2)))
		want := flat(forward(t, analyse(t, p, r, nil), d))
		// As a barrier method leaves it: just inside the bounds, with one misjudged.
		for j, side := range r.Working.X {
			r.X[j] -= 1e-9 * float64(side) * p.unit[j]
		}
		r.Exact, r.Residuals.Dual = false, 1e-3
		if j := slices.IndexFunc(r.Working.X, func(s qp.Side) bool { return s != qp.Free }); j >= 0 {
			r.Working.X[j] = qp.Free
		}
		a := analyse(t, p, r, nil)
		if !a.Degeneracy().Regular() {
			t.Errorf("seed %d: %v", seed, a.Degeneracy())
		}
		agree(t, fmt.Sprint("seed ", seed), flat(forward(t, a, d)), want, p.units())
	}
}

func TestRefusals(t *testing.T) {
	p, ctx := newFamily(1, 0, false), t.Context()
	r := solve(t, p)
	a := analyse(t, p, r, nil)
	for name, d := range map[string]sensitivity.Data{
		"length": {Params: []float64{1}}, "NaN": {Params: []float64{1, math.NaN()}}, "equality": {CUpper: []float64{1, 0, 0, 0}},
	} {
		if _, err := a.Forward(ctx, d); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	if _, err := a.Adjoint(ctx, sensitivity.Solution{Y: []float64{1}}); err == nil {
		t.Error("short weights: no error")
	}
	canceled, cancel := context.WithCancel(ctx)
	cancel()
	if _, err := a.Forward(canceled, sensitivity.Data{}); !errors.Is(err, context.Canceled) {
		t.Errorf("canceled: %v", err)
	}
	forward(t, a, sensitivity.Data{}) // a canceled call spoils nothing

	unfinished, short := *r, *r
	unfinished.Status, short.X = nlp.IterationLimit, r.X[1:]
	changed := newFamily(1, 0, false)
	changed.theta[0] = 2
	saddle := &nlp.Funcs{Start: []float64{0, 0}, F: func(x []float64) float64 { return x[0]*x[0] - x[1]*x[1] }}
	origin := &framework.Result{Status: nlp.Optimal, Point: qp.Point{X: []float64{0, 0}, Z: []float64{0, 0}}}
	for name, c := range map[string]struct {
		p nlp.Problem
		r *framework.Result
	}{"unfinished": {p, &unfinished}, "short": {p, &short}, "changed": {changed, r}, "saddle": {saddle, origin}} {
		if _, err := sensitivity.New(ctx, c.p, c.r, nil); !errors.Is(err, sensitivity.ErrNoSolution) {
			t.Errorf("%s: %v", name, err)
		}
	}
	origin.SecondOrder = true // the solver vouches for the point, but the curvature is there
	a = analyse(t, saddle, origin, nil)
	if _, err := a.Forward(ctx, sensitivity.Data{}); !a.Degeneracy().Singular || !errors.Is(err, sensitivity.ErrNoDerivative) {
		t.Errorf("negative curvature: %v, %v", a.Degeneracy(), err)
	}
	if _, err := sensitivity.New(ctx, p, nil, nil); err == nil {
		t.Error("no result: no error")
	}
}
