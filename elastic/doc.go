// Package elastic is the elastic primal active-set method for quadratic programs
// ([Rose], chapter 4). It starts from any point and any working set, has
// no phase 1, and reaches H and A through products and a [kktsolve.Solver].
//
// # The method
//
// Bounds on the variables always hold. A row that the start violates by v is
// relaxed, at a cost of ρ·v under [qp.L1] or ρ·v²/2 under [qp.L2], and once
// satisfied it stays so. The soft rows of [qp.Problem.Penalty] are relaxed in
// the same way, but keep their ρ and may be violated at any time. Each iteration
// solves
//
//	[ H + Σ   Aᵀ ] [  p  ]   [ Aᵀy − ∇q ]
//	[ A      −D  ] [ −Δy ] = [ r − D·y  ]
//
// on the free variables and the working rows, where r is the distance of each
// row from its bound. D is 1/ρ on a row relaxed under ℓ2; one relaxed under ℓ1
// is not in the system, and has y = ±ρ. The step minimises the penalised
// objective along p, and the bound that ends it joins the working set. At the
// minimiser on a working set, constraints whose multipliers have the wrong sign
// leave it. If none does and rows are still violated, their penalties rise,
// until they are satisfied or the multipliers prove that they cannot be.
//
// At a degenerate vertex the bounds move out by a tiny and growing amount, so that
// every step is positive and none can cycle [GMSW89]. The point is put back on
// them at the end.
//
// The rows of the first working set are pulled to their bounds together, and are
// relaxed only if they prove inconsistent or their multipliers pass their
// penalties. So the right working set costs one factorisation and one solve,
// from any point, and a start that is already a solution is left as it is. Later
// changes go through package schur.
//
// When more than three constraints are primal or dual infeasible, the working
// set changes in blocks: by primal-dual exchanges at the start, by searches
// projected onto the bounds, and by dropping several constraints at once. Each
// gives way to single changes when it stops paying.
//
// # Singular and indefinite systems
//
// If the back end refuses a system, a multiple of the identity is added to Σ or
// D. These terms are centred on the current x and y, so they do not move the
// solution, and further steps remove their effect. Steps follow the true
// curvature: along a flat or concave direction they go on to a bound, or end
// with [qp.Result.Ray]. Unless [qp.Settings.Convex] is set, a first-order point is
// searched for negative curvature before it is accepted, also across bounds with
// zero multipliers.
//
// # Statuses
//
// Optimal, Infeasible and Unbounded are checked by a [qp.Verifier]. Where
// rounding keeps the residuals above the tolerance, the status is Acceptable
// within 1000 times of it, and Stalled beyond. An infeasible problem ends at a
// minimiser of the penalised objective or, if the rows of the first working set
// contradict each other by themselves, at their least-squares solution.
//
// [qp.Settings.Logger] gets one Debug record per iteration. A solve that only
// refines the last step is not an iteration. The fields are in docs/logs.md, and
// the sources cited in brackets in docs/references.md.
package elastic
