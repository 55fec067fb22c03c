package cutest_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/sqpkit/sqpkit/cutest"
	"github.com/sqpkit/sqpkit/nlp"
)

func TestSIFEncodings(t *testing.T) {
	clean, err := os.ReadFile("../internal/format/sif/testdata/tour.SIF")
	if err != nil {
		t.Fatal(err)
	}
	text := strings.ReplaceAll("* Problème\n"+string(clean), "\n", "\r\n")
	for name, e := range map[string]encoding.Encoding{
		"bom.sif":    unicode.UTF8BOM,
		"utf16.SIF":  unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"latin1.txt": charmap.ISO8859_1,
	} {
		data, err := e.NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		p, err := cutest.Parse(name, data, nlp.Param{Name: "WEIGHT", Value: 5})
		if err != nil {
			t.Fatal(err)
		}
		if f, _ := p.Objective(p.Spec().Start); f != 12.5 || p.Classification != "OOR2-AN-V-3" {
			t.Errorf("%s: got objective %v and classification %q", name, f, p.Classification)
		}
	}
}

// BenchmarkSIF times one evaluation of everything that an iteration needs.
func BenchmarkSIF(b *testing.B) {
	folder := os.Getenv("SQPKIT_DATA")
	if folder == "" {
		b.Skip("SQPKIT_DATA is not set")
	}
	for _, c := range []struct {
		name   string
		params []nlp.Param
	}{
		{"HS71", nil},
		{"ACOPP30", nil},
		{"CRAGGLVY", []nlp.Param{{Name: "M", Value: 2499}}},
		{"DRCAVTY1", []nlp.Param{{Name: "M", Value: 100}}},
		{"HARKERP2", []nlp.Param{{Name: "N", Value: 1000}}},
		{"MSQRTALS", []nlp.Param{{Name: "P", Value: 32}}},
	} {
		b.Run(c.name, func(b *testing.B) {
			p, err := cutest.Open(filepath.Join(folder, "cutest", c.name+".SIF"), c.params...)
			if err != nil {
				b.Fatal(err)
			}
			s := p.Spec()
			n, m := s.Dims()
			x, g, rows, w := slices.Clone(s.Start), make([]float64, n), make([]float64, m), slices.Repeat([]float64{1}, m)
			evaluate := func() {
				x[0] += 1e-9
				_, _ = p.Objective(x)
				_, _ = p.Constraints(rows, x), p.Gradient(g, x)
				_, _ = p.Jacobian(x)
				_, _ = p.Hessian(x, 1, w)
			}
			evaluate() // finds the patterns
			b.ReportAllocs()
			for b.Loop() {
				evaluate()
			}
		})
	}
}
