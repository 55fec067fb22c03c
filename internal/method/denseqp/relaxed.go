package denseqp

import "github.com/sqpkit/sqpkit/internal/linalg/vec"

// maxRelaxed is the number of relaxed constraints beyond which all are. Each has cost
// a pass over A, and an overdetermined system that is inconsistent by about the
// tolerance has one for nearly every row.
const maxRelaxed = 50

// relaxedSet is the constraints whose violations are ignored for now.
type relaxedSet struct {
	marks []int // constraint i is in the set while marks[i] is epoch
	epoch int
}

func (r *relaxedSet) has(i int) bool { return r.marks[i] == r.epoch }

func (r *relaxedSet) clear() { r.epoch++ }

func (r *relaxedSet) add(i int) {
	r.marks[i] = r.epoch
	count := 0
	for _, epoch := range r.marks {
		if epoch == r.epoch {
			count++
		}
	}
	if count > maxRelaxed {
		vec.Fill(r.marks, r.epoch)
	}
}
