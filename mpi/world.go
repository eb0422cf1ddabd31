package mpi

import (
	"errors"
	"runtime"
	"time"
	"unsafe"

	"skipless/internal/machine"
)

const (
	// pieceBytes keeps counts far inside MPI's 32-bit integers, and bounds the
	// scratch memory that a library takes for a reduction in place.
	pieceBytes = 64 << 20
	// blockingBytes is the size from which the blocking collectives are used.
	// They are the ones that vendors tune, but they spin, which is very slow
	// when ranks outnumber cores.
	blockingBytes = 8 << 20
)

// The tags keep apart the messages of aborts, of Exchange and of Transfer.
const (
	noticeTag = iota + 1
	exchangeTag
	transferTag
)

// world is MPI_COMM_WORLD with Go types. One thread uses it.
type world struct {
	lib                   *library
	rank, size, localSize int
	crowded               bool // this node has more ranks than CPUs
}

// request is an MPI_Request of either family.
type request = uintptr

func joinWorld(l launch) (*world, error) {
	restoreSignals := saveSignalHandlers()
	defer restoreSignals()
	if err := setBeforeLoading(); err != nil {
		return nil, err
	}
	lib, err := findLibrary(l)
	if err != nil {
		return nil, err
	}
	if err := setDefaults(intelDefaults(l, lib.version)); err != nil {
		return nil, err
	}
	restoreSignals() // Initialising can take seconds, and a signal may come meanwhile.
	var provided, rank, size, localSize int32
	if err := lib.call("MPI_Init_thread", 0, 0, lib.threadFunneled, uintptr(unsafe.Pointer(&provided))); err != nil {
		return nil, err
	}
	var node uintptr
	if err := errors.Join(
		lib.call("MPI_Comm_rank", lib.world, uintptr(unsafe.Pointer(&rank))),
		lib.call("MPI_Comm_size", lib.world, uintptr(unsafe.Pointer(&size))),
		lib.call("MPI_Comm_split_type", lib.world, lib.splitShared, 0, lib.infoNull, uintptr(unsafe.Pointer(&node))),
		lib.call("MPI_Comm_size", node, uintptr(unsafe.Pointer(&localSize))),
		lib.call("MPI_Comm_free", uintptr(unsafe.Pointer(&node))),
		lib.call("MPI_Comm_set_errhandler", lib.world, lib.errorsReturn),
	); err != nil {
		return nil, err
	}
	if err := l.checkJoined(lib.identity, int(size)); err != nil {
		_ = lib.call("MPI_Finalize") // The mismatch is the error to report.
		return nil, err
	}
	return &world{lib: lib, rank: int(rank), size: int(size), localSize: int(localSize), crowded: machine.Outnumbered(int(localSize))}, nil
}

// test reports whether a request is complete. It also lets the library make progress.
func (w *world) test(r *request) (bool, error) {
	var complete int32
	err := w.lib.call("MPI_Test", uintptr(unsafe.Pointer(r)), uintptr(unsafe.Pointer(&complete)), w.lib.statusIgnore)
	return complete != 0, err
}

// The pauses between two looks at a request. A pause is a share of the time waited so
// far, so that lateness stays a small part of any wait.
const (
	pauseParts   = 16
	longestPause = 2 * time.Millisecond
	// busyPause keeps data moving in a library that moves it only while it is called.
	// A request that takes longer than busyTime is more likely waiting for a rank that is held up.
	busyPause, busyTime = 50 * time.Microsecond, time.Second
)

// pause sleeps for at most that long. Where ranks outnumber CPUs it always sleeps
// long, since every look then takes a CPU from a rank that has work.
func (w *world) pause(waited, most time.Duration) {
	if w.crowded {
		w.lib.pause(min(max(waited/pauseParts, longestPause/4), listenInterval))
		return
	}
	w.lib.pause(min(waited/pauseParts, most))
}

// doze waits for a request that other ranks may be far from joining, and calls
// meanwhile between polls.
func (w *world) doze(r *request, meanwhile func() error) error {
	for start := time.Now(); ; {
		// A library may advance a collective by only one step a call.
		for range 4 {
			if complete, err := w.test(r); complete || err != nil {
				return err
			}
		}
		if err := meanwhile(); err != nil {
			return err
		}
		w.pause(time.Since(start), longestPause)
	}
}

// finish waits for a request that every rank is already working on.
func (w *world) finish(r *request) error {
	for start := time.Now(); ; {
		if complete, err := w.test(r); complete || err != nil {
			return err
		}
		if waited := time.Since(start); waited < busyTime {
			w.pause(waited, busyPause)
		} else {
			w.pause(waited, longestPause)
		}
	}
}

// startReduce begins a reduction in place. The caller keeps values alive until it ends.
func (w *world) startReduce(values []int64, operator uintptr) (*request, error) {
	r := new(request)
	return r, w.lib.call("MPI_Iallreduce", w.lib.inPlace, uintptr(unsafe.Pointer(&values[0])), uintptr(len(values)),
		w.lib.int64Type, operator, w.lib.world, uintptr(unsafe.Pointer(r)))
}

func (w *world) reduce(values []int64, operator uintptr) error {
	defer runtime.KeepAlive(values)
	for len(values) >= blockingBytes/8 {
		count := min(len(values), pieceBytes/8)
		if err := w.lib.call("MPI_Allreduce", w.lib.inPlace, uintptr(unsafe.Pointer(&values[0])), uintptr(count),
			w.lib.int64Type, operator, w.lib.world); err != nil {
			return err
		}
		values = values[count:]
	}
	if len(values) == 0 {
		return nil
	}
	r, err := w.startReduce(values, operator)
	if err != nil {
		return err
	}
	return w.finish(r)
}

// broadcast fills data, which has the same length on every rank, from root's.
func (w *world) broadcast(data []byte, root int) error {
	defer runtime.KeepAlive(data)
	for len(data) >= blockingBytes {
		count := min(len(data), pieceBytes)
		if err := w.lib.call("MPI_Bcast", uintptr(unsafe.Pointer(&data[0])), uintptr(count),
			w.lib.byteType, uintptr(root), w.lib.world); err != nil {
			return err
		}
		data = data[count:]
	}
	if len(data) == 0 {
		return nil
	}
	r := new(request)
	if err := w.lib.call("MPI_Ibcast", uintptr(unsafe.Pointer(&data[0])), uintptr(len(data)),
		w.lib.byteType, uintptr(root), w.lib.world, uintptr(unsafe.Pointer(r))); err != nil {
		return err
	}
	return w.finish(r)
}

func (w *world) barrier(meanwhile func() error) error {
	r := new(request)
	if err := w.lib.call("MPI_Ibarrier", w.lib.world, uintptr(unsafe.Pointer(r))); err != nil {
		return err
	}
	return w.doze(r, meanwhile)
}

// exchangeNotices begins this rank's part in spreading word of an abort: one
// empty message to each rank 1, 2, 4, ... ahead, and one from each as far
// behind. Word reaches everyone in log2(size) hops, and the traffic is the same
// whether one rank fails or all do.
func (w *world) exchangeNotices() ([]*request, error) {
	var requests []*request
	for distance := 1; distance < w.size; distance *= 2 {
		send, receive := new(request), new(request)
		ahead, behind := (w.rank+distance)%w.size, (w.rank-distance+w.size)%w.size
		if err := errors.Join(
			w.lib.call("MPI_Isend", 0, 0, w.lib.byteType, uintptr(ahead), noticeTag, w.lib.world, uintptr(unsafe.Pointer(send))),
			w.lib.call("MPI_Irecv", 0, 0, w.lib.byteType, uintptr(behind), noticeTag, w.lib.world, uintptr(unsafe.Pointer(receive))),
		); err != nil {
			return nil, err
		}
		requests = append(requests, send, receive)
	}
	return requests, nil
}

func (w *world) noticeWaiting() (bool, error) {
	var waiting int32
	err := w.lib.call("MPI_Iprobe", w.lib.anySource, noticeTag, w.lib.world, uintptr(unsafe.Pointer(&waiting)), w.lib.statusIgnore)
	return waiting != 0, err
}
