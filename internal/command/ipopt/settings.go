package ipopt

import (
	"cmp"

	"github.com/sqpkit/sqpkit/framework"
)

// Configure adds what the options say to the settings for a solve of p.
func (o *Options) Configure(s *framework.Settings, p *Problem) {
	s.Start = p.Start
	if model, ok := s.Hessian.(*framework.LBFGS); ok {
		model.Memory = o.History
	}
	mu, margin := o.Mu, o.Model.Cold.resolved(coldShare)
	if p.Start != nil {
		mu, margin = cmp.Or(max(0, o.WarmMu), mu), o.Model.Warm.resolved(warmShare)
	} else if mu > 0 && s.Method == framework.AutoMethod && s.QP == nil && s.Globalization == framework.Auto {
		s.Method = framework.Barrier // SQP has no use for it
	}
	s.BarrierStart = framework.BarrierStart{Mu: min(mu, 1e20), Margin: min(margin.Push, margin.Fraction)}
}
