package misfits

import (
	"slices"
	"strings"

	"skipless/internal/fault"
)

// settings reads the options of one method, and keeps the first complaint.
type settings struct {
	table string
	err   error
}

// number returns a setting that must lie in a range, or its default.
func (s *settings) number(key string, setting *float64, fallback, least, most float64) float64 {
	if setting != nil && !(*setting >= least && *setting <= most) && s.err == nil {
		s.err = fault.Input("%s.%s is %g: give a value from %g to %g, or leave it out", s.table, key, *setting, least, most)
	}
	return valueOr(setting, fallback)
}

// count is number for whole numbers.
func (s *settings) count(key string, setting *int, fallback, least, most int) int {
	value := float64(valueOr(setting, fallback))
	return int(s.number(key, &value, 0, float64(least), float64(most)))
}

// seconds returns a duration whose default follows the band; zero stands for that default.
func (s *settings) seconds(key string, setting *float64) float64 {
	const least, most = 1e-9, 100
	if setting != nil && !(*setting >= least && *setting <= most) && s.err == nil {
		s.err = fault.Input("%s.%s is %g: give a time in seconds, above 0 and at most %d, or leave it out to follow the band", s.table, key, *setting, most)
	}
	return valueOr(setting, 0)
}

// choice returns a setting that must be one of some words; the first is its default.
func (s *settings) choice(key, setting string, words ...string) string {
	if setting == "" {
		return words[0]
	}
	if !slices.Contains(words, setting) && s.err == nil {
		s.err = fault.Input("%s.%s is %q: choose one of %s", s.table, key, setting, strings.Join(words, ", "))
	}
	return setting
}

// form reads whether a method is to run as its paper has it, and whether its
// adjoint source is the derivative of its value. Only the published form has an
// adjoint source that is not, so asking for either one brings the other.
func (s *settings) form(form, adjoint string) (published, exact bool) {
	s.choice("form", form, "smooth", "published")
	s.choice("adjoint", adjoint, "exact", "published")
	if form == "smooth" && adjoint == "published" && s.err == nil {
		s.err = fault.Input("%s.adjoint is \"published\", which the smooth form does not have: remove form or adjoint", s.table)
	}
	published = form == "published" || adjoint == "published"
	return published, !published || adjoint == "exact"
}

// smoothOnly refuses a setting of the smooth form beside the published one.
func (s *settings) smoothOnly(published, given bool, keys string) {
	if published && given && s.err == nil {
		s.err = fault.Input("%s: %s have no effect on the published form: remove them, or form and adjoint", s.table, keys)
	}
}
