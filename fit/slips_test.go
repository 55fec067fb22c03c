package fit_test

import (
	"math"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/fit"
	"github.com/sqpkit/sqpkit/nlp"
)

func TestSlips(t *testing.T) {
	p := &fit.Problem{ // these add to dst, and change x
		Start: []float64{1}, Count: 2,
		Residuals:     func(dst, x []float64) { x[0] *= x[0]; dst[0] += x[0] - 3; dst[1] += x[0] - 5 },
		DenseJacobian: func(dst, x []float64) { x[0] *= 2; dst[0] += x[0]; dst[1] += x[0] },
	}
	if r, err := fit.Solve(t.Context(), p, nil); err != nil || r.Status != nlp.Optimal || math.Abs(r.X[0]-2) > 1e-6 {
		t.Errorf("got %+v, %v", r, err)
	}
	p.DenseJacobian = func(_, _ []float64) {}
	if r, err := fit.Solve(t.Context(), p, nil); err != nil || r.Status != nlp.Stalled || !strings.Contains(r.Reason, "DenseJacobian leaves all of dst unfilled") {
		t.Errorf("an unfilled Jacobian gave %+v, %v", r, err)
	}
	p.Residuals = func(_, _ []float64) {}
	if _, err := fit.Solve(t.Context(), p, nil); err == nil || !strings.Contains(err.Error(), "Residuals never fills dst") {
		t.Errorf("unfilled residuals gave %v", err)
	}
}
