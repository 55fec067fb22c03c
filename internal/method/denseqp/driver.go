package denseqp

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/qp"
)

// Driver runs a [Method] on a problem: it sets up the [Core], measures the method's
// answer, and refines it or takes proximal steps. The zero value is ready for Solve.
type Driver struct {
	// Strict refuses an H that would need proximal steps.
	Strict bool
	// Core is the state that the last call left.
	Core Core

	loaded bool // the matrices and factors are those of the last problem
	damped bool // Δ includes the heavy shift

	meter  meter
	rates  []float64 // scratch of recenter
	blocks struct {  // the storage of the vectors
		long, short []float64
		ints        []int
	}
}

// Loaded reports whether the last call got as far as a working set.
func (s *Driver) Loaded() bool { return s.loaded }

// Solve is [qp.Solver.Solve] for a method.
func (s *Driver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, method Method) error {
	var start *qp.Point
	if settings != nil {
		start = settings.Start
	}
	return s.solveFrom(ctx, dst, p, settings, start, method)
}

// Resolve is [qp.Resolver.Resolve] for a method.
func (s *Driver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, method Method) error {
	c := &s.Core
	if !s.loaded || guard.Call(ctx, dst, p) != nil {
		return s.solveFrom(ctx, dst, p, settings, nil, method)
	}
	if n, m := p.Dims(); n != c.mat.n || m != c.mat.m {
		return s.solveFrom(ctx, dst, p, settings, nil, method)
	}
	if err := c.call.begin(ctx, p, settings); err != nil {
		return err
	}
	if err := c.Box.read(p); err != nil {
		return err
	}
	c.followBounds()
	s.run(dst, method)
	return nil
}

// solveFrom takes in a problem with new matrices, and solves it.
func (s *Driver) solveFrom(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, start *qp.Point, method Method) error {
	c := &s.Core
	s.loaded, s.damped = false, false
	if err := c.call.check(ctx, dst, p, start); err != nil {
		return err
	}
	if err := c.call.begin(ctx, p, settings); err != nil {
		return err
	}
	return s.setUpAndRun(dst, start, method)
}

// setUpAndRun computes the tables of a problem that has been checked, and solves
// it from start.
func (s *Driver) setUpAndRun(dst *qp.Result, start *qp.Point, method Method) error {
	c := &s.Core
	ctx, p := c.call.ctx, c.call.problem
	s.reset(p.Dims())
	if err := c.Box.read(p); err != nil {
		return err
	}
	if err := c.mat.readMatrices(p); err != nil {
		return err
	}
	s.loaded = c.mat.prepare(ctx, p.G, s.Strict, s.damped)
	if !s.loaded && ctx.Err() == nil {
		return qp.ErrNonconvex
	}
	c.mat.hPacked.Set(c.mat.h)
	c.mat.aPacked.Set(&c.mat.a)
	c.place(start)
	if s.loaded {
		c.install(start)
		s.run(dst, method)
	} else {
		s.stop(dst, halt.Status(ctx))
	}
	return nil
}
