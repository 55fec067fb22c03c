// Package interior solves quadratic and linear programs by a primal-dual
// interior-point method. Its iterations number a few dozen whatever the size,
// so it suits large problems whose working set is unknown.
//
// Each finite bound of a variable or an inequality row is a side, with a slack
// t > 0 and a multiplier z > 0. With v for x or Ax and ± for a lower or an upper
// bound, the method follows the solutions of
//
//	Hx + g = Aᵀy + Σ ±z      ±(v − bound) = t      t·z = μ
//
// and of the equality rows as μ falls to zero. An inequality row's y is the sum
// of its ±z. Eliminating t and z from Newton's equations leaves the system of
// package kktsolve, with θ = z/t summed over the sides of a variable or row:
//
//	Σ = θ + ρ      D = 1/θ + δ
//
// The small weights ρ and δ are those of proximal terms centred on the iterate.
// They keep the system definite when rows are dependent or H is singular, and
// do not move the solution. A soft row adds 1/Penalty to D under L2. Under L1
// each of its sides has a second pair: the violation, and Penalty − z.
//
// A convex problem takes Mehrotra's predictor-corrector steps, with Gondzio's
// centrality correctors where solves are cheap beside a factorisation, and a
// restart if the first multipliers prove far too small. On a nonconvex one, an
// inertia correction makes the system definite, steps descend on the barrier
// function, and a saddle is left along negative curvature. The sources are [Meh92],
// [Gon96] and section 16.6 of [NW06], in docs/references.md.
//
// Infeasibility shows in multipliers that diverge along a certificate. If they run away
// without giving one, a second solve minimises the violation, and its multipliers do.
//
// Once the iterates show which sides are active, which may be before or after they
// pass the tolerance, a crossover solves for the minimiser on that working set, with
// a system of the same pattern. If every bound and sign holds there, the result is
// exact. Otherwise its working set is an estimate, from which package qp/auto
// starts the elastic method.
//
// The method does not scale the problem: wrap it in a [qp.Scaled].
package interior
