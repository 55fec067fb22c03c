// Package stageqp solves strictly convex QPs with the stages of a control problem:
//
//	minimise   Σ ½zₖᵀHₖzₖ + gₖᵀzₖ,   where zₖ = (xₖ, uₖ)
//	subject to Fₖzₖ − xₖ₊₁ = bₖ, and limits on zₖ and Cₖzₖ
//
// Every point that it visits satisfies the dynamics, and every step minimises a quadratic
// along them, in which each limited value has a weight. So the only linear algebra is the
// textbook Riccati recursion, with no pivoting, and the dynamics' multipliers are needed
// only at the end.
//
// The minimiser without limits is the start. The interior-point method of [Meh92] goes on
// until the active limits show, and the primal-dual active-set method then finds the
// solution itself. A warm start tries that first.
//
// A limit that holds has a large weight and not an infinite one, so each step is also one of
// the method of multipliers. That serves dependent limits, and where they conflict the
// iterates settle on a least-squares compromise.
//
// Weights, starts and tolerances are relative to each value's stiffness, an estimate of the
// objective's curvature along it. The iterates therefore do not depend on units.
package stageqp
