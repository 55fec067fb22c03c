// Package framework solves nonlinear programs by sequential quadratic
// programming. At each iterate x it solves
//
//	minimise   ∇fᵀp + ½pᵀ(H + νI)p
//	subject to cLower ≤ c + Jp ≤ cUpper
//	           xLower ≤ x +  p ≤ xUpper
//
// for a step p. H is the Hessian of the Lagrangian f − yᵀc, or a model of it.
// The shift ν is raised only while H has negative
// curvature on the QP's working set, so that steps near a solution are Newton's.
//
// A line search shortens p until the filter accepts it, after trying a
// second-order correction. If the QP is inconsistent, its rows are made soft
// and give an elastic step. If no step is accepted, restoration minimises the
// violation until the filter accepts a point, or shows the problem to be
// locally infeasible. These are algorithms 2 to 5 of [Rose]; docs/references.md
// lists the sources, and docs/notation.md the symbols.
//
// A first-order point is left along negative curvature, if the exact H shows any.
// If a run stalls, [Auto] starts afresh with an ℓ1 merit function in the filter's
// place, and then with a trust region in the line search's.
//
// A problem with many inequalities, or without a start, goes first to a primal-dual
// barrier method, whose iterations cost one factorisation each and not a QP. SQP then makes
// its answer exact, unless that would cost too much. [Settings.Method] chooses.
//
// All this happens in units that the solver chooses for each variable, each row and the
// objective, so that a solve hardly depends on the user's. H and J are only multiplied here.
// They reach the KKT solver as the problem
// returned them.
//
// Call [Solve]. [Settings] replaces the QP solver, the KKT solver, the Hessian
// model or the test of trial points.
package framework
