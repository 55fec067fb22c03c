// Package kktsolve defines the one linear system that every method in sqpkit
// solves, and has back ends for it. On the free variables and the working rows,
//
//	[ H + Σ   Aᵀ ] [ p ]   [ r ]
//	[ A      −D  ] [ w ] = [ s ]
//
// where Σ and D are diagonal and non-negative, and w is minus the multipliers.
// Σ carries convexification, proximal and barrier terms. D is zero or tiny on
// hard rows and 1/ρ on rows with a quadratic penalty ρ.
//
// The system is called definite when it has one positive eigenvalue for each
// free variable and one negative for each working row. Then p is a minimiser:
// H + Σ + AᵀD⁻¹A is positive definite on the null space of the rows with D = 0.
// The methods only ever solve definite systems, and answer [ErrIndefinite] or
// [ErrSingular] by raising Σ or D.
//
// [NullSpace] and [RangeSpace] keep dense factors that they can update, [Sparse]
// factorises by LDLᵀ, [Krylov] needs only products, and [Auto] chooses among them.
//
// To plug in a back end of your own, implement [Solver] and run
// [github.com/sqpkit/sqpkit/kktsolve/kkttest.Run] on it.
package kktsolve

// The files of a back end share its prefix: dense, sparse or krylov. They turn a
// System into the terms of the internal packages densefactor, ldl and krylov, which do
// the arithmetic, and judge the answers.
