package mpi

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"
	"unsafe"
)

// Message is data for one other rank, or room for data from one. The messages
// between two ranks are matched in order, and both must give each the same length.
type Message struct {
	Rank int
	Data []byte
}

// Exchange is a collective in which each rank sends and receives its own
// messages, which may be none. It returns when this rank's have gone and come.
func (c *Comm) Exchange(send, receive []Message) error {
	if err := c.checkPeers(send, receive); err != nil {
		c.Abort(1, err.Error())
	}
	return c.run(&call{operation: exchange, send: send, receive: receive})
}

// Transfer is like Exchange, but involves only the ranks that it names, each in
// a Transfer of its own. It runs beside the collectives, from any goroutine, and
// still works after an abort, so that state can be saved then. It must return
// before Close is called.
func (c *Comm) Transfer(send, receive []Message) error {
	if err := c.checkPeers(send, receive); err != nil || len(send)+len(receive) == 0 {
		return err
	}
	t := &transfer{send: send, receive: receive, done: make(chan struct{})}
	c.transfers <- t
	<-t.done
	return nil
}

func (c *Comm) checkPeers(send, receive []Message) error {
	for _, m := range slices.Concat(send, receive) {
		if m.Rank < 0 || m.Rank >= c.size || m.Rank == c.rank {
			return fmt.Errorf("mpi: rank %d of %d has a message for or from rank %d", c.rank, c.size, m.Rank)
		}
	}
	return nil
}

// post begins to send or receive messages, with that MPI function. The caller keeps
// their data alive until the requests are complete.
func (w *world) post(function string, messages []Message, tag uintptr) (requests []*request, err error) {
	for _, m := range messages {
		for piece := range slices.Chunk(m.Data, pieceBytes) {
			r := new(request)
			if err := w.lib.call(function, uintptr(unsafe.Pointer(&piece[0])), uintptr(len(piece)), w.lib.byteType,
				uintptr(m.Rank), tag, w.lib.world, uintptr(unsafe.Pointer(r))); err != nil {
				return nil, err
			}
			requests = append(requests, r)
		}
	}
	return requests, nil
}

func (w *world) exchange(send, receive []Message) error {
	defer runtime.KeepAlive(send)
	defer runtime.KeepAlive(receive)
	coming, err := w.post("MPI_Irecv", receive, exchangeTag)
	if err != nil {
		return err
	}
	going, err := w.post("MPI_Isend", send, exchangeTag)
	for _, r := range append(coming, going...) {
		if err == nil {
			err = w.finish(r)
		}
	}
	return err
}

const (
	// transferInterval is how often a rank that is computing moves its transfers on.
	transferInterval = 2 * time.Millisecond
	// transferPatience bounds a transfer after an abort, when its peer may be stuck.
	// It allows for a peer that first writes tens of gigabytes.
	transferPatience = 10 * time.Minute
)

// transfer is a call of Transfer on the MPI thread.
type transfer struct {
	send, receive []Message
	requests      []*request // those that are not yet complete
	began         time.Time
	done          chan struct{}
}

// begin posts a transfer. Its sends are synchronous, so that a thousand ranks cannot
// fill the memory of one that is not ready for them.
func (s *server) begin(t *transfer) error {
	coming, err := s.world.post("MPI_Irecv", t.receive, transferTag)
	if err != nil {
		return err
	}
	going, err := s.world.post("MPI_Issend", t.send, transferTag)
	t.requests, t.began = append(coming, going...), time.Now()
	s.transfers = append(s.transfers, t)
	return err
}

// moveTransfers begins a transfer that is waiting, and ends those that are complete.
func (s *server) moveTransfers() error {
	select {
	case t := <-s.comm.transfers:
		if err := s.begin(t); err != nil {
			return err
		}
	default:
	}
	for _, t := range s.transfers {
		for len(t.requests) > 0 {
			complete, err := s.world.test(t.requests[0])
			if err != nil {
				return err
			}
			if !complete {
				break
			}
			t.requests = t.requests[1:]
		}
		if len(t.requests) == 0 {
			close(t.done)
		} else if s.agreed != nil && time.Since(t.began) > transferPatience {
			return errors.New("another rank did not take part in saving the state")
		}
	}
	s.transfers = slices.DeleteFunc(s.transfers, func(t *transfer) bool { return len(t.requests) == 0 })
	return nil
}
