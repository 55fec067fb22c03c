package main

import (
	"bytes"
	"encoding/json"
	"testing"

	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/nlp"
)

// The file was saved by `sqp solve hs71 --out`. It stands for those that users
// have stored, so it is never written again.
func TestFormat1StillOpens(t *testing.T) {
	stored := fileText(t, "testdata/format1.json")
	inFolder(t, map[string]string{"stored.json": stored})

	out, _ := sqp(t, 0, "solve hs71 --warm-start stored.json --json")
	if r := decode[jsondoc.Result](t, out); r.Status != nlp.Optimal || r.Iterations != 0 {
		t.Errorf("the stored solution is %v after %d iterations, want optimal at once", r.Status, r.Iterations)
	}

	var again bytes.Buffer
	result := decode[jsondoc.Result](t, stored)
	if err := jsondoc.Write(&again, &result); err != nil {
		t.Fatal(err)
	}
	fields := decode[map[string]json.RawMessage](t, again.String())
	for name, want := range decode[map[string]json.RawMessage](t, stored) {
		if !bytes.Equal(fields[name], want) {
			t.Errorf("field %q came back as %s, want %s", name, fields[name], want)
		}
	}
}
