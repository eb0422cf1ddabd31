package jobfile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// keyTypes maps the dotted name of every key and table to its type.
func keyTypes() map[string]reflect.Type {
	types := map[string]reflect.Type{}
	var visit func(prefix string, t reflect.Type)
	visit = func(prefix string, t reflect.Type) {
		for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
			t = t.Elem()
		}
		if t.Kind() != reflect.Struct {
			return
		}
		for field := range t.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
			switch {
			case field.Anonymous && name == "":
				visit(prefix, field.Type)
			case name != "" && name != "-":
				types[prefix+name] = field.Type
				visit(prefix+name+".", field.Type)
			}
		}
	}
	visit("", reflect.TypeFor[File]())
	return types
}

// unknownKey describes a key that no table has, with the nearest that exists.
func unknownKey(path []string) string {
	table, name := splitKey(strings.ToLower(strings.Join(path, ".")))
	types := keyTypes()
	if _, known := types[table]; !known && table != "" {
		return unknownKey(strings.Split(table, "."))
	}
	var siblings []string
	elsewhere := ""
	for _, key := range slices.Sorted(maps.Keys(types)) {
		switch itsTable, itsName := splitKey(key); {
		case itsTable == table:
			siblings = append(siblings, itsName)
		case itsName == name && elsewhere == "":
			elsewhere = describeTable(itsTable)
		}
	}
	message := fmt.Sprintf("unknown key %.60q %s", name, describeTable(table))
	if len(siblings) == 0 {
		return message + "; see docs/job-file.md"
	}
	nearest := slices.MinFunc(siblings, func(a, b string) int { return editDistance(name, a) - editDistance(name, b) })
	switch distance := editDistance(name, nearest); {
	case elsewhere != "" && distance > 1:
		return message + "; it belongs " + elsewhere
	case distance <= max(2, len(name)/2):
		return fmt.Sprintf("%s; did you mean %q?", message, nearest)
	}
	return message + "; the keys there are " + strings.Join(siblings, ", ")
}

func splitKey(key string) (table, name string) {
	dot := strings.LastIndex(key, ".")
	return key[:max(dot, 0)], key[dot+1:]
}

func describeTable(table string) string {
	switch table {
	case "":
		return "at the top of the file"
	case "stage", "well":
		return "in [[" + table + "]]"
	}
	return "in [" + table + "]"
}

// editDistance is the Levenshtein distance.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// expected says in words what a key takes, or nothing for an unknown key.
func expected(path []string) string {
	t, known := keyTypes()[strings.ToLower(strings.Join(path, "."))]
	if !known {
		return ""
	}
	return describeType(t)
}

func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return describeType(t.Elem())
	case reflect.Slice, reflect.Array:
		return "a list in [brackets], each item " + describeType(t.Elem())
	case reflect.Struct, reflect.Map:
		return "a table"
	case reflect.String:
		return "text in quotes"
	case reflect.Bool:
		return "true or false"
	case reflect.Float32, reflect.Float64:
		return "a number"
	case reflect.Uint, reflect.Uint64:
		return "a whole number, 0 or more"
	default:
		return "a whole number"
	}
}
