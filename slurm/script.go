package slurm

import (
	_ "embed"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"
	"time"
	"unicode"

	"skipless/internal/fault"
)

// Batch describes a job whose command exits with 75 when it has stopped at a
// checkpoint, and resumes when it is run again. Empty names are left to the
// cluster's defaults.
type Batch struct {
	Name      string
	Account   string
	Partition string
	QOS       string

	Nodes       int
	Tasks       int // over all nodes
	CPUsPerTask int
	Memory      int64 // bytes a task; 0 for the cluster's default
	Time        time.Duration
	Warning     time.Duration // SIGUSR1 comes this long before the time is up
	MaxRestarts int

	Dir       string   // absolute; the job runs there and appends to slurm-<job id>.out
	Modules   []string // loaded in order
	Variables []string // exported, each as NAME=value
	Plugin    string   // for srun --mpi
	Command   []string
}

//go:embed script.tmpl
var scriptText string

var scriptTemplate = template.Must(template.New("script").Funcs(template.FuncMap{
	"directive": quoteDirective,
	"shell":     quoteShell,
	"time":      formatTime,
}).Parse(scriptText))

// Script returns the batch script. Every name and path in it stays plain text,
// whatever characters it holds.
func (b Batch) Script() (string, error) {
	if err := b.validate(); err != nil {
		return "", err
	}
	const mebibyte = 1 << 20
	tasksPerNode := (b.Tasks + b.Nodes - 1) / b.Nodes
	var script strings.Builder
	err := scriptTemplate.Execute(&script, struct {
		Batch
		Output                    string
		TasksPerNode              int
		Even                      bool
		Mebibytes, WarningSeconds int64
	}{
		b, outputPattern(b.Dir), tasksPerNode, b.Tasks%b.Nodes == 0,
		(b.Memory + mebibyte - 1) / mebibyte * int64(tasksPerNode), int64(b.Warning / time.Second),
	})
	return script.String(), err
}

func (b Batch) validate() error {
	// Slurm's own limit on --signal, and the period at which it looks for signals that are due.
	const longestWarning, earliness = 65535 * time.Second, 30 * time.Second
	switch {
	case b.Nodes < 1 || b.Tasks < 1 || b.CPUsPerTask < 1:
		return fault.Input("nodes (%d), tasks (%d) and CPUs a task (%d) must each be at least 1", b.Nodes, b.Tasks, b.CPUsPerTask)
	case b.Tasks < b.Nodes:
		return fault.Input("%d tasks cannot use %d nodes: ask for more tasks or fewer nodes", b.Tasks, b.Nodes)
	case b.Memory < 0 || b.MaxRestarts < 0:
		return fault.Input("memory and the number of restarts cannot be negative")
	case b.Warning < time.Second || b.Warning > longestWarning:
		return fault.Input("the warning (%v) must be from 1s to %v", b.Warning, longestWarning)
	case max(b.Time, time.Minute) <= b.Warning+earliness || b.Time <= 0:
		return fault.Input("a time limit of %v leaves nothing before the warning, which Slurm may send %v before the end: "+
			"ask for more time or a shorter warning", b.Time, b.Warning+earliness)
	case len(b.Command) == 0:
		return fault.Input("the batch script has no command")
	}
	names := []string{b.Name, b.Account, b.Partition, b.QOS, b.Dir, b.Plugin}
	for _, text := range slices.Concat(names, b.Modules, b.Variables, b.Command) {
		// A line break would end an #SBATCH line, or begin one.
		if strings.ContainsFunc(text, unicode.IsControl) {
			return fault.Input("%q holds a control character, which a batch script cannot carry: rename it", text)
		}
	}
	return nil
}

// outputPattern names the log. Slurm looks for its % patterns in the folder's
// path too, unless that holds a backslash, which turns them all off.
func outputPattern(dir string) string {
	switch {
	case strings.Contains(dir, `\`):
		return filepath.Join(strings.ReplaceAll(dir, `\`, `\\`), "slurm.out")
	case strings.Contains(dir, "%"):
		return filepath.Join(strings.ReplaceAll(dir, "%", "%%"), "slurm-%j.out")
	}
	return "slurm-%j.out"
}

var plainWord = regexp.MustCompile(`^[\w@%+:,./-][\w@%+=:,./-]*$`)

func quoteShell(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// quoteDirective quotes for sbatch, which reads #SBATCH lines itself: it expands
// nothing, and takes a backslash as an escape even inside quotes.
func quoteDirective(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}
