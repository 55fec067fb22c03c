package sweep

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// Table is a CSV file that gains a row at a time. Each row is on disk before
// Append returns, so a sweep that is killed loses only the solves in progress.
type Table struct {
	file *os.File
	rows []Row
}

// OpenTable opens a table to add to it, creating it if need be. It drops a last
// line that a kill has cut short, and leaves alone a file that is not a table.
func OpenTable(path string) (*Table, error) {
	var data []byte
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, textfile.Errorf(path, 0, "a table must be an ordinary file")
	} else if data, err = os.ReadFile(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	head := line(header())
	if !bytes.HasPrefix(data, head) && !bytes.HasPrefix(head, data) {
		return nil, textfile.Errorf(path, 1, "the file exists, but is not a table as a sweep writes it: choose another name")
	}
	data = data[:bytes.LastIndexByte(data, '\n')+1]
	t := new(Table)
	var err error
	if len(data) > 0 {
		if t.rows, err = parseTable(path, string(data)); err != nil {
			return nil, err
		}
	}
	if t.file, err = os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666); err != nil {
		return nil, err
	}
	if err = t.file.Truncate(int64(len(data))); err == nil {
		_, err = t.file.Seek(0, io.SeekEnd)
	}
	if err == nil && len(data) == 0 {
		_, err = t.file.Write(head)
	}
	if err != nil {
		return nil, errors.Join(err, t.file.Close())
	}
	return t, nil
}

// Rows returns the rows so far, merged as by [ReadTables].
func (t *Table) Rows() []Row { return merge(t.rows) }

// Remaining returns the cases for which a solver has no row yet. A canceled solve
// does not count: a scheduler that stops a job signals all its processes at once.
func (t *Table) Remaining(label string, cases []Case) []Case {
	done := map[Key]bool{}
	for _, r := range t.rows {
		if r.Solver == textfile.Printable(label) && string(r.Status) != nlp.Canceled.String() {
			done[r.Key] = true
		}
	}
	return slices.DeleteFunc(slices.Clone(cases), func(c Case) bool { return done[c.Key()] })
}

// Append adds a row.
func (t *Table) Append(r *Row) error {
	t.rows = append(t.rows, *r)
	_, err := t.file.Write(r.line())
	return cmp.Or(err, t.file.Sync())
}

// Close closes the file.
func (t *Table) Close() error { return t.file.Close() }

func header() (columns []string) {
	for _, c := range new(Row).cells() {
		columns = append(columns, c.column)
	}
	return columns
}

func (r *Row) line() []byte {
	var fields []string
	for _, c := range r.cells() {
		fields = append(fields, c.format())
	}
	return line(fields)
}

// line is a CSV record. Fields with a semicolon are quoted too, so that a
// spreadsheet that splits there does not find a formula behind one.
func line(fields []string) []byte {
	for k, field := range fields {
		if strings.ContainsAny(field, `,;"`) {
			fields[k] = `"` + strings.ReplaceAll(field, `"`, `""`) + `"`
		}
	}
	return []byte(strings.Join(fields, ",") + "\n")
}

// ReadTables merges tables, such as those of the shards of a sweep or of several
// solvers. A file may also be several tables joined end to end. Of two rows for
// one solver and case, the later counts.
func ReadTables(paths ...string) ([]Row, error) {
	var all []Row
	for _, path := range paths {
		text, err := textfile.ReadText(path)
		if err != nil {
			return nil, err
		}
		rows, err := parseTable(path, text)
		if err != nil {
			return nil, err
		}
		all = append(all, rows...)
	}
	return merge(all), nil
}

func merge(rows []Row) (merged []Row) {
	type identity struct {
		solver string
		Key
	}
	at := map[identity]int{}
	for _, r := range rows {
		if k, ok := at[identity{r.Solver, r.Key}]; ok {
			merged[k] = r
		} else {
			at[identity{r.Solver, r.Key}], merged = len(merged), append(merged, r)
		}
	}
	return merged
}

// parseTable finds columns by name, and takes the separators that spreadsheets
// save with.
func parseTable(path, text string) (rows []Row, err error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.FieldsPerRecord = -1
	if k := strings.IndexAny(text, ",;\t"); k >= 0 {
		reader.Comma = rune(text[k])
	}
	var heading []string
	for {
		record, err := reader.Read()
		var syntax *csv.ParseError
		switch {
		case errors.Is(err, io.EOF) && heading == nil:
			return nil, textfile.Errorf(path, 0, "the file is empty")
		case errors.Is(err, io.EOF):
			return rows, nil
		case errors.As(err, &syntax):
			return nil, &textfile.Error{File: path, Line: syntax.Line, Err: syntax.Err}
		case err != nil:
			return nil, err
		}
		for k := range record {
			record[k] = strings.TrimSpace(record[k])
		}
		switch {
		case strings.Join(record, "") == "" || slices.EqualFunc(record, heading, strings.EqualFold):
		case heading == nil:
			for _, column := range record {
				heading = append(heading, strings.ToLower(column))
			}
			err = checkHeading(heading)
		default:
			rows = append(rows, Row{})
			err = rows[len(rows)-1].parse(heading, record)
		}
		if err != nil {
			number, _ := reader.FieldPos(0)
			return nil, &textfile.Error{File: path, Line: number, Err: err}
		}
	}
}

func checkHeading(heading []string) error {
	for _, column := range header() {
		if !slices.Contains(heading, column) {
			return fmt.Errorf("the heading has no column %q: this is not a sweep's table", column)
		}
	}
	return nil
}

func (r *Row) parse(heading, record []string) error {
	if len(record) != len(heading) {
		return fmt.Errorf("the row has %d fields, but the heading has %d", len(record), len(heading))
	}
	for _, c := range r.cells() {
		if text := record[slices.Index(heading, c.column)]; !c.parse(text) {
			return fmt.Errorf("column %q cannot hold %s", c.column, textfile.Quote(text))
		}
	}
	return nil
}
