package sqpkit

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

// apiRecord has a line for each thing that a user's program may rely on.
const apiRecord = "testdata/api.txt"

var extend = flag.Bool("extend", false, "add new exports to "+apiRecord)

func TestExportsAreKept(t *testing.T) {
	text, err := os.ReadFile(apiRecord)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })
	exported := exports(t)
	for _, line := range promised {
		if !slices.Contains(exported, line) {
			t.Errorf("a promised export is gone or has changed: %s", line)
		}
	}
	if *extend && !t.Failed() {
		if err := os.WriteFile(apiRecord, []byte(strings.Join(exported, "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
		return
	}
	for _, line := range exported {
		if !slices.Contains(promised, line) {
			t.Errorf("a new export; to promise it, run go test . -extend: %s", line)
		}
	}
}

// exports describes the public packages, from the compiler's export data.
func exports(t *testing.T) (lines []string) {
	t.Helper()
	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}
	for pkg := range below {
		args = append(args, module+pkg)
	}
	listing, err := exec.Command("go", args...).Output()
	if err != nil {
		t.Fatalf("go list: %v", err)
	}
	files := map[string]string{}
	for line := range strings.Lines(string(listing)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		files[path] = file
	}
	reader := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) })
	for _, name := range slices.Sorted(maps.Keys(below)) {
		pkg, err := reader.Import(module + name)
		if err != nil {
			t.Fatal(err)
		}
		for _, id := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(id); object.Exported() {
				for _, fact := range describe(object) {
					lines = append(lines, name+"."+id+fact)
				}
			}
		}
	}
	return lines
}

// describe lists what must stay true of an object.
func describe(object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf(" const %s = %v", spell(object.Type()), object.Val())}
	case *types.TypeName:
		return describeType(object.Type())
	}
	return []string{" " + spell(object.Type())}
}

func describeType(named types.Type) (facts []string) {
	switch under := named.Underlying().(type) {
	case *types.Interface: // one line, since a further method would break its implementations
		var methods []string
		for method := range under.Methods() {
			methods = append(methods, method.Name()+" "+spell(method.Type()))
		}
		return []string{" interface { " + strings.Join(methods, "; ") + " }"}
	case *types.Struct:
		facts = append(facts, " struct")
		for field := range under.Fields() {
			if field.Exported() {
				facts = append(facts, "."+field.Name()+" field "+spell(field.Type()))
			}
		}
	default:
		facts = append(facts, " type "+spell(under))
	}
	for method := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		if name := method.Obj().Name(); token.IsExported(name) {
			receiver := " pointer method "
			if types.NewMethodSet(named).Lookup(nil, name) != nil {
				receiver = " method "
			}
			facts = append(facts, "."+name+receiver+spell(method.Type()))
		}
	}
	return facts
}

// spell writes a type without the names of its parameters, which may change.
func spell(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		t = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var list []*types.Var
	for v := range tuple.Variables() {
		list = append(list, types.NewParam(token.NoPos, nil, "", v.Type()))
	}
	return types.NewTuple(list...)
}
