package nlp

// Operator is a linear map known by its products. A Hessian needs no more.
type Operator interface {
	// Mul overwrites dst with the product with v. They do not overlap.
	Mul(dst, v []float64)
}

// Matrix is an [Operator] whose transpose can be applied too, as a Jacobian's
// must be.
type Matrix interface {
	Operator
	// MulTrans overwrites dst with the transpose's product with w.
	MulTrans(dst, w []float64)
}

// Explicit is an operator that can list its entries. Direct KKT solvers ask
// for them; everything else only multiplies.
type Explicit interface {
	// Entries returns the matrix, or nil if it has no entries to give.
	// Callers do not change it.
	Entries() *Sparse
}

// EntriesOf returns op's entries, or nil if it offers only products.
func EntriesOf(op Operator) *Sparse {
	if e, ok := op.(Explicit); ok {
		return e.Entries()
	}
	return nil
}

// Products is a [Matrix] made of two functions. A Hessian leaves Transpose nil.
// Their destinations arrive zeroed.
type Products struct {
	Forward, Transpose func(dst, v []float64)
}

// Mul implements [Operator].
func (p Products) Mul(dst, v []float64) {
	clear(dst)
	p.Forward(dst, v)
}

// MulTrans implements [Matrix].
func (p Products) MulTrans(dst, w []float64) {
	clear(dst)
	p.Transpose(dst, w)
}
