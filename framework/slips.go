package framework

import (
	"fmt"

	"github.com/sqpkit/sqpkit/internal/check/claim"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/nlp"
)

// lease is a solve's sole use of its problem's workspace and of the building blocks with state.
type lease struct {
	problem *claim.Flag
	blocks  [4]any
}

// take begins the lease, or names what another solve is using.
func (l *lease) take(p nlp.Problem, o *Settings) error {
	l.problem, l.blocks = claim.FlagOf(p), [...]any{o.QP, o.KKT, o.Hessian, o.Acceptor}
	if !claim.Take(l.problem) {
		return fmt.Errorf("framework: the problem, a %T, is in use by another solve: make one for each", p)
	}
	if i := claim.Hold(l, l.blocks[:]); i >= 0 {
		claim.Release(l.problem)
		return fmt.Errorf("framework: Settings.%s is in use by another solve: make one for each", [...]string{"QP", "KKT", "Hessian", "Acceptor"}[i])
	}
	return nil
}

func (l *lease) release() {
	claim.Drop(l, l.blocks[:])
	claim.Release(l.problem)
	*l = lease{}
}

// review looks for a slip in the problem's functions that would explain r, or make it false.
// One that is proved is an error, and leaves r unsolved.
func review(p *evaluate.Problem, r *Result) error {
	const crawl = 100 // iterations, beside which a check costs little
	stuck := r.Status == nlp.Stalled || r.Status == nlp.IterationLimit && r.Iterations >= crawl
	verdict := r.Status == nlp.Optimal || r.Status == nlp.Acceptable || r.Status == nlp.Infeasible || r.Status == nlp.Unbounded
	if !stuck && !verdict {
		return nil
	}
	note, err := p.Audit(r.X)
	if err != nil {
		r.Status, r.Reason, r.Exact, r.SecondOrder, r.Conflict, r.Certificate, r.Ray = nlp.Unsolved, "", false, false, nil, nil, nil
	} else if stuck {
		if wrong := p.WrongDerivative(r.X); wrong != nil {
			r.addReason(fmt.Sprintf("the derivatives are wrong: near this point, %v", wrong))
		}
	}
	r.addReason(note)
	r.Evaluations = Evaluations(p.Counts())
	return err
}

func (r *Result) addReason(reason string) {
	if r.Reason != "" && reason != "" {
		r.Reason += "; "
	}
	r.Reason += reason
}
