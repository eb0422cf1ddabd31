package doctest

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"testing"
)

var publicPackages = []string{"skipless/jobs", "skipless/misfits", "skipless/solver", "skipless/segy", "skipless/mpi", "skipless/slurm"}

// loadPublic reads the compiler's own account of the public packages.
var loadPublic = sync.OnceValues(func() (packages []*types.Package, err error) {
	for _, path := range publicPackages {
		pkg, err := importer.ForCompiler(token.NewFileSet(), "gc", openExportData).Import(path)
		if err != nil {
			return nil, err
		}
		packages = append(packages, pkg)
	}
	return packages, nil
})

func openExportData(path string) (io.ReadCloser, error) {
	file, err := exec.Command("go", "list", "-export", "-f", "{{.Export}}", path).Output()
	if err != nil {
		return nil, fmt.Errorf("go list %s: %w", path, err)
	}
	return os.Open(strings.TrimSpace(string(file)))
}

// goNames lists what another module can use, a line each. An internal type that
// has a public alias is public too, and appears under that name.
func goNames(t *testing.T) (lines []string) {
	packages, err := loadPublic()
	if err != nil {
		t.Fatal(err)
	}
	aliases := map[string]string{}
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			object := pkg.Scope().Lookup(name)
			if !object.Exported() {
				continue
			}
			if alias, ok := object.Type().(*types.Alias); ok && alias.Obj() == object {
				aliases[typeName(types.Unalias(alias))] = pkg.Name() + "." + name
			}
			lines = append(lines, describe(pkg.Name()+"."+name, object)...)
		}
	}
	for i, line := range lines {
		lines[i] = internalType.ReplaceAllStringFunc(line, func(name string) string {
			if alias, ok := aliases[name]; ok {
				return alias
			}
			return name
		})
	}
	return lines
}

var internalType = regexp.MustCompile(`internal/[\w/]+\.\w+`)

func TestEveryTypeInThePublicAPICanBeNamedFromAnotherModule(t *testing.T) {
	unexported := regexp.MustCompile(`\b(jobs|misfits|solver|segy|mpi|slurm)\.[a-z]`)
	for _, line := range goNames(t) {
		if internalType.MatchString(line) || unexported.MatchString(line) {
			t.Errorf("unexport this, or give its type a public name: %s", line)
		}
	}
}

func describe(name string, object types.Object) []string {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprintf("go const %s %s = %s", name, typeName(object.Type()), object.Val())}
	case *types.Func:
		return []string{"go func " + name + signature(object.Signature())}
	case *types.TypeName:
		return describeType(name, types.Unalias(object.Type()))
	default:
		return []string{"go var " + name + " " + typeName(object.Type())}
	}
}

func describeType(name string, named types.Type) (lines []string) {
	switch t := named.Underlying().(type) {
	case *types.Interface:
		// One line, since a new method would break every user's implementation.
		var methods []string
		for method := range t.Methods() {
			methods = append(methods, method.Name()+signature(method.Signature()))
		}
		return []string{fmt.Sprintf("go type %s interface { %s }", name, strings.Join(methods, "; "))}
	case *types.Struct:
		lines = append(lines, "go type "+name+" struct")
		for i := range t.NumFields() {
			if field := t.Field(i); field.Exported() {
				tag := regexp.MustCompile(`json:"\w+`).FindString(t.Tag(i))
				lines = append(lines, strings.TrimSpace(fmt.Sprintf("go field %s.%s %s %s", name, field.Name(), typeName(field.Type()), strings.Replace(tag, `"`, "", 1))))
			}
		}
	default:
		lines = append(lines, "go type "+name+" "+typeName(t))
	}
	byValue := types.NewMethodSet(named)
	for selection := range types.NewMethodSet(types.NewPointer(named)).Methods() {
		if method := selection.Obj().(*types.Func); method.Exported() {
			receiver := name
			if byValue.Lookup(nil, method.Name()) == nil {
				receiver = "(*" + name + ")"
			}
			lines = append(lines, "go method "+receiver+"."+method.Name()+signature(method.Signature()))
		}
	}
	return lines
}

// signature leaves out the names of parameters, which are free to change.
func signature(s *types.Signature) string {
	list := func(tuple *types.Tuple) (names []string) {
		for v := range tuple.Variables() {
			names = append(names, typeName(v.Type()))
		}
		return names
	}
	in, out := list(s.Params()), list(s.Results())
	if s.Variadic() {
		in[len(in)-1] = strings.Replace(in[len(in)-1], "[]", "...", 1)
	}
	results := strings.Join(out, ", ")
	if len(out) > 1 {
		results = "(" + results + ")"
	}
	return strings.TrimSpace("(" + strings.Join(in, ", ") + ") " + results)
}

func typeName(t types.Type) string {
	if s, ok := t.(*types.Signature); ok {
		return "func" + signature(s)
	}
	return types.TypeString(t, func(pkg *types.Package) string { return strings.TrimPrefix(pkg.Path(), "skipless/") })
}
