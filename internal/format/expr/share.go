package expr

import (
	"math"
	"slices"
)

// sharer adds sums and units to a network, unless it already has their equals.
// Modelling tools write a subexpression out again in every row that uses it.
type sharer struct {
	net   *Network
	table []Ref // an open hash table; zero, a variable, marks a free place
	count int
}

func (s *sharer) sum(constant float64, terms []Term) Ref {
	if len(terms) == 2 && terms[0].Ref > terms[1].Ref {
		terms = []Term{terms[1], terms[0]}
	}
	next := Ref(len(s.net.quantities))
	if r := s.net.Sum(constant, terms); r != next {
		return r
	}
	return s.intern(next)
}

func (s *sharer) apply(k *Kernel, inputs []Ref, params []float64) Ref {
	return s.intern(s.net.Apply(k, inputs, params))
}

// intern returns the latest quantity r, or drops it and returns an equal one.
func (s *sharer) intern(r Ref) Ref {
	if 2*s.count >= len(s.table) {
		old := s.table
		s.table = make([]Ref, max(16, 4*len(old)))
		for _, r := range old {
			if r != 0 {
				*s.find(r) = r
			}
		}
	}
	place := s.find(r)
	if *place != 0 {
		s.net.dropLast()
		return *place
	}
	*place = r
	s.count++
	return r
}

// find returns the place of r's equal in the table, or else a free one.
func (s *sharer) find(r Ref) *Ref {
	q := &s.net.quantities[r]
	operands, numbers := s.contents(q)
	hash := uint64(q.kernel)
	mix := func(v uint64) {
		hash = (hash ^ v) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	mix(math.Float64bits(q.constant))
	for _, a := range operands {
		mix(uint64(a))
	}
	for _, v := range numbers {
		mix(math.Float64bits(v))
	}
	for mix(0); ; hash++ {
		place := &s.table[hash&uint64(len(s.table)-1)]
		if *place == 0 {
			return place
		}
		if other := &s.net.quantities[*place]; other.kernel == q.kernel && same(other.constant, q.constant) {
			if a, v := s.contents(other); slices.Equal(a, operands) && slices.EqualFunc(v, numbers, same) {
				return place
			}
		}
	}
}

// same compares bits, so that undefined constants cannot crowd the table.
func same(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }

// contents returns q's operands, and its coefficients or parameters.
func (s *sharer) contents(q *quantity) ([]Ref, []float64) {
	net := s.net
	if q.kernel == 0 {
		return net.operands[q.lo:q.hi], net.coefs[q.lo:q.hi]
	}
	return net.operands[q.lo:q.hi], net.params[q.at:][:net.kernels[q.kernel].params]
}

// term returns coef·r, looking through r if it is only a multiple of another
// quantity. Factors that are far from 1 stay where the model put them, since
// they may be there to prevent an overflow.
func (s *sharer) term(r Ref, coef float64) Term {
	q := &s.net.quantities[r]
	if q.kernel == 0 && q.hi-q.lo == 1 && q.constant == 0 {
		if inner := s.net.coefs[q.lo]; moderate(inner) && moderate(inner*coef) {
			return Term{s.net.operands[q.lo], inner * coef}
		}
	}
	return Term{r, coef}
}

func moderate(factor float64) bool { return math.Abs(factor) > 1e-30 && math.Abs(factor) < 1e30 }

// oriented returns r as a term with the coefficient ±1, such that a − b and
// b − a are the same quantity.
func (s *sharer) oriented(r Ref) Term {
	net := s.net
	q := net.quantities[r]
	if q.kernel != 0 || q.hi-q.lo != 2 || !(net.coefs[q.lo] < 0) {
		return Term{r, 1}
	}
	negated := []Term{{net.operands[q.lo], -net.coefs[q.lo]}, {net.operands[q.lo+1], -net.coefs[q.lo+1]}}
	return Term{s.sum(0-q.constant, negated), -1}
}

// factorOut takes constant factors and signs out of the operands of s, so that
// terms which differ only by those share one unit. It returns the factor that
// the unit's value then needs.
func (s *sharer) factorOut(of shape, inputs []Ref) float64 {
	take := func(i int, t Term) float64 {
		inputs[i] = t.Ref
		return t.Coef
	}
	switch {
	case of.square:
		factor := take(0, s.term(inputs[0], 1))
		take(0, s.oriented(inputs[0]))
		return factor * factor
	case of.op == Sin:
		return take(0, s.oriented(inputs[0]))
	case of.op == Cos:
		take(0, s.oriented(inputs[0]))
	case of.op == Mul:
		factor := take(0, s.term(inputs[0], 1)) * take(1, s.term(inputs[1], 1))
		slices.Sort(inputs)
		return factor
	case of.op == Div && len(inputs) == 2:
		return take(0, s.term(inputs[0], 1)) / take(1, s.term(inputs[1], 1))
	}
	return 1
}
