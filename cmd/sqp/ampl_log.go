package main

import (
	"cmp"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/command/ipopt"
)

// amplLogs are the logs of a -AMPL run: standard output's, and then output_file's if there is one.
type amplLogs struct {
	logs []*ipopt.Log
	file *os.File
}

func openLogs(cmd *cobra.Command, kind logKind, o *ipopt.Output) (*amplLogs, error) {
	if o.Quiet {
		return new(amplLogs), nil
	}
	full := ipopt.TableLevel
	level := *cmp.Or(o.Level, &full)
	switch {
	case kind == noLog:
		level = 0
	case kind != autoLog || o.Level == nil && !standsInForIpopt():
		level = min(level, ipopt.SummaryLevel)
	}
	l := &amplLogs{logs: []*ipopt.Log{{W: cmd.OutOrStdout(), Level: level, Every: o.Every}}}
	if o.File != "" {
		mode := os.O_TRUNC
		if o.Append {
			mode = os.O_APPEND
		}
		var err error
		if l.file, err = os.OpenFile(o.File, os.O_WRONLY|os.O_CREATE|mode, 0o666); err != nil {
			return nil, err
		}
		l.logs = append(l.logs, &ipopt.Log{W: l.file, Level: *cmp.Or(o.FileLevel, &full), Every: o.Every})
	}
	return l, nil
}

func sameFile(a, b string) bool {
	first, _ := os.Stat(a)
	second, err := os.Stat(b)
	return err == nil && os.SameFile(first, second)
}

// follow makes the logs show a solve of p.
func (l *amplLogs) follow(p *ipopt.Problem, s *framework.Settings) {
	spec := p.Spec()
	for _, log := range l.logs {
		if log.Level < ipopt.TableLevel {
			continue
		}
		if isQP(&spec) {
			log.Start(p)
		}
		observe(s, log.Iterate)
	}
}

// text adds what write writes to each log.
func (l *amplLogs) text(write func(io.Writer)) {
	var text strings.Builder
	write(&text)
	for _, log := range l.logs {
		log.Text(text.String())
	}
}

func (l *amplLogs) finish(r *ipopt.Result) {
	for _, log := range l.logs {
		log.Finish(r)
	}
}

func (l *amplLogs) close() {
	if l.file != nil {
		_ = l.file.Close() // as in printf
	}
}
