package ipopt

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// The levels of print_level from which each part of the log appears.
const (
	StatusLevel  = 1
	SummaryLevel = 3
	TableLevel   = 5
)

// Log writes a solve in the layout that tools parse. They take any line that begins with a
// number for a row of the table, and want one row for the start and one for each iteration.
type Log struct {
	W     io.Writer
	Level int
	// Every is the number of iterations from one row to the next.
	Every int

	rows int    // printed so far
	next int    // the least index that has not been seen
	held string // the latest row, if Every has kept it back
}

func (l *Log) printf(level int, format string, args ...any) {
	if l.Level >= level {
		_, _ = fmt.Fprintf(l.W, format, args...) // failing to is no reason to stop a solve
	}
}

// Text prints whole lines for people, and keeps them from passing for rows.
func (l *Log) Text(text string) {
	for line := range strings.Lines(text) {
		if rest := strings.TrimSpace(line); rest != "" && '0' <= rest[0] && rest[0] <= '9' {
			line = "> " + rest + "\n"
		}
		l.printf(SummaryLevel, "%s", line)
	}
}

// Start prints the row of a QP's start, which its solver does not show.
func (l *Log) Start(p *Problem) {
	if l.Level < TableLevel {
		return
	}
	n, m := p.spec.Dims()
	x, y, z := p.spec.Start, make([]float64, m), make([]float64, n)
	if p.Start != nil {
		x, y, z = p.Start.X, p.Start.Y, p.Start.Z
	}
	f, _ := p.Problem.Objective(x) // a polynomial is defined everywhere
	l.Iterate(&framework.Iteration{Objective: f, Residuals: p.absolute(x, y, z)})
}

// Iterate prints an iterate's row, unless its index has had one.
func (l *Log) Iterate(it *framework.Iteration) {
	if it.Index < l.next || l.Level < TableLevel {
		return
	}
	l.next = it.Index + 1
	phase := ' '
	if it.Step == framework.RestorationStep {
		phase = 'r'
	}
	l.held = fmt.Sprintf("%4d%c %14.7e %8.2e %8.2e %5s %8.2e %5s %8.2e %8.2e %3d\n", it.Index, phase, it.Objective,
		it.Residuals.Primal, it.Residuals.Dual, logarithm(it.Barrier), it.StepNorm, logarithm(it.Shift), it.StepLength, it.StepLength, it.Trials)
	if it.Index%max(1, l.Every) == 0 {
		l.flush()
	}
}

func logarithm(v float64) string {
	if v <= 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f", math.Log10(v))
}

// flush prints the row that is held, under a heading if one is due.
func (l *Log) flush() {
	const rowsPerHeading = 10
	if l.rows%rowsPerHeading == 0 {
		l.printf(TableLevel, "iter       objective   inf_pr   inf_du lg(mu)   ||d|| lg(rg) alpha_du alpha_pr ls\n")
	}
	l.printf(TableLevel, "%s", l.held)
	l.rows, l.held = l.rows+1, ""
}

// Finish prints the counts, the residuals, the times and the status. Tools find the last row
// two lines above the first of them.
func (l *Log) Finish(r *Result) {
	if l.held != "" || l.rows == 0 {
		l.flush()
	}
	l.printf(SummaryLevel, "\nNumber of Iterations....: %d\n\n%49s%25s\n", r.Iterations, "(scaled)", "(unscaled)")
	for _, line := range []struct {
		label              string
		relative, absolute float64
	}{
		{"Objective...............", r.Objective, r.Objective},
		{"Dual infeasibility......", r.Residuals.Dual, r.Absolute.Dual},
		{"Constraint violation....", r.Residuals.Primal, r.Absolute.Primal},
		{"Complementarity.........", r.Residuals.Complementarity, r.Absolute.Complementarity},
		{"Overall NLP error.......", r.Residuals.Max(), r.Absolute.Max()},
	} {
		l.printf(SummaryLevel, "%s: %24.16e %24.16e\n", line.label, line.relative, line.absolute)
	}
	l.printf(SummaryLevel, "\n")
	for _, line := range []struct {
		what  string
		count int
	}{
		{"objective function", r.Evaluations.Objective}, {"objective gradient", r.Evaluations.Gradient},
		{"constraint", r.Evaluations.Constraints}, {"constraint Jacobian", r.Evaluations.Jacobian},
		{"Lagrangian Hessian", r.Evaluations.Hessian},
	} {
		l.printf(SummaryLevel, "%-53s= %d\n", "Number of "+line.what+" evaluations", line.count)
	}
	// Of the forms that these two lines have had, every parser knows this one.
	l.printf(SummaryLevel, "%-53s= %10.6f\n", "Total CPU secs in IPOPT (w/o function evaluations)", r.Solving.Seconds())
	l.printf(SummaryLevel, "%-53s= %10.6f\n", "Total CPU secs in NLP function evaluations", r.Evaluating.Seconds())
	l.printf(StatusLevel, "\nEXIT: %s\n", exit(r.Result))
}

// exit returns the phrase by which scripts know a status.
func exit(r *framework.Result) string {
	switch r.Status {
	case nlp.Optimal:
		return "Optimal Solution Found."
	case nlp.Acceptable:
		return "Solved To Acceptable Level."
	case nlp.IterationLimit:
		return "Maximum Number of Iterations Exceeded."
	}
	return strings.TrimSuffix(r.Status.String()+": "+r.Reason, ": ")
}
