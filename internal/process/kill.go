package process

import (
	"fmt"
	"slices"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/survey"
)

// Kill names traces by record and channel number.
type Kill struct {
	Shots    []int    `toml:"shots,omitempty"`
	Channels []int    `toml:"channels,omitempty"`
	Traces   [][2]int `toml:"traces,omitempty"`
}

// Has reports whether a trace is to be left out.
func (k *Kill) Has(shot, channel int) bool {
	return k != nil && (slices.Contains(k.Shots, shot) || slices.Contains(k.Channels, channel) || slices.Contains(k.Traces, [2]int{shot, channel}))
}

// Check refuses a record number that several shots share, since it names none of them.
func (k *Kill) Check(shots []survey.Shot) error {
	if k == nil {
		return nil
	}
	numbers := slices.Clone(k.Shots)
	for _, trace := range k.Traces {
		numbers = append(numbers, trace[0])
	}
	for _, number := range numbers {
		if err := survey.CheckNumber(shots, number); err != nil {
			return fault.Input("kill: %v", err)
		}
	}
	return nil
}

// Warnings says where the lists may not name the traces that were meant, which are then still in use.
func (k *Kill) Warnings(shots []survey.Shot) (warnings []string) {
	if k == nil {
		return nil
	}
	if stray := k.unmatched(shots); len(stray) > 0 {
		warnings = append(warnings, "kill lists what the survey does not have: "+strings.Join(stray, ", ")+"; shots go by record number and channels by bytes 13-16")
	}
	if len(k.Channels)+len(k.Traces) > 0 && slices.ContainsFunc(shots, func(s survey.Shot) bool { return s.ChannelsByPosition }) {
		warnings = append(warnings, "kill names channels, but the headers have no usable channel numbers, so channels count from 1 at the lowest x")
	}
	return warnings
}

// unmatched describes the entries that name no trace of the shots.
func (k *Kill) unmatched(shots []survey.Shot) (entries []string) {
	note := func(entry string, matches func(survey.Shot) bool) {
		if !slices.ContainsFunc(shots, matches) {
			entries = append(entries, entry)
		}
	}
	for _, id := range k.Shots {
		note(fmt.Sprint("shot ", id), func(s survey.Shot) bool { return s.ID == id })
	}
	for _, channel := range k.Channels {
		note(fmt.Sprint("channel ", channel), func(s survey.Shot) bool { return slices.Contains(s.Channels, channel) })
	}
	for _, trace := range k.Traces {
		note(fmt.Sprint("trace ", trace), func(s survey.Shot) bool { return s.ID == trace[0] && slices.Contains(s.Channels, trace[1]) })
	}
	return entries
}
