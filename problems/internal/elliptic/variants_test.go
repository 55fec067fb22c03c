package elliptic_test

import (
	"math"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems/internal/elliptic"
)

// boundedState has limits on the state too.
type boundedState struct {
	*elliptic.Problem
	lower, upper float64
}

func (p boundedState) Spec() nlp.Spec {
	s := p.Problem.Spec()
	s.XLower, s.XUpper = slices.Clone(s.XLower), slices.Clone(s.XUpper)
	for at := range s.CLower {
		s.XLower[at], s.XUpper[at] = p.lower, p.upper
	}
	return s
}

// In each variant, changes in blocks lead to more rows than free variables.
func TestVariantsEndPromptly(t *testing.T) {
	const side = 24
	for _, c := range []struct {
		name          string
		lower, upper  float64
		globalization framework.Globalization
		want          nlp.Status
		inner         int
	}{
		{"trust region", -10, 10, framework.TrustRegion, nlp.Optimal, 60},
		{"active state bound", -10, 1, framework.Auto, nlp.Optimal, 60},
		{"state and control held at the same points", -10, -0.15, framework.Auto, nlp.Optimal, 0},
		{"state out of reach", 1, 10, framework.Auto, nlp.Infeasible, 0},
	} {
		p := boundedState{elliptic.New(side, false, math.Inf(1)), c.lower, c.upper}
		r, err := framework.Solve(t.Context(), p, &framework.Settings{Globalization: c.globalization})
		if err != nil || r.Status != c.want || r.InnerIterations > c.inner {
			t.Errorf("%s: %v (%v) after %d inner iterations, want %v within %d", c.name, r.Status, err, r.InnerIterations, c.want, c.inner)
		}
	}
}
