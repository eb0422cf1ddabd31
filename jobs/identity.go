package jobs

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"

	"skipless/internal/fault"
)

// identity returns what the results up to and including a stage rest on: the
// resolved settings, with fingerprints in place of paths so that a folder can be
// moved, and without the settings that cannot change a result.
func (p *plan) identity(stages int) map[string]string {
	file := p.file
	file.Stages, file.Survey, file.Noise = file.Stages[:min(stages, len(file.Stages))], nil, nil
	identity := file.Settings()
	for _, key := range []string{"output", "model.truth", "model.mask", "solver.memory", "data.files", "data.geometry", "source.file"} {
		delete(identity, key)
	}
	maps.DeleteFunc(identity, func(key, _ string) bool { return strings.HasSuffix(key, ".name") })
	identity[fingerprintPrefix+"the gathers or their geometry"] = p.data.Fingerprint
	identity[fingerprintPrefix+"the start model"] = fingerprint(p.earth.start)
	identity[fingerprintPrefix+"the fixed nodes"] = fingerprint(p.earth.freedom)
	if p.file.Source.File != "" {
		identity[fingerprintPrefix+"the wavelet"] = fingerprint(p.wavelets.Data)
	}
	for key, value := range p.given {
		if strings.HasPrefix(key, recipePrefix) { // The resolved job has only its outcome.
			identity[key] = value
		}
	}
	p.identifyNetwork(identity, file.Stages)
	return identity
}

const (
	fingerprintPrefix = "contents of "
	recipePrefix      = "recipe."
)

func fingerprint(values []float32) string {
	digest := sha256.New()
	for part := range slices.Chunk(values, 1<<16) {
		_ = binary.Write(digest, binary.LittleEndian, part) // A hash takes any bytes.
	}
	return fmt.Sprintf("%x", digest.Sum(nil)[:8])
}

// checkResumable refuses a checkpoint that the job could not have led to. The
// stage in hand may change when it ends, and later stages may change freely.
func (p *plan) checkResumable(s *state) error {
	then, now := maps.Clone(s.Identity), p.identity(s.Stage)
	for _, key := range []string{"iterations", "tolerance", "target"} {
		key = fmt.Sprintf("stage %d.%s", s.Stage, key)
		delete(then, key)
		delete(now, key)
	}
	var changes []string
	if s.Stage > len(p.stages) {
		changes = append(changes, fmt.Sprintf("the run is in stage %d, but the job now has %d", s.Stage, len(p.stages)))
		then, now = nil, nil
	} else if limit := *p.stages[s.Stage-1].Iterations; limit < s.Iteration {
		changes = append(changes, fmt.Sprintf("stage %d.iterations is %d, but %d are done", s.Stage, limit, s.Iteration))
	}
	keys := slices.AppendSeq(slices.Collect(maps.Keys(then)), maps.Keys(now))
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		switch what, isFingerprint := strings.CutPrefix(key, fingerprintPrefix); {
		case then[key] == now[key]:
		case then[key] == "" && p.given[key] == "" && !isFingerprint: // The default of a key that a later release added.
		case isFingerprint:
			changes = append(changes, what+" changed")
		default:
			changes = append(changes, fmt.Sprintf("%s changed from %s to %s", key, cmp.Or(then[key], "unset"), cmp.Or(now[key], "unset")))
		}
	}
	if len(changes) == 0 && len(s.velocity) != p.earth.grid.Cells() {
		changes = append(changes, "the grid changed")
	}
	if len(changes) == 0 {
		return nil
	}
	const most = 8
	if len(changes) > most {
		changes = append(changes[:most], fmt.Sprintf("and %d more", len(changes)-most))
	}
	return fault.Input("%s: cannot resume from the checkpoint in %s: %s. Undo the change, choose another output folder, or pass --fresh to set the old results aside and start over",
		p.file.Path, p.output(), strings.Join(changes, "; "))
}
