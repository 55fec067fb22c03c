package expr

import "math"

// one is the place of a 1, in memory and in a network's coefficients.
const one = 0

// product is coef·memory[a]·memory[b]. It is zero if memory[a], its weight, is
// zero, whatever the other factor may be.
type product struct {
	a, b int32
	coef float64
}

// increment adds a product to the number at dst.
type increment struct {
	dst, a, b int32
	coef      float64
}

// program is a chain rule with all its loops unrolled and all its places worked
// out. It runs with no branch to mispredict, which suits the short gradients of
// a large sparse model.
type program []increment

// run adds the products to dst, which may be memory.
func (p program) run(dst, memory []float64) {
	for i := range p {
		in := &p[i]
		v := memory[in.a] * memory[in.b] * in.coef
		if math.IsNaN(v) && memory[in.a] == 0 {
			continue
		}
		dst[in.dst] += v
	}
}

func (p *program) add(dst int32, t product) {
	*p = append(grow(*p, 1), increment{dst, t.a, t.b, t.coef})
}

// multiple is coef·memory[at]: a number that needs no instruction of its own.
type multiple struct {
	at   int32
	coef float64
}

// total is a sum of products while it is being written. Until it has two that
// are unlike, it is just the one. After that a is its slot, and b is inSlot.
type total product

const inSlot = -1

// routine is a program that computes sums of products into slots, which are the
// places in memory from first to end.
type routine struct {
	code       program
	first, end int32
}

func newRoutine(first, size int) routine {
	return routine{code: make(program, 0, size), first: int32(first), end: int32(first)}
}

// slot returns a new slot that holds t.
func (r *routine) slot(t product) int32 {
	r.code.add(r.end, t)
	r.end++
	return r.end - 1
}

// accumulate adds t to a total that is not empty.
func (r *routine) accumulate(sum *total, t product) {
	if sum.a == t.a && sum.b == t.b {
		sum.coef += t.coef
		return
	}
	if sum.b != inSlot {
		*sum = total{r.slot(product(*sum)), inSlot, 1}
	}
	r.code.add(sum.a, t)
}

// settle returns a finished total, with a slot only if it needs one.
func (r *routine) settle(sum total) multiple {
	switch {
	case sum.b == inSlot || sum.b == one:
		return multiple{sum.a, sum.coef}
	case sum.a == one:
		return multiple{sum.b, sum.coef}
	}
	return multiple{r.slot(product(sum)), 1}
}

// times returns the product of a weight and a factor.
func (w multiple) times(factor multiple) product {
	return product{w.at, factor.at, w.coef * factor.coef}
}

// run computes the slots.
func (r *routine) run(memory []float64) {
	clear(memory[r.first:r.end])
	r.code.run(memory, memory)
}

// derivativeOf returns one of a unit's derivatives.
func (q *quantity) derivativeOf(d *derivative) multiple {
	if d.constant != 0 {
		return multiple{one, d.constant}
	}
	return multiple{q.at + int32(d.at)*q.stride, 1}
}
