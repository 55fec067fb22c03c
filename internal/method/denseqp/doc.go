// Package denseqp is what the dual and the online method share: a working set W
// of a dense convex QP, the factors that go with it, and the steps that make
// an answer accurate.
//
// Variables and rows are numbered together as constraints, variables first. Constraint
// i has the normal cᵢ, which is a unit vector or a row of A. With K = H⁻¹, the point
// that minimises the Lagrangian for the multipliers λ is
//
//	x = x̄ + Σ (λᵢ − λ̄ᵢ)·Kcᵢ
//
// where the anchor (x̄, λ̄) is any one such pair, at first (−Kg, 0). It has
// the members of W at their bounds b when
//
//	Γ(λ − λ̄) = b − Cx̄,   Γᵢⱼ = cᵢᵀKcⱼ for i, j in W.
//
// The directions Kcᵢ are computed once for all constraints, and an LDLᵀ
// factorisation of the Gram matrix Γ is updated as W changes. An iteration then
// costs O(|W|² + n|W|) and one product with A, and nothing of order n².
//
// Inverses and Gram matrices are fast but lose digits. They are won back by
// moving the anchor to x − Kr, where r is the residual of the problem's own
// data at x: a step of iterative refinement. When H is singular, K inverts
// H + Δ for a small diagonal Δ, and that same move is a proximal step.
//
// A [Method] is a loop over five operations. [Core.Target] solves for the target
// multipliers, [Core.Advance] moves towards them, and [Core.Evaluate] finds their
// x. [Core.Enter] and [Core.Drop] change W. A [Driver] calls the method, measures
// its answer against the problem's data, and refines until the residuals hold.
//
// # Safeguards
//
// Against the digits that Γ loses:
//
//	accuratePivot    a small pivot is computed again, without the cancellation
//	lastResortPivot  a normal that is dependent only in the norm of K may enter
//	negligible       rounding gives no member a part in a dependent normal
//	call.infeasible  infeasibility is claimed only with a checked certificate
//	snapToBounds     members that drift off their bounds bring on a refinement
//	refactor         factors are renewed after many removals
//	heavyShift       a solve that stalls is repeated with a better conditioned K
//
// Against cycling at a degenerate vertex:
//
//	noise            a violation that rounding explains does not count
//	implied          nor does one that the members' own bounds rule out
//	relaxedSet       a constraint that cannot enter is relaxed, and after many, all are
//
// For a singular H:
//
//	maxCondition     an H that is nearly singular is shifted too
//	fillCurvature    Δ follows the units of the variables
//	recenter         the centre is moved along flat valleys, and finds rays
//	atRest           a tiny gradient does not end the proximal steps early
package denseqp
