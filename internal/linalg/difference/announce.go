package difference

// batch is a set of groups whose first probes are announced together.
type batch struct {
	groups [][]int
	probes int                        // for each group: one forward, or two central
	point  func(dst []float64, k int) // [Jacobian.announced], bound once
}

// announce shows Announce the probes of groups[k] and those after it, if a batch begins there.
func (d *Jacobian) announce(groups [][]int, k, probes int) {
	if d.Announce != nil && k%d.Batch == 0 {
		d.batch.groups, d.batch.probes = groups[k:min(k+d.Batch, len(groups))], probes
		d.Announce(probes*len(d.batch.groups), d.batch.point)
	}
}

// announced stores the k-th point of the batch in dst.
func (d *Jacobian) announced(dst []float64, k int) {
	copy(dst, d.point)
	for _, j := range d.batch.groups[k/d.batch.probes] {
		if d.batch.probes == 1 {
			dst[j] = d.ahead(j)
		} else if s := d.stencil(j, central); defined(s[:]) == nil {
			dst[j] = s[k%2]
		}
	}
}
