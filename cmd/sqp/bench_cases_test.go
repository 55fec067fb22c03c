package main

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/sqpkit/sqpkit/cutest/sweep"
	"github.com/sqpkit/sqpkit/nlp"
)

func TestShardsPartitionTheCases(t *testing.T) {
	cases := []sweep.Case{{Source: "y/c"}, {Source: "z/a"}, {Source: "b"}, {Source: "./b"}, {Source: "b", Params: []nlp.Param{{Name: "N", Value: 1}}}}
	for i, want := range [][]sweep.Case{{cases[1], cases[4]}, {cases[2], cases[0]}} {
		if part, err := shard(cases, i+1, 2); err != nil || !reflect.DeepEqual(part, want) {
			t.Errorf("shard %d is %v, %v", i+1, part, err)
		}
	}
	if _, err := shard(append(cases, sweep.Case{Source: "other/a"}), 1, 1); err == nil {
		t.Error("two files with one name passed")
	}
}

func TestReadList(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "list")
	if err := os.WriteFile(path, []byte("# sizes\r\nmy sets/A.SIF\tN=5 M=2\r\n\r\nhs71"), 0o600); err != nil {
		t.Fatal(err)
	}
	got, err := readList(path)
	if want := []sweep.Case{{Source: filepath.Join(dir, "my sets", "A.SIF"), Params: []nlp.Param{{Name: "N", Value: 5}, {Name: "M", Value: 2}}}, {Source: "hs71"}}; err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}
