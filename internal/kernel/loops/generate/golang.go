package main

import (
	"fmt"
	"strings"
)

// writeGo writes a loop in plain Go. Each neighbour of each array is a slice as
// long as the row, so the inner loop checks no bounds.
func writeGo(name, arguments string, l *loop) string {
	var slices, body strings.Builder
	declared := map[string]bool{}
	cell := func(v *value) string {
		p := v.parameter
		variable, moved := strings.ToLower(p.name[:1])+p.name[1:], "0"
		if v.count != 0 {
			direction := "X"
			moved = fmt.Sprint(v.count)
			if v.stride != alongX {
				direction, moved = v.stride.name, moved+"*a."+v.stride.name
			}
			variable += direction + strings.Replace(fmt.Sprint(v.count), "-", "Back", 1)
		}
		memory := "memory"
		if p.kind == halvesKind {
			memory = "kernel.AsHalves(memory)"
		}
		if !declared[variable] {
			declared[variable] = true
			fmt.Fprintf(&slices, "%s := row(%s, a.%s, z, %s, a.Width)\n", variable, memory, p.name, moved)
		}
		return variable + "[x]"
	}

	text, isSum := map[*value]string{}, map[*value]bool{}
	grouped := func(v *value) string {
		if isSum[v] {
			return "(" + text[v] + ")"
		}
		return text[v]
	}
	for i, v := range l.values {
		p := v.parameter
		switch v.operator {
		case opPrefetch:
			continue
		case opScalar:
			text[v] = "a." + p.name
			if p.length > 0 {
				text[v] += fmt.Sprintf("[%d]", v.count)
			}
			continue
		case opLoad:
			switch p.kind {
			case rowsKind:
				text[v] = fmt.Sprint(strings.ToLower(p.name[:1]), p.name[1:], v.count)
				fmt.Fprintf(&slices, "%s := row(memory, a.%s, z, %d, 1)[0]\n", text[v], p.name, v.count)
				continue
			case halvesKind:
				text[v] = cell(v) + ".Float()"
			default:
				text[v] = cell(v)
			}
		case opAdd:
			text[v], isSum[v] = text[v.a]+" + "+grouped(v.b), true
		case opSubtract:
			text[v], isSum[v] = text[v.a]+" - "+grouped(v.b), true
		case opMultiply:
			text[v] = grouped(v.a) + " * " + grouped(v.b)
		case opStore:
			if p.kind == halvesKind {
				fmt.Fprintf(&body, "%s = kernel.ToHalf(%s)\n", cell(v), text[v.a])
			} else {
				fmt.Fprintf(&body, "%s = %s\n", cell(v), text[v.a])
			}
			continue
		}
		const longLine = 90
		if v.uses > 1 || v.readsEarly() || len(text[v]) > longLine {
			fmt.Fprintf(&body, "v%d := %s\n", i, text[v])
			text[v], isSum[v] = fmt.Sprint("v", i), false
		}
	}
	return fmt.Sprintf("\nfunc %s(memory []float32, a %s) {\nfor z := range a.Rows {\n%sfor x := range a.Width {\n%s}\n}\n}\n", name, arguments, &slices, &body)
}
