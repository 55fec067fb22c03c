package schur

import "github.com/sqpkit/sqpkit/kktsolve"

// budget decides from counted work when to factorise. Updates cost more with
// the number of borders, and the mean cost of a cycle, from one factorisation to
// the next, is least if it ends when an update would cost more than that mean.
type budget struct {
	spent   float64 // on updates since the factorisation
	updates int
}

// allows reports whether to add and remove so many borders, leaving order of
// them on a system of the given size, and if so charges for it.
func (b *budget) allows(direct kktsolve.Direct, size, order, added, removed int) bool {
	// Without counts, take a solve to be costly beside the dense work.
	apply := float64(100*size + maxBorders*maxBorders)
	factor := assumedRatio * apply
	if direct != nil {
		factor, apply = direct.Work()
	}
	// The next solve takes one pass more than it would with fresh factors.
	passes, dense := apply*float64(1+added), float64(order*order*(1+added+removed))
	if passes+dense > factor || dense*float64(b.updates) > factor+b.spent {
		return false
	}
	b.spent += dense
	b.updates++
	return true
}
