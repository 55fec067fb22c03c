package cutest

import (
	"github.com/sqpkit/sqpkit/internal/format/sif"
	"github.com/sqpkit/sqpkit/nlp"
)

func parseSIF(name, text string, params []nlp.Param) (*Problem, error) {
	values := make(map[string]float64, len(params))
	for _, p := range params {
		values[p.Name] = p.Value
	}
	file, err := sif.Read(name, text, values)
	if err != nil {
		return nil, err
	}
	return &Problem{functions: file.Problem, Classification: file.Classification, Warnings: file.Warnings}, nil
}
