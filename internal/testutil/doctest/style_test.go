package doctest

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"testing"
)

// An assignment in the header of an if is easily read past. Only declarations,
// whose scope ends with the if, and the check of a call's error may stand there.
func TestNoIfHeaderHidesAnAssignment(t *testing.T) {
	positions := token.NewFileSet()
	for _, path := range files(t, ".go") {
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			if statement, ok := node.(*ast.IfStmt); ok && hidesAssignment(statement) {
				t.Errorf("%s:%d: move the assignment to a line of its own, before the if", relative(t, path), positions.Position(node.Pos()).Line)
			}
		}
	}
}

func hidesAssignment(statement *ast.IfStmt) bool {
	assignment, ok := statement.Init.(*ast.AssignStmt)
	if !ok {
		return statement.Init != nil
	}
	checksError := types.ExprString(assignment.Lhs[len(assignment.Lhs)-1]) == "err" && types.ExprString(statement.Cond) == "err != nil"
	return assignment.Tok != token.DEFINE && !checksError
}
