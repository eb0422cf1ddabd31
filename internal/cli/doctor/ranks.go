package doctor

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"skipless/internal/kernel"
	"skipless/internal/machine"
	"skipless/internal/textfile/words"
	"skipless/internal/version"
)

// rank is what a rank finds on its own node.
type rank struct {
	Host, Build                        string
	Threads                            int
	Memory                             int64
	Crowded                            string
	Kernel, KernelError, KernelWarning string
}

func (e *examination) thisRank() rank {
	local := e.comm.LocalSize()
	r := rank{Build: version.String(), Threads: cmp.Or(e.Threads, machine.Threads(local)), Memory: machine.Memory(local), KernelWarning: kernel.Warning()}
	r.Host, _ = os.Hostname() // A node without a name is still checked.
	r.Crowded = machine.Crowded(r.Threads, local)
	if chosen, err := kernel.Select(os.Getenv("SKIPLESS_KERNEL")); err != nil {
		r.KernelError = "SKIPLESS_KERNEL: " + err.Error()
	} else {
		r.Kernel = chosen.Name
	}
	return r
}

// fromEach returns every rank's value, in the order of the ranks.
func fromEach[T any](e *examination, mine T) ([]T, error) {
	encoded, err := json.Marshal(mine)
	if err != nil {
		return nil, err
	}
	values := make([]T, e.comm.Size())
	for root := range values {
		data, err := e.comm.Broadcast(encoded, root)
		if err == nil {
			err = json.Unmarshal(data, &values[root])
		}
		if err != nil {
			return nil, err
		}
	}
	return values, nil
}

func (e *examination) checkLaunch(context.Context) ([]finding, error) {
	launcher, library := e.comm.Launcher(), "none is needed for one rank"
	if launcher == "" {
		launcher = "none; to check several ranks, start this command with mpirun or srun"
	}
	if e.comm.Library() != "" {
		library = e.comm.Library() + ", from " + e.comm.LibraryFile()
	}
	return []finding{{passed, "launcher", launcher}, {passed, "library", library}}, nil
}

func (e *examination) checkRanks(context.Context) ([]finding, error) {
	var err error
	if e.ranks, err = fromEach(e, e.thisRank()); err != nil {
		return nil, err
	}
	return []finding{e.judgeBuilds(), e.judgeThreads(), e.judgeMemory(), e.judgeKernels()}, nil
}

// distinct returns the different texts, other than "", that the ranks give.
func (e *examination) distinct(text func(rank) string) (texts []string) {
	for _, r := range e.ranks {
		if t := text(r); t != "" && !slices.Contains(texts, t) {
			texts = append(texts, t)
		}
	}
	return texts
}

// byHost lists the different texts, each with the nodes that give it, or returns "".
func (e *examination) byHost(text func(rank) string) string {
	texts := e.distinct(text)
	for i, t := range texts {
		texts[i] = fmt.Sprintf("%s (on %s)", t, e.hostsWhere(func(i int) bool { return text(e.ranks[i]) == t }))
	}
	return strings.Join(texts, "; ")
}

func (e *examination) judgeBuilds() finding {
	build := func(r rank) string { return r.Build }
	if len(e.distinct(build)) > 1 {
		return finding{failed, "ranks", "they run different builds, " + e.byHost(build) + ": keep one binary on the shared file system"}
	}
	nodes := len(e.distinct(func(r rank) string { return r.Host }))
	return finding{passed, "ranks", fmt.Sprintf("%d on %s, running skipless %s", len(e.ranks), words.Count(nodes, "node"), e.ranks[0].Build)}
}

func (e *examination) judgeThreads() finding {
	if crowded := e.byHost(func(r rank) string { return r.Crowded }); crowded != "" {
		return finding{warning, "threads", crowded}
	}
	threads := func(r rank) string { return fmt.Sprint(r.Threads, " a rank") }
	if len(e.distinct(threads)) > 1 {
		return finding{warning, "threads", e.byHost(threads) + ": ranks get equal work, so the fewest set the pace; give each as many CPUs, as with --cpus-per-task"}
	}
	return finding{passed, "threads", threads(e.ranks[0])}
}

func (e *examination) judgeMemory() finding {
	// leastMemory is about what the program and a small 2D job take.
	const leastMemory = 128 << 20
	least := slices.MinFunc(e.ranks, func(a, b rank) int { return cmp.Compare(a.Memory, b.Memory) })
	if least.Memory < leastMemory {
		return finding{warning, "memory", fmt.Sprintf("a rank on %s may use only %s: ask for more with --mem, or start fewer ranks", least.Host, machine.FormatBytes(least.Memory))}
	}
	return finding{passed, "memory", machine.FormatBytes(least.Memory) + " a rank"}
}

func (e *examination) judgeKernels() finding {
	if refused := e.byHost(func(r rank) string { return r.KernelError }); refused != "" {
		return finding{failed, "kernel", refused}
	}
	if faulty := e.byHost(func(r rank) string { return r.KernelWarning }); faulty != "" {
		return finding{warning, "kernel", faulty}
	}
	name := func(r rank) string { return r.Kernel }
	if len(e.distinct(name)) > 1 {
		return finding{warning, "kernel", e.byHost(name) + ": the last digits of a result will depend on the nodes; set SKIPLESS_KERNEL to one that all can run"}
	}
	return finding{passed, "kernel", e.ranks[0].Kernel}
}

// checkAllreduce sums numbers that fill all 64 bits, and knows the answer.
func (e *examination) checkAllreduce(context.Context) ([]finding, error) {
	const (
		length = 1 << 20 // long enough for the library's method for large messages
		spread = 0x1e3779b97f4a7c15
	)
	size := int64(e.comm.Size())
	if size == 1 {
		return []finding{{passed, "allreduce", "none is needed for one rank"}}, nil
	}
	values := make([]int64, length)
	term := func(i int) int64 { return int64(i) * spread / (size * size) }
	for i := range values {
		values[i] = term(i) * int64(e.comm.Rank()+1)
	}
	wrong := []int64{0}
	if err := e.comm.Allreduce(wrong); err != nil { // So that all start together.
		return nil, err
	}
	began := time.Now()
	if err := e.comm.Allreduce(values); err != nil {
		return nil, err
	}
	took := time.Since(began)
	for i, sum := range values {
		if sum != term(i)*(size*(size+1)/2) {
			wrong[0]++
		}
	}
	if err := e.comm.Allreduce(wrong); err != nil {
		return nil, err
	}
	if wrong[0] != 0 {
		return []finding{{failed, "allreduce", "a sum over the ranks came out wrong: load another MPI module, and tell the cluster's staff"}}, nil
	}
	return []finding{{passed, "allreduce", fmt.Sprintf("%s summed exactly in %v", machine.FormatBytes(8*length), took.Round(100*time.Microsecond))}}, nil
}
