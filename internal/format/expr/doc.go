// Package expr evaluates algebraic problems, with exact sparse first and
// second derivatives. The SIF reader, the .nl reader and package model all
// compile to it.
//
// A problem is a [Network] of quantities. Each is a variable, a sum
//
//	s = c + Σ aₖ·qₖ
//
// of earlier quantities, or a unit u = φ(q₁ … qᵣ; p), which applies a small
// [Kernel] φ to a few of them. A kernel is a [Formula] compiled to a tape that
// gives φ and its derivatives. Units that share a kernel and do not depend on
// each other run side by side, so that one decoded instruction serves many.
// A free-form [Graph] becomes a network with one unit per nonlinear operation.
// Equal subexpressions become one quantity, even where they differ by a constant
// factor or a sign.
//
// One reverse sweep gives each unit's adjoint ū, the derivative of the
// Lagrangian L with respect to it, and with that
//
//	∇²L = Σ ū · Σᵢⱼ ∂ᵢ∂ⱼφ · ∇qᵢ ∇qⱼᵀ.
//
// The sparse gradients ∇q come from a forward sweep, as do the Jacobian's rows.
// Patterns are found on first use, and with them the way to form each matrix:
//
//   - Where gradients are short, as in most large models, the sweeps are unrolled
//     into flat lists of multiply-adds with all their places worked out.
//   - Longer ones are combined by loops. A sparse Hessian is summed row by row;
//     that of a fit to data, whose terms far outnumber its entries, term by term
//     and through the matrix-multiply kernel.
//   - The squares of a few long linear terms stay outer products, beside a sparse
//     matrix of the other terms.
//   - Any other matrix too full to store is offered by its products instead, which
//     cost a sweep or two each.
//
// A graph's parameters are quantities beside the variables, with no gradient and of
// degree zero. So patterns, linear rows and a quadratic objective hold for all their
// values, and the same sweeps give derivatives with respect to them.
//
// An objective that is a sum of squares is recognised. Its Gauss–Newton matrix is the
// same sum over the squares' units alone.
//
// A term whose weight is zero is skipped rather than multiplied, so a NaN in a
// row with no multiplier, or in a branch not taken, does not spread.
package expr
