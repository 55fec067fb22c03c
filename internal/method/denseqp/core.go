package denseqp

import (
	"context"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// A Method changes the working set of c until the point that holds it is
// optimal, and returns Optimal, or else the status that stopped it. It leaves
// its latest point in c.X. It is called again each time the anchor is moved.
type Method func(c *Core) nlp.Status

// Core is the state of an active-set method. The zero value is ready for Solve.
type Core struct {
	// Strict refuses an H that would need proximal steps.
	Strict bool
	// Fresh says that a working set has just been installed at X. It is for a
	// method with state of its own to clear.
	Fresh bool
	// Values is (x, Ax), and Lower and Upper are its limits.
	Values, Lower, Upper []float64
	// Members is the working set, in the order of the factors.
	Members []Member

	matrices
	factor factor
	loaded bool // the matrices and factors are those of the last problem
	damped bool // Δ includes the heavy shift

	sides   []qp.Side // of every limit
	anchor  []float64 // x̄
	pull    float64   // the length of −Kg in the norm of H
	center  []float64 // of the proximal term
	reduced []float64 // L⁻¹(b − Cx̄), for as many members as it is known
	excuses []int     // limit i is excused while excuses[i] is epoch
	epoch   int
	refined bool // the anchor has been moved since the last change

	call
	measurement
	verifier    qp.Verifier
	violations  []Violation
	outside     []int // scratch, as are those below
	certificate []float64
	q, dq       []float64 // one value for each member
	work, rates []float64

	blocks struct { // the storage of the vectors
		long, short []float64
		ints        []int
	}
}

// X returns the variables' part of Values.
func (c *Core) X() []float64 { return c.Values[:c.n] }

// Loaded reports whether the last call got as far as a working set.
func (c *Core) Loaded() bool { return c.loaded }

// Solve is [qp.Solver.Solve] for a method.
func (c *Core) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, method Method) error {
	var start *qp.Point
	if settings != nil {
		start = settings.Start
	}
	return c.solveFrom(ctx, dst, p, settings, start, method)
}

// Resolve is [qp.Resolver.Resolve] for a method.
func (c *Core) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, method Method) error {
	if !c.loaded || guard.Call(ctx, dst, p) != nil {
		return c.solveFrom(ctx, dst, p, settings, nil, method)
	}
	if n, m := p.Dims(); n != c.n || m != c.m {
		return c.solveFrom(ctx, dst, p, settings, nil, method)
	}
	if err := c.begin(ctx, p, settings); err != nil {
		return err
	}
	if err := c.readVectors(); err != nil {
		return err
	}
	c.followLimits()
	c.run(dst, method)
	return nil
}

// solveFrom takes in a problem with new matrices, and solves it.
func (c *Core) solveFrom(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings, start *qp.Point, method Method) error {
	c.loaded, c.damped = false, false
	if err := c.check(ctx, dst, p, start); err != nil {
		return err
	}
	if err := c.begin(ctx, p, settings); err != nil {
		return err
	}
	return c.setUpAndRun(dst, start, method)
}

// setUpAndRun computes the tables of a problem that has been checked, and solves
// it from start.
func (c *Core) setUpAndRun(dst *qp.Result, start *qp.Point, method Method) error {
	c.reset(c.problem.Dims())
	if err := c.readVectors(); err != nil {
		return err
	}
	if err := c.readMatrices(c.problem); err != nil {
		return err
	}
	c.loaded = c.prepare()
	if !c.loaded && c.ctx.Err() == nil {
		return qp.ErrNonconvex
	}
	c.hPacked.Set(c.h)
	c.aPacked.Set(&c.a)
	if c.place(start); c.loaded {
		c.install(start)
		c.run(dst, method)
	} else {
		c.stop(dst, halt.Status(c.ctx))
	}
	return nil
}
