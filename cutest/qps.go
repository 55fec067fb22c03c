package cutest

import (
	"github.com/sqpkit/sqpkit/internal/format/mps"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

func parseQPS(name, text string, params []nlp.Param) (*Problem, error) {
	if len(params) > 0 {
		return nil, textfile.Errorf(name, 0, "cannot set %s: an MPS or QPS file has no parameters", params[0].Name)
	}
	p, err := mps.Parse(name, text)
	if err != nil {
		return nil, err
	}
	return &Problem{functions: p, Warnings: p.Warnings}, nil
}
