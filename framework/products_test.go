package framework_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// ring has pairs (a, b) within ±0.9, a separable quadratic objective and the rows
// aᵢ² + bᵢ² + aᵢ₊₁/5 = 1. It offers products only, and counts them.
type ring struct {
	spec      nlp.Spec
	curvature float64
	products  int // with the Jacobian
	probes    int // products of any kind with a coordinate vector
}

func newRing(pairs int) *ring {
	fill := func(v float64, n int) vector { return slices.Repeat(vector{v}, n) }
	r := &ring{curvature: 1, spec: nlp.Spec{
		Start: fill(0, 2*pairs), XLower: fill(-0.9, 2*pairs), XUpper: fill(0.9, 2*pairs),
		CLower: fill(1, pairs), CUpper: fill(1, pairs),
	}}
	for j := range r.spec.Start {
		r.spec.Start[j] = 0.4 + 0.2*math.Sin(float64(7*j))
	}
	return r
}

func (r *ring) inspect(v vector) {
	nonzero := func(x float64) bool { return x != 0 }
	if j := slices.IndexFunc(v, nonzero); j >= 0 && !slices.ContainsFunc(v[j+1:], nonzero) {
		r.probes++
	}
}

func (r *ring) Spec() nlp.Spec { return r.spec }

func (r *ring) slope(j int) float64 { return -1.2 - math.Sin(float64(j)) }

func (r *ring) Objective(x vector) (f float64, _ error) {
	for j, v := range x {
		f += v * (r.curvature*v/2 + r.slope(j))
	}
	return f, nil
}

func (r *ring) Gradient(dst, x vector) error {
	for j, v := range x {
		dst[j] = r.curvature*v + r.slope(j)
	}
	return nil
}

func (r *ring) Constraints(dst, x vector) error {
	for i := range dst {
		dst[i] = x[2*i]*x[2*i] + x[2*i+1]*x[2*i+1] + x[(2*i+2)%len(x)]/5
	}
	return nil
}

func (r *ring) Jacobian(x vector) (nlp.Matrix, error) { return ringJacobian{r, slices.Clone(x)}, nil }

func (r *ring) Hessian(_ vector, sigma float64, w vector) (nlp.Operator, error) {
	return ringHessian{r, sigma, slices.Clone(w)}, nil
}

type ringJacobian struct {
	*ring
	x vector
}

func (a ringJacobian) Mul(dst, v vector) {
	a.products++
	a.inspect(v)
	for i := range dst {
		dst[i] = 2*(a.x[2*i]*v[2*i]+a.x[2*i+1]*v[2*i+1]) + v[(2*i+2)%len(v)]/5
	}
}

func (a ringJacobian) MulTrans(dst, w vector) {
	a.inspect(w)
	for i, y := range w {
		dst[2*i], dst[2*i+1] = 2*a.x[2*i]*y+w[(i+len(w)-1)%len(w)]/5, 2*a.x[2*i+1]*y
	}
}

type ringHessian struct {
	*ring
	sigma float64
	w     vector
}

func (h ringHessian) Mul(dst, v vector) {
	h.inspect(v)
	for j := range dst {
		dst[j] = (h.sigma*h.curvature + 2*h.w[j/2]) * v[j]
	}
}

// countedAuto counts the systems that the default back end is given.
type countedAuto struct {
	kktsolve.Auto
	systems int
}

func (c *countedAuto) Factor(k *kktsolve.System) error { c.systems++; return c.Auto.Factor(k) }
func (c *countedAuto) Update(k *kktsolve.System) error { c.systems++; return c.Auto.Update(k) }

// Writing out A would take n products for each system.
func TestLargeProblemsByProductsProbeNoMatrix(t *testing.T) {
	const pairs = 1500
	for _, c := range []struct {
		name     string
		change   func(*ring)
		want     nlp.Status
		restores bool
	}{
		{"inconsistent first QP", func(*ring) {}, nlp.Optimal, false},
		{"inequalities", func(r *ring) { r.spec.CLower = nil }, nlp.Optimal, false},
		{"nonconvex", func(r *ring) { r.curvature = -3 }, nlp.Optimal, false},
		{"restoration", func(r *ring) { r.spec.Start = slices.Repeat(vector{0.004}, 2*pairs) }, nlp.Optimal, true},
		{"infeasible", func(r *ring) {
			for i := 0; i < pairs; i += 3 {
				r.spec.CLower[i], r.spec.CUpper[i] = 3, 3
			}
		}, nlp.Infeasible, true},
	} {
		for _, method := range []framework.Method{framework.SQP, framework.AutoMethod} {
			t.Run(c.name+"/"+method.String(), func(t *testing.T) {
				t.Parallel()
				p, kkt, restored := newRing(pairs), new(countedAuto), false
				c.change(p)
				r := solve(t, p, &framework.Settings{Method: method, KKT: kkt, Callback: func(it *framework.Iteration) bool {
					restored = restored || it.Step == framework.RestorationStep
					return true
				}})
				if r.Status != c.want || c.restores && method == framework.SQP && !restored || r.InnerIterations > 100 {
					t.Errorf("%v after %d inner iterations (restoration %v), want %v within 100", r.Status, r.InnerIterations, restored, c.want)
				}
				if n := 2 * pairs; p.products > kkt.systems*n/3 || p.probes > 0 {
					t.Errorf("%d products and %d probes for %d systems of %d variables", p.products, p.probes, kkt.systems, n)
				}
			})
		}
	}
}

func TestInequalitiesByProductsGoToTheBarrierMethod(t *testing.T) {
	p := newRing(3000)
	p.spec.CLower = nil
	steps := 0
	r := solve(t, p, &framework.Settings{Callback: func(it *framework.Iteration) bool {
		if it.Step == framework.BarrierStep {
			steps++
		}
		return true
	}})
	if r.Status != nlp.Optimal || steps != r.Iterations || r.InnerIterations > 0 || p.products > 2500 {
		t.Errorf("%v after %d barrier steps of %d, %d inner iterations and %d products", r.Status, steps, r.Iterations, r.InnerIterations, p.products)
	}
	want := solve(t, p, &framework.Settings{Method: framework.SQP})
	near(t, "objective", vector{r.Objective}, vector{want.Objective}, 1e-6, 1)
}

// A large problem keeps its earlier iterates without their derivatives.
func TestLargeSolveGoesBackToItsBestPointWithMultipliers(t *testing.T) {
	p := newRing(4000)
	p.spec.CLower = nil
	r := solve(t, p, &framework.Settings{Method: framework.SQP, MaxEvaluations: 2})
	if r.Status != nlp.IterationLimit || r.Iterations == 0 || !slices.Equal(r.X, p.spec.Start) || len(r.Z) != len(r.X) || r.Residuals.Primal > 0 || !(r.Residuals.Max() > 0.1) {
		t.Errorf("%v after %d iterations with residuals %+v, want the limit at the feasible start", r.Status, r.Iterations, r.Residuals)
	}
}
