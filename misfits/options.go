package misfits

import (
	"reflect"
	"strings"
)

// Options holds one table of settings for each method that has any, under the
// method's name. A nil table means the method's defaults.
type Options struct {
	CAFWI    *CAFWIOptions    `toml:"cafwi,omitempty"`
	DCFWI    *DCFWIOptions    `toml:"dcfwi,omitempty"`
	Envelope *EnvelopeOptions `toml:"envelope,omitempty"`
	AWI      *AWIOptions      `toml:"awi,omitempty"`
	GSOT     *GSOTOptions     `toml:"gsot,omitempty"`

	DFWI *DFWIOptions `toml:"dfwi,omitempty"`
	TWE  *TWEOptions  `toml:"twe,omitempty"`
}

// strayTable names a table that is set but belongs to a method other than name.
func (o Options) strayTable(name string) string {
	for field, value := range reflect.ValueOf(o).Fields() {
		table, _, _ := strings.Cut(field.Tag.Get("toml"), ",")
		if table != name && !value.IsNil() {
			return table
		}
	}
	return ""
}

// valueOr is the setting if there is one, and otherwise its default.
func valueOr[T any](setting *T, fallback T) T {
	if setting == nil {
		return fallback
	}
	return *setting
}
