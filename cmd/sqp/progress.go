package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/sqpkit/sqpkit/cutest/sweep"
)

// progress follows a sweep: with a bar on a terminal, and otherwise, as in a
// batch job's log, with a line for each problem.
type progress struct {
	w                   io.Writer
	bar                 *progressbar.ProgressBar
	done, solved, total int
}

func newProgress(w io.Writer, total int) *progress {
	return &progress{w: w, total: total, bar: newBar(w, total, true)}
}

// newBar returns a progress bar if w is a terminal, and otherwise nil. It shows at once, or
// else from its first advance.
func newBar(w io.Writer, total int, atOnce bool) *progressbar.ProgressBar {
	if f, ok := w.(*os.File); !ok || !term.IsTerminal(int(f.Fd())) || total == 0 {
		return nil
	}
	return progressbar.NewOptions(total, progressbar.OptionSetWriter(w), progressbar.OptionShowCount(),
		progressbar.OptionSetRenderBlankState(atOnce), progressbar.OptionSetWidth(30), progressbar.OptionClearOnFinish())
}

// advance counts a case, whose row is nil if it was not selected.
func (p *progress) advance(row *sweep.Row) {
	if p.done++; row != nil && row.Solved {
		p.solved++
	}
	switch {
	case p.bar != nil:
		p.bar.Describe(fmt.Sprintf("%d solved", p.solved))
		_ = p.bar.Add(1) // as in printf
	case row != nil:
		printf(p.w, "%d/%d %s\n", p.done, p.total, strings.Join(strings.Fields(fmt.Sprint(row.Problem, " ", row.Params, " ", row.Status, " ", row.Message)), " "))
	}
}

func (p *progress) finish() {
	if p.bar != nil {
		_ = p.bar.Clear() // as in printf
	}
}
