package kktsolve

// NullSpace is the dense null-space method [Rose, algorithm 11]. An
// LQ factorisation of the working rows splits the step into a part that
// satisfies them and a part in their null space Z, which a Cholesky
// factorisation of Zᵀ(H + Σ)Z determines. That factorisation also tells whether
// the system is definite.
//
// A row with D > 0 gets a slack variable of unit curvature and coefficient √D.
// Unlike adding AᵀD⁻¹A to H, this stays accurate however small D is, also when
// such rows are dependent.
//
// It takes O(N³) time and O(N²) memory for N free variables and slacks, and
// suits small systems and those with few degrees of freedom. An operator
// without entries is multiplied by unit vectors. The zero value is ready to use.
type NullSpace struct{ dense denseSolver }

// Traits implements [Describer].
func (*NullSpace) Traits() Traits { return Traits{ScaledEntries: true} }

// Factor implements [Solver].
func (s *NullSpace) Factor(k *System) error { return s.dense.factor(k, false) }

// Update implements [Updater], in O(N²) for each variable or row that changes.
func (s *NullSpace) Update(k *System) error { return s.dense.update(k, false) }

// SolveTo implements [Solver].
func (s *NullSpace) SolveTo(dst, rhs []float64) error { return s.dense.solveTo(dst, rhs) }

// RangeSpace is the dense range-space method. With H + Σ = CCᵀ and the QR
// factorisation C⁻¹Aᵀ = QR, the multipliers solve a system in RᵀR, and the step
// follows from them. It stores C⁻ᵀQ and R, as in [GI83], so that a
// solve needs no product with H. Rows with D > 0 are treated as in [NullSpace].
//
// It suits small systems with few working rows. Where H + Σ is not safely
// positive definite on the free variables, it uses the null-space method. The
// zero value is ready to use.
type RangeSpace struct{ dense denseSolver }

// Traits implements [Describer].
func (*RangeSpace) Traits() Traits { return Traits{ScaledEntries: true} }

// Factor implements [Solver].
func (s *RangeSpace) Factor(k *System) error { return s.dense.factor(k, true) }

// Update implements [Updater], in O(N²) for each variable or row that changes.
func (s *RangeSpace) Update(k *System) error { return s.dense.update(k, true) }

// SolveTo implements [Solver].
func (s *RangeSpace) SolveTo(dst, rhs []float64) error { return s.dense.solveTo(dst, rhs) }

// autoDense is the range-space method while rows take less than two thirds of
// the degrees of freedom, and otherwise the null-space method.
type autoDense struct{ denseSolver }

func (s *autoDense) Factor(k *System) error           { return s.factor(k, suitsRangeSpace(k)) }
func (s *autoDense) Update(k *System) error           { return s.update(k, suitsRangeSpace(k)) }
func (s *autoDense) SolveTo(dst, rhs []float64) error { return s.solveTo(dst, rhs) }

func suitsRangeSpace(k *System) bool { return k.H != nil && 3*count(k.Working) < 2*count(k.Free) }
