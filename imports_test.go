package sqpkit

import (
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/sqpkit/sqpkit/"

// below lists the public packages that each may link, besides nlp. It may also
// link whatever those may.
var below = map[string][]string{
	"nlp":              nil,
	"kktsolve":         nil,
	"kktsolve/kkttest": {"kktsolve"},
	"schur":            {"kktsolve"},
	"qp":               nil,
	"qp/dual":          {"qp"},
	"qp/online":        {"qp"},
	"qp/interior":      {"qp", "kktsolve"},
	"elastic":          {"qp", "schur"},
	"qp/auto":          {"elastic", "qp/dual", "qp/interior", "qp/online"},
	"filter":           nil,
	"framework":        {"filter", "qp/auto"},
	"model":            {"kktsolve"},
	"cutest":           {"kktsolve"},
	"ampl":             {"qp", "kktsolve"},
	"fit":              {"framework"},
	"gonumopt":         {"framework"},
	"multistart":       {"framework"},
	"sensitivity":      {"framework"},
	"ocp":              {"framework"},
	"problems":         {"ocp", "model"},
	"cutest/sweep":     {"ampl", "cutest", "problems"},
	"cutest/profile":   {"cutest/sweep"},
}

// libraries are the other modules that the public packages may link. The rest of
// go.mod serves the command, plots and tests.
var libraries = []string{"go.uber.org/zap", "golang.org/x/sys", "golang.org/x/text", "gonum.org/v1/gonum"}

func TestImportsRunOneWay(t *testing.T) {
	imports := readImports(t)
	for pkg := range imports {
		if _, listed := below[pkg]; public(pkg) && !listed {
			t.Errorf("%s has no place in the layers", pkg)
		}
	}
	for pkg := range below {
		allowed := reach(below, pkg)
		for _, linked := range reach(imports, pkg) {
			if _, own := imports[linked]; own && public(linked) && linked != "nlp" && !slices.Contains(allowed, linked) {
				t.Errorf("%s links %s, which is not below it", pkg, linked)
			}
		}
	}
}

func TestSolversLinkNothingOfTheCommand(t *testing.T) {
	imports := readImports(t)
	for pkg := range below {
		allowed := libraries
		if pkg == "cutest/profile" {
			allowed = append(slices.Clone(libraries), "gonum.org/v1/plot")
		}
		for _, linked := range reach(imports, pkg) {
			host, _, _ := strings.Cut(linked, "/")
			if strings.Contains(host, ".") && !within(linked, allowed...) {
				t.Errorf("%s links %s", pkg, linked)
			}
		}
	}
}

// readImports returns what each folder imports on any platform, tests aside.
// The module's own packages go by their folders.
func readImports(t *testing.T) map[string][]string {
	t.Helper()
	imports := map[string][]string{}
	err := filepath.WalkDir(".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.ImportsOnly)
		if err != nil || file.Name.Name == "main" {
			return err
		}
		pkg := path.Dir(filepath.ToSlash(name))
		list := imports[pkg]
		for _, spec := range file.Imports {
			list = append(list, strings.TrimPrefix(strings.Trim(spec.Path.Value, `"`), module))
		}
		imports[pkg] = list
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return imports
}

// reach returns the nodes that graph leads to from start, itself included.
func reach(graph map[string][]string, start string) []string {
	found := []string{start}
	for k := 0; k < len(found); k++ {
		for _, next := range graph[found[k]] {
			if !slices.Contains(found, next) {
				found = append(found, next)
			}
		}
	}
	return found
}

func public(pkg string) bool {
	return pkg != "." && !within(pkg, "bench", "examples") && !slices.Contains(strings.Split(pkg, "/"), "internal")
}

func within(pkg string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return strings.HasPrefix(pkg+"/", root+"/") })
}
