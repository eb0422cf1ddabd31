package runlock

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
)

// owner is the content of a claim: enough to tell whether its process lives.
// Version 1 is the only one so far. A claim of another version, or one that
// cannot be read, is judged by its heartbeat alone.
type owner struct {
	Version  int    `json:"version"`
	Host     string `json:"host"`
	PID      int    `json:"pid"`
	Kernel   string `json:"kernel"`  // the boot and the PID namespace in which PID has meaning
	Started  string `json:"started"` // tells the process from a later one with its PID
	Folder   uint64 `json:"folder"`  // the inode, which tells the folder from a copy
	Job      string `json:"job,omitempty"`
	Restarts int    `json:"restarts,omitempty"`
}

const claimVersion = 1

func thisProcess(dir string) owner {
	// Whatever cannot be learned stays empty, and leaves the heartbeat to decide.
	self := owner{Version: claimVersion, PID: os.Getpid(), Job: os.Getenv("SLURM_JOB_ID")}
	self.Host, _ = os.Hostname()
	self.Restarts, _ = strconv.Atoi(os.Getenv("SLURM_RESTART_COUNT"))
	self.Started, _ = processStart(self.PID)
	boot, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	namespace, _ := os.Readlink("/proc/self/ns/pid")
	if len(boot) > 0 && namespace != "" {
		self.Kernel = strings.TrimSpace(string(boot)) + namespace
	}
	if info, err := os.Stat(dir); err == nil {
		if stat, ok := info.Sys().(*syscall.Stat_t); ok {
			self.Folder = stat.Ino
		}
	}
	return self
}

func (o owner) String() string {
	if o.Version != claimVersion {
		return "an unknown process"
	}
	text := fmt.Sprintf("process %d on %s", o.PID, o.Host)
	if o.Job != "" {
		text += ", Slurm job " + o.Job
	}
	return text
}

type verdict int

const (
	unknown verdict = iota
	alive
	dead
)

// judge says what self can tell about o without waiting for a heartbeat.
func (o owner) judge(self owner) verdict {
	if o.Version != claimVersion {
		return unknown
	}
	// A field that either side could not learn is empty, and proves nothing.
	if o.Host == self.Host && o.Kernel == self.Kernel && o.Kernel != "" && o.PID > 0 {
		copied := o.Folder != self.Folder && o.Folder != 0 && self.Folder != 0
		if copied || errors.Is(syscall.Kill(o.PID, 0), syscall.ESRCH) {
			return dead
		}
		switch started, zombie := processStart(o.PID); {
		case zombie:
			return dead
		case started == "" || o.Started == "":
		case started == o.Started:
			return alive
		default:
			return dead
		}
	}
	// Slurm starts a job again only after it has given up the earlier attempt.
	if o.Job != "" && o.Job == self.Job && o.Restarts < self.Restarts {
		return dead
	}
	return unknown
}

// processStart returns when a process began, in clock ticks, or "" where /proc
// does not say.
func processStart(pid int) (ticks string, zombie bool) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return "", false
	}
	// The state is field 3 and the start field 22; field 2 may hold spaces.
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	if len(fields) < 20 {
		return "", false
	}
	return fields[19], fields[0] == "Z"
}
