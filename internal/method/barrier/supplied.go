package barrier

import (
	"context"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// correctBySupplied tries the user's correction of the rejected trial t, whose end is in next.
// The slacks and multipliers move as they would have. A variable keeps at least half of the
// distance from its bounds that it had there.
func (l *lineSearch) correctBySupplied(ctx context.Context, next, it *iterate.Iterate, p *point, t filter.Trial) (accepted bool, err error) {
	rejected, d := l.finder.step, l.finder.spare
	copy(d.v, rejected.v)
	copy(d.y, rejected.y)
	copy(d.z, rejected.z)
	d.primal, d.dual = rejected.primal, rejected.dual
	if found, err := l.mover.Propose(ctx, l.mover.Corrector, d.v[:p.n], &it.Point, &next.Point); !found {
		return false, err
	}
	for j, x := range next.X {
		lower, upper := p.limits(j)
		d.v[j] = (vec.Clamp(it.X[j]+d.v[j], (x+lower)/2, (x+upper)/2) - it.X[j]) / t.Length
	}
	for k, b := range p.sides {
		d.t[k] = b.sign * d.v[b.at]
	}
	return l.attempt(ctx, next, it, p, d, t.Length, &t)
}
