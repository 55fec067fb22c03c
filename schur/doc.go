// Package schur follows changes of a working set on top of any KKT solver,
// without factorising again [Rose, 5.4].
//
// Let K₀ be the system that the back end last factorised. A system that differs
// from it in s variables or rows is equivalent to the bordered one
//
//	[ K₀   V ] [ u ]   [ b₀ ]
//	[ Vᵀ   C ] [ t ] = [ b₁ ]
//
// with one border for each index i that differs:
//
//	change                       column of V      entry of C
//	free a variable, add a row   column i of K    Kᵢᵢ
//	fix a variable, drop a row   eᵢ               0
//	add Δ to Kᵢᵢ, by Σ or D      eᵢ               −1/Δ
//
// With the Schur complement S = C − VᵀK₀⁻¹V, a solve takes two passes through
// the back end:
//
//	S·t = b₁ − VᵀK₀⁻¹b₀,   K₀·u = b₀ − V·t.
//
// A change costs one more pass and O(s²) operations on the QR factors of S, and
// undoing one removes its border. Columns of K come from products with H and A.
//
// The inertia of the bordered matrix is that of K₀ plus that of S, so the system
// stays definite exactly if each border's pivot has the sign that its kind of
// change calls for. When a pivot has the other sign or is lost in rounding, the
// back end factorises the new system and gives the verdict. It also does so when
// refinement against the true system stalls, and when the borders have cost
// more counted work than a factorisation would save.
package schur
