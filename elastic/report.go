package elastic

import (
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// reportPoint stores the point, its multipliers and its working set in dst. z must
// be up to date.
func reportPoint(dst *qp.Result, it *iterate) {
	n := it.n
	dst.X, dst.Z = vec.Resize(dst.X, n), vec.Zeros(dst.Z, n)
	dst.Y = append(dst.Y[:0], it.mult[n:]...)
	dst.Working.X = append(dst.Working.X[:0], it.side[:n]...)
	dst.Working.C = append(dst.Working.C[:0], it.side[n:]...)
	for j, side := range it.side[:n] {
		dst.X[j] = vec.Clamp(it.value[j], it.lower[j], it.upper[j])
		if side != qp.Free {
			lo, hi := multiplierRange(it, j)
			dst.X[j], dst.Z[j] = it.bound(j, side), vec.Clamp(it.mult[j], lo, hi)
		}
	}
	for i := range it.m {
		switch k := n + i; {
		case it.relaxed[k] && it.soft(k) && !it.quadratic(k):
			dst.Working.C[i] = qp.Free
		case it.equality(k):
			dst.Working.C[i] = qp.Lower
		}
	}
}

// reportStatus stores the termination status and its proof in dst, which has the
// point. The verifier decides whether that is optimal.
func reportStatus(dst *qp.Result, status nlp.Status, proofs *certificates, settings *qp.Settings) {
	if dst.Status = status; status == nlp.Optimal || status == nlp.Stalled {
		dst.Status = proofs.verifier.Grade(dst, settings)
	} else {
		proofs.verifier.Measure(dst)
	}
	dst.Exact = status == nlp.Optimal && dst.Status != nlp.Stalled
	dst.Certificate, dst.Ray = dst.Certificate[:0], dst.Ray[:0]
	switch status {
	case nlp.Infeasible:
		dst.Certificate = append(dst.Certificate, proofs.farkas...)
	case nlp.Unbounded:
		dst.Ray = append(dst.Ray, proofs.ray...)
	}
}
