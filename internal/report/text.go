package report

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"skipless/internal/machine"
	"skipless/internal/report/record"
	"skipless/internal/rundir"
	"skipless/internal/rundir/runlog"
	"skipless/internal/textfile/words"
	"skipless/internal/version"
)

// The most text that the page holds, in bytes and in lines.
const (
	shortText  = 100
	reasonText = 400
	longText   = 1000
	causeText  = 4000 // of a failure, which may quote another program
	jobText    = 50_000
	mostLines  = 40
)

// text is all that the page says in words. page.html lays it out.
type text struct {
	Title string
	verdict
	Warnings, Notes []string
	Wells           []shownWell
	Stages          stageTable
	Times           timeTable
	Facts, Files    []fact
	Ranks           []rank
	Job             string
}

type fact struct{ Name, Value string }

type rank struct {
	Rank, Threads         int
	Host, Kernel, Waiting string
}

func textOf(f *folder) text {
	dir, err := filepath.Abs(f.dir)
	if err != nil {
		dir = f.dir
	}
	t := text{
		Title: cut(filepath.Join(filepath.Base(filepath.Dir(dir)), filepath.Base(dir)), shortText), verdict: verdictOf(f),
		Warnings: listed(f.warnings), Stages: stageTableOf(f), Times: timeTableOf(f.history),
		Facts: factsOf(f.launch), Files: listFiles(f.dir), Ranks: ranksOf(f.launch, f.history.Status().Waiting), Job: cut(string(f.resolved), jobText),
	}
	if f.resolved == nil {
		f.note("The folder does not hold %s.", rundir.Resolved)
	}
	t.Notes = listed(f.notes)
	return t
}

func factsOf(launch *runlog.Launch) (facts []fact) {
	start := launch.Start
	add := func(name, value string) {
		if value != "" {
			facts = append(facts, fact{name, cut(value, longText)})
		}
	}
	add("Command", "skipless "+start.Command+" "+start.Job)
	add("Run by", "Skipless "+cmp.Or(start.Version, "of a version that the log does not give"))
	add("Page by", "Skipless "+version.String())
	add("Started", when(start.Time))
	add("Last event", when(launch.Last.Time))
	add("Survey", words.Count(start.Shots, "shot")+", "+words.Count(start.Traces, "trace"))
	add("Model", nodes(start.Shape))
	add("MPI", start.MPI)
	add("Slurm job", start.JobID)
	if peak := launch.Last.PeakMemory; peak > 0 {
		add("Peak memory", machine.FormatBytes(peak)+" on rank 0")
	}
	return facts
}

func ranksOf(launch *runlog.Launch, waiting []float64) (ranks []rank) {
	for _, e := range record.Thin(launch.Ranks, mostLines) {
		r := rank{Rank: e.Rank, Threads: e.Threads, Host: cut(e.Host, shortText), Kernel: cut(e.Kernel, shortText)}
		if len(waiting) == len(launch.Ranks) && e.Rank >= 0 && e.Rank < len(waiting) {
			r.Waiting = percent(waiting[e.Rank])
		}
		ranks = append(ranks, r)
	}
	return ranks
}

// listFiles lists the folder, with the numbered files of one kind on one line.
func listFiles(dir string) (files []fact) {
	entries, _ := os.ReadDir(dir) // The log has been read from it.
	type kind struct {
		name  string
		files int
		bytes int64
	}
	var kinds []*kind
	byPattern := map[string]*kind{}
	for _, entry := range entries {
		name := entry.Name()
		info, err := entry.Info()
		if err != nil || entry.IsDir() || name[0] == '.' || strings.HasPrefix(name, FileName) || strings.HasSuffix(name, ".partial") {
			continue
		}
		pattern := numbers.ReplaceAllString(name, "$1-*")
		if byPattern[pattern] == nil {
			byPattern[pattern] = &kind{name: name}
			kinds = append(kinds, byPattern[pattern])
		}
		k := byPattern[pattern]
		k.files, k.bytes = k.files+1, k.bytes+info.Size()
		if k.files > 1 {
			k.name = fmt.Sprintf("%s (%d)", pattern, k.files)
		}
	}
	for _, k := range kinds[:min(len(kinds), mostLines)] {
		files = append(files, fact{cut(k.name, shortText), machine.FormatBytes(k.bytes)})
	}
	return files
}

var numbers = regexp.MustCompile(`^(stage|checkpoint)-\d+`)

// listed returns the first lines of a list, and counts the rest.
func listed(lines []string) (kept []string) {
	for _, line := range lines[:min(len(lines), mostLines)] {
		kept = append(kept, cut(line, longText))
	}
	if more := len(lines) - len(kept); more > 0 {
		kept = append(kept, fmt.Sprintf("… and %d more.", more))
	}
	return kept
}

// cut returns valid text of about that many bytes at most.
func cut(s string, bytes int) string {
	if len(s) > bytes {
		s = strings.ToValidUTF8(s[:bytes], "") + "…"
	}
	return strings.ToValidUTF8(s, "?")
}

func percent(fraction float64) string { return fmt.Sprintf("%.1f %%", 100*fraction) }

func nodes(shape []int) string {
	if len(shape) == 0 || len(shape) > 3 {
		return ""
	}
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", " × ") + " nodes"
}

func when(stamp string) string {
	at, err := time.Parse(time.RFC3339, stamp)
	if err != nil {
		return "an unknown time"
	}
	return at.UTC().Format("2006-01-02 15:04:05 UTC")
}

func duration(seconds float64) string {
	switch whole := int(min(seconds, 1e9) + 0.5); {
	case seconds < 1:
		return fmt.Sprintf("%.2f s", seconds)
	case seconds < 60:
		return fmt.Sprintf("%.1f s", seconds)
	case whole < 3600:
		return fmt.Sprintf("%d min %d s", whole/60, whole%60)
	default:
		return fmt.Sprintf("%d h %d min", whole/3600, whole/60%60)
	}
}
