package main

import (
	"fmt"
	"testing"
)

func TestListLinesAsPeopleTypeThem(t *testing.T) {
	for _, c := range []struct{ line, want string }{
		{"a.sif N=6 M=2", "a.sif [N=6 M=2]"},
		{"a.sif N = 6\tM= 2", "a.sif [N=6 M=2]"},
		{"a.sif N=6, M=2", "a.sif [N=6 M=2]"},
		{"a.sif N=6,M=2", "a.sif [N=6 M=2]"},
		{"a.sif\u00a0N=6", "a.sif [N=6]"},
		{"a.sif N=6 # or N=60", "a.sif [N=6]"},
		{"# first\n\n  a.sif #", "a.sif []"},
		{"plant #2.qps", "plant #2.qps []"},
		{"N=6.qps", "N=6.qps []"},
		{`"my plant.sif" N=6`, "my plant.sif [N=6]"},
	} {
		inFolder(t, map[string]string{"list": c.line + "\n"})
		cases, err := readList("list")
		if err != nil || len(cases) != 1 {
			t.Fatalf("%q gives %v, %v; want one case", c.line, cases, err)
		}
		if got := fmt.Sprint(cases[0].Source, " ", cases[0].Params); got != c.want {
			t.Errorf("%q is read as %s, want %s", c.line, got, c.want)
		}
	}
}

func TestListRefusesMalformedParameters(t *testing.T) {
	for _, param := range []string{"N=1,000", "N=", "N= M=2", "N=ten"} {
		inFolder(t, map[string]string{"list": "hs71\na.sif " + param + "\n"})
		_, err := readList("list")
		mustContain(t, fmt.Sprint(err), "list:2:", param)
	}
}
