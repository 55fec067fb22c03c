package framework_test

import (
	"context"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/model"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// countedQP is the default QP solver, with a count of its solves.
type countedQP struct {
	auto.Solver
	solves int
}

func (c *countedQP) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	c.solves++
	return c.Solver.Solve(ctx, dst, p, settings)
}

// inGivenUnits is a problem that gives every scale as 1, so that a test's path does not
// depend on the choice of units.
type inGivenUnits struct{ nlp.Differentiable }

func (p inGivenUnits) Spec() nlp.Spec {
	spec := p.Differentiable.Spec()
	n, m := spec.Dims()
	spec.XScale, spec.CScale, spec.ObjectiveScale = slices.Repeat(vector{1}, n), slices.Repeat(vector{1}, m), 1
	return spec
}

// Without the safeguard that it names, each case ends with another status, or
// needs more than its budget of evaluations and QPs. A budget lies between the
// work with it and the work without.
func TestSafeguardsSaveWork(t *testing.T) {
	const exact, bfgs = false, true
	for _, c := range []struct {
		safeguard     string
		state         func(*model.Model, []expr)
		start         vector
		globalization framework.Globalization
		bfgs          bool
		status        nlp.Status
		budget        int
	}{
		// Line search
		{"a crawl turns to restoration", singularRoot, vector{0.5, 5, -5}, framework.Filter, exact, nlp.Optimal, 150},
		{"so does one very short step", arctangents, vector{-1, 0.1, -30}, framework.Filter, exact, nlp.Optimal, 100},
		{"a parabola through θ shortens the step", planeMissesSphere, vector{-2, -0.1, -0.5}, framework.Filter, exact, nlp.Infeasible, 45},
		{"an elastic step's multipliers are dropped", outsideSpheres, vector{0, -10, -2}, framework.Filter, exact, nlp.Optimal, 38},
		{"equations take no elastic step", noisyDecay, vector{-0.1, 0.01, 10}, framework.Filter, exact, nlp.Infeasible, 50},
		{"equations take the shortest step", noisyDecay, vector{2, 100, 2}, framework.Filter, exact, nlp.Infeasible, 20},
		{"equations have zero multipliers", singularRoot, vector{0, -0.1, 2}, framework.Filter, exact, nlp.Optimal, 10},
		{"an estimate with the wrong sign is dropped", outsideSpheres, vector{1, 0.5, -0.5}, framework.Merit, exact, nlp.Optimal, 27},

		// Corrections
		{"a long correction is not tried", arctangents, vector{3, -3, 0}, framework.Filter, exact, nlp.Optimal, 90},
		{"the look-ahead pauses after a failure", arctangents, vector{-1, -3, 5}, framework.Filter, exact, nlp.Optimal, 90},
		{"and for longer after several", cubicOnSphere, vector{20, 0, 0}, framework.Merit, bfgs, nlp.Optimal, 100},
		{"a failed look-ahead leaves the shifts as they were", decayFit, vector{5, 0.01, -10}, framework.Filter, exact, nlp.Optimal, 260},
		{"a model does not look ahead over linear rows", decayFit, vector{20, 0, -3}, framework.Filter, bfgs, nlp.Optimal, 130},

		// Shifts
		{"multipliers that run away with the shift are dropped", unequalRows, vector{-0.1, 0.01, 2}, framework.Filter, exact, nlp.Optimal, 60},
		{"a shift that keeps working falls faster", valleyOnSphere, vector{100, 10, 20}, framework.Merit, exact, nlp.Optimal, 100},
		{"a shifted step keeps within a radius", steepOnSphere, vector{-1, -0.5, 2}, framework.Filter, exact, nlp.Optimal, 65},
		{"which shrinks after a short step", cubicOnSphere, vector{-2, 0, -1}, framework.Merit, exact, nlp.Optimal, 62},
		{"unless the rows need the length", farPlane, vector{-2, -2, -1}, framework.Filter, exact, nlp.Optimal, 50},
		{"the shift is doubled to leave a pole", farPlane, vector{0.01, 3, 10}, framework.Filter, exact, nlp.Optimal, 28},
		{"and then grows with the step's length", alongParabola, vector{-0.5, 1, 3}, framework.Filter, exact, nlp.Optimal, 55},

		// Hessian models
		{"the first step is about as long as x", steepOnSphere, vector{1, 0.01, 0.1}, framework.Filter, bfgs, nlp.Optimal, 30},
		{"the first update sizes the identity", boxOnSphere, vector{10, -0.1, -5}, framework.Filter, bfgs, nlp.Optimal, 60},
		{"too much curvature is scaled down", apartSpheres, vector{0.01, 5, -1}, framework.Filter, bfgs, nlp.Infeasible, 90},
		{"negative curvature is damped", bowl, vector{20, 0, -3}, framework.Filter, bfgs, nlp.Optimal, 70},
		{"a model that gives no step is reset", decayFit, vector{20, -30, -3}, framework.Filter, bfgs, nlp.Optimal, 150},

		// Restoration
		{"more is asked when the main loop hands back at once", orderedRoots, vector{2, 0, 20}, framework.Filter, exact, nlp.Optimal, 80},
		{"multipliers are estimated on return", unequalRows, vector{0.01, 0.1, -5}, framework.Filter, exact, nlp.Optimal, 72},
		{"a long step is damped without a trial", decayEquations, vector{-1, 2, 3}, framework.Filter, exact, nlp.Optimal, 30},
		{"a rejected step is damped enough to shorten it", decayEquations, vector{3, 1, -0.1}, framework.Filter, exact, nlp.Optimal, 29},
		{"the damping is lowered before a verdict", decayEquations, vector{-5, 10, 2}, framework.Filter, bfgs, nlp.Optimal, 90},
		{"slow progress brings in the rows' curvature", singularRoot, vector{-5, 0, 1}, framework.Filter, exact, nlp.Optimal, 160},
		{"linear rows stay hard, and a ridge is left", orderedRoots, vector{-0.5, -1, 1}, framework.Filter, exact, nlp.Optimal, 100},

		// Merit function and trust region
		{"the merit penalty decays", valleyOnSphere, vector{100, 10, 20}, framework.Merit, exact, nlp.Optimal, 100},
		{"the trust region corrects a rejected step", valleyEquations, vector{-0.1, 5, 1}, framework.TrustRegion, exact, nlp.Optimal, 40},
		{"its penalty is lowered", cubicOnSphere, vector{-1, 0, -3}, framework.TrustRegion, exact, nlp.Optimal, 140},

		// Further runs
		{"the trust region has the last turn", orderedRoots, vector{0, 5, 0.5}, framework.Auto, exact, nlp.Optimal, 140},
		{"turns are short after a verdict", noisyDecay, vector{3, 0, -10}, framework.Auto, exact, nlp.Infeasible, 260},
	} {
		t.Run(c.safeguard, func(t *testing.T) {
			method := new(countedQP)
			settings := &framework.Settings{Globalization: c.globalization, QP: forSteps{method}, MaxIterations: 500}
			if c.bfgs {
				settings.Hessian = new(framework.BFGS)
			}
			r := solve(t, inGivenUnits{modelled(t, c.start, c.state).(nlp.Differentiable)}, settings)
			if work := r.Evaluations.Objective + method.solves; r.Status != c.status || work > c.budget {
				t.Errorf("%v after %d evaluations and QPs, want %v within %d", r.Status, work, c.status, c.budget)
			}
		})
	}
}
