package denseqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// stop reports a point that is not the one Evaluate last saw.
func (s *Driver) stop(dst *qp.Result, status nlp.Status) {
	c := &s.Core
	c.Box.clamp(c.mat.n)
	c.evaluateRows()
	s.report(dst, status)
	if status == nlp.Infeasible {
		dst.Certificate = append(dst.Certificate, c.certificate...)
	}
}

// report stores the point in dst, within its bounds, and measures it against
// the problem's own data.
func (s *Driver) report(dst *qp.Result, status nlp.Status) {
	c := &s.Core
	n := c.mat.n
	outside := matvec.Outside(c.outside, c.Box.Values, c.Box.Lower, c.Box.Upper)
	if len(outside) > 0 && outside[0] < n {
		c.Box.clamp(c.mat.n)
		c.evaluateRows()
		outside = matvec.Outside(c.outside, c.Box.Values, c.Box.Lower, c.Box.Upper)
	}
	dst.Status, dst.Iterations, dst.Exact = status, c.call.iterations, status == nlp.Optimal
	dst.Certificate, dst.Ray = dst.Certificate[:0], dst.Ray[:0]
	dst.X = append(dst.X[:0], c.X()...)
	dst.Working.X, dst.Working.C = append(dst.Working.X[:0], c.sides[:n]...), append(dst.Working.C[:0], c.sides[n:]...)
	dst.Y, dst.Z = vec.Zeros(dst.Y, c.mat.m), vec.Zeros(dst.Z, n)
	for k := range c.Members {
		if w := &c.Members[k]; w.Index < n {
			dst.Z[w.Index] = w.Lambda
		} else {
			dst.Y[w.Index-n] = w.Lambda
		}
	}
	s.meter.measure(dst, c, outside)
}

// Stationary returns the gradient with which X and the multipliers satisfy the
// stationarity condition.
func (c *Core) Stationary() []float64 {
	g := make([]float64, c.mat.n)
	c.mat.hessianProduct(c.work, c.X())
	kernel.Axpy(g, -1, c.work[:c.mat.n])
	for _, w := range c.Members {
		c.mat.addNormal(g, w.Lambda, w.Index)
	}
	return g
}

// Computed returns (x, Ax) with no member moved to its bound.
func (c *Core) Computed() []float64 {
	values := make([]float64, c.mat.n+c.mat.m)
	for i := range values {
		values[i] = c.mat.along(i, c.X())
	}
	return values
}
