package jobfile

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"skipless/internal/fault"
)

func TestASlipIsNamedWithItsLineAndCure(t *testing.T) {
	lines := []string{
		`output = "run"`, "[model]", "velocity = 1500", "shape = [80, 40]", "spacing = 10.0", "[data]", `files = ["shots.sgy"]`,
		"[source]", "ricker = 10", "[processing]", "", "[[stage]]", "band = [0, 12]", "iterations = 2",
	}
	if _, err := Parse("job.toml", []byte(strings.Join(lines, "\n"))); err != nil {
		t.Fatal(err)
	}
	for _, slip := range []struct {
		line       int
		text, cure string
	}{
		{5, `spacing = "10.0"`, "remove the quotes"},
		{5, `spacing = ['10', '10']`, "remove the quotes"},
		{5, `spacing = "10 m"`, "remove the quotes and the unit"},
		{5, `spacing = 10 m`, "leave units out"},
		{5, `spacing =`, "give the key a value"},
		{3, `velocity = "1500"`, "remove the quotes"},
		{3, `velocity = { top = "1500", bottom = 2500 }`, "remove the quotes"},
		{3, `velocity = { top: 1500, bottom: 2500 }`, "key = value within the braces"},
		{3, `velocity = start.f32`, "put text in quotes"},
		{3, `velocity = "start.f32`, "close the quotes"},
		{4, `shape = (80, 40)`, "a list in brackets"},
		{4, `shape = 80x40`, "a list in brackets"},
		{4, `shape = [80, 40`, "close the bracket"},
		{9, `estimate = "true"`, "true or false; remove the quotes"},
		{9, `ricker = 10 % Hz`, "start a comment with #"},
		{11, `window = { after = "0.1" }`, "takes a number; remove the quotes"},
		{13, `band = [3 Hz, 12 Hz]`, "leave units out"},
		{14, `smoothing = "50"`, "remove the quotes"},
	} {
		changed := slices.Clone(lines)
		changed[slip.line-1] = slip.text
		_, err := Parse("job.toml", []byte(strings.Join(changed, "\n")))
		where := fmt.Sprintf("job.toml:%d: cannot read ", slip.line)
		if !fault.IsInput(err) || !strings.HasPrefix(err.Error(), where) || !strings.Contains(err.Error(), slip.text) || !strings.Contains(err.Error(), slip.cure) {
			t.Errorf("%s gives %v, want %q", slip.text, err, slip.cure)
		}
	}
}

func TestABackslashThatMakesAControlCharacterIsRefused(t *testing.T) {
	if _, err := Parse("job.toml", []byte(`output = "runs\new"`)); !fault.IsInput(err) || !strings.Contains(err.Error(), "write paths with /") {
		t.Errorf("got %v", err)
	}
}

func TestOtherUnitsOfVelocityAreNamed(t *testing.T) {
	for want, values := range map[string][2]float64{
		"km/s; multiply": {1.5, 4.5}, "ft/s": {4921, 15000}, "slowness in s/m": {1.0 / 4500, 1.0 / 1500},
		"slowness in s/km": {1 / 4.5, 1 / 1.5}, "squared slowness": {1 / 4500.0 / 4500, 1 / 1500.0 / 1500}, "air or blank cells": {0, 4500},
	} {
		if err := CheckVelocities(values[0], values[1]); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v gives %v, want %q", values, err, want)
		}
	}
}
