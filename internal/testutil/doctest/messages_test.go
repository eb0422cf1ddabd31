package doctest

import (
	"go/scanner"
	"go/token"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// literals returns the strings in Go source, with those that + joins as one.
func literals(source string) (texts []string) {
	var s scanner.Scanner
	s.Init(token.NewFileSet().AddFile("", -1, len(source)), []byte(source), nil, 0)
	for joined := false; ; {
		switch _, kind, literal := s.Scan(); kind {
		case token.EOF:
			return texts
		case token.STRING:
			text, _ := strconv.Unquote(literal) // It has compiled.
			if !joined {
				texts = append(texts, "")
			}
			texts[len(texts)-1], joined = texts[len(texts)-1]+strings.ReplaceAll(text, "%%", "%"), true
		case token.ADD:
		default:
			joined = false
		}
	}
}

// The tables whose first heading is "Text" quote our own messages.
func TestTroubleshootingQuotesMessagesThatExist(t *testing.T) {
	var messages []string
	for _, path := range productSources(t) {
		if filepath.Ext(path) == ".go" {
			messages = append(messages, literals(read(t, path))...)
		} else {
			messages = append(messages, strings.Split(read(t, path), "\n")...)
		}
	}
	quotes := 0
	for table := range strings.SplitSeq(readPage(t, "troubleshooting.md"), "\n\n") {
		if !strings.HasPrefix(table, "| Text |") {
			continue
		}
		for _, row := range strings.Split(strings.TrimSpace(table), "\n")[2:] {
			spans := codeSpan.FindAllString(strings.Split(row, "|")[1], -1)
			if len(spans) == 0 {
				t.Errorf("this row quotes nothing: %s", row)
			}
			for _, quote := range spans {
				quotes++
				pattern := regexp.MustCompile(strings.ReplaceAll(regexp.QuoteMeta(strings.Trim(quote, "`")), "…", ".+"))
				if !slices.ContainsFunc(messages, pattern.MatchString) {
					t.Errorf("no message holds %s", quote)
				}
			}
		}
	}
	if quotes == 0 {
		t.Error("the page quotes no message")
	}
}
