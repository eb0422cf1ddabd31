package mpi

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"syscall"
	"testing"
	"time"
	"unsafe"
)

// TestMain turns the test binary into one rank when its first argument is "rank".
func TestMain(m *testing.M) {
	if len(os.Args) > 2 && os.Args[1] == "rank" {
		os.Exit(runRank(scenarios[os.Args[2]]))
	}
	os.Exit(m.Run())
}

func runRank(scenario func(*Comm) error) int {
	c, err := Open()
	if err != nil {
		fmt.Println(err)
		return 2
	}
	seen := scenario(c)
	var aborted *Aborted
	if seen != nil && !errors.As(seen, &aborted) {
		c.Abort(1, seen.Error())
	}
	err = c.Close()
	if aborted != nil && !errors.Is(err, aborted) {
		err = fmt.Errorf("a collective said %w but Close said %w", seen, err)
	}
	fmt.Printf("ended: %v\n", err)
	if errors.As(err, &aborted) {
		return aborted.Code
	}
	return 0
}

var scenarios = map[string]func(*Comm) error{
	"collectives": func(c *Comm) error {
		fmt.Printf("rank %d of %d, %d here, %s\n", c.Rank(), c.Size(), c.LocalSize(), c.Library())
		fmt.Printf("file: %s\nGPU support: %s\n", c.LibraryFile(), os.Getenv("MPICH_GPU_SUPPORT_ENABLED"))
		return errors.Join(checkSums(c), checkBroadcasts(c), checkExchanges(c), checkSignals(), checkWaitingSleeps(c))
	},
	// Rank 0 waits in a collective when it aborts, rank 1 computes, rank 2 is already closing.
	"abort while waiting": func(c *Comm) error {
		switch c.Rank() {
		case 0:
			time.AfterFunc(100*time.Millisecond, func() { c.Abort(75, "signalled") })
			return c.Allreduce([]int64{1})
		case 1:
			for !c.stopped() {
				_ = rand.Float64()
			}
			_, err := c.Broadcast(nil, 0)
			return err
		}
		return nil
	},
	"abort last": func(c *Comm) error {
		if c.Rank() == c.Size()-1 {
			time.Sleep(50 * time.Millisecond)
			c.Abort(2, "bad input")
		}
		return nil
	},
	// Every rank aborts at its own random moment, amid a stream of collectives.
	"abort at random": func(c *Comm) error {
		seed, _ := strconv.ParseUint(os.Args[3], 10, 64)
		delay := rand.New(rand.NewPCG(seed, uint64(c.Rank()))).Int64N(int64(30 * time.Millisecond))
		time.AfterFunc(time.Duration(delay), func() { c.Abort(3, fmt.Sprint("timer ", c.Rank())) })
		for completed := 0; ; completed++ {
			err := c.Allreduce(make([]int64, 100))
			if err == nil {
				_, err = c.Broadcast([]byte("data"), completed%c.Size())
			}
			if err != nil {
				fmt.Printf("completed: %d\n", completed)
				return err
			}
		}
	},
	// Rank 0 takes the others' data while all are in collectives, and again after an abort.
	"transfer beside collectives": func(c *Comm) error {
		during := make(chan error)
		go func() { during <- checkTransfer(c) }()
		err := errors.Join(checkExchanges(c), <-during)
		if err == nil && c.Rank() == 1 {
			c.Abort(75, "signalled")
		}
		for err == nil {
			err = c.Allreduce([]int64{1})
		}
		fmt.Printf("after the abort: %v\n", checkTransfer(c))
		return err
	},
	"past 2 GiB":  checkHuge,
	"out of step": func(c *Comm) error { return c.Allreduce(make([]int64, 1+c.Rank())) },
	"latency": func(c *Comm) error {
		values := make([]int64, 1000)
		var late []time.Duration
		for range 40 {
			if c.Rank() == 0 {
				time.Sleep(50 * time.Millisecond)
			}
			start := time.Now()
			if err := c.Allreduce(values); err != nil {
				return err
			}
			late = append(late, time.Since(start))
		}
		slices.Sort(late)
		if c.Rank() == 0 {
			fmt.Printf("microseconds: %d\n", late[len(late)/2].Microseconds())
		}
		return nil
	},
	"volume": func(c *Comm) error {
		values := make([]int64, 4<<20)
		best := time.Hour
		for range 10 {
			start := time.Now()
			if err := c.Allreduce(values); err != nil {
				return err
			}
			best = min(best, time.Since(start))
		}
		if c.Rank() == 0 {
			fmt.Printf("microseconds: %d\n", best.Microseconds())
		}
		return nil
	},
}

func checkSums(c *Comm) error {
	size := int64(c.Size())
	for _, length := range []int{0, 1, 50_000, blockingBytes/8 + 3} {
		values := make([]int64, length)
		for i := range values {
			values[i] = math.MinInt64/8 + int64(i*c.Rank())
		}
		if err := c.Allreduce(values); err != nil {
			return err
		}
		for i, got := range values {
			if want := size*(math.MinInt64/8) + int64(i)*size*(size-1)/2; got != want {
				return fmt.Errorf("sum %d of %d is %d, want %d", i, length, got, want)
			}
		}
	}
	return nil
}

func checkBroadcasts(c *Comm) error {
	for i, repeats := range []int{0, 1, blockingBytes/3 + 1} {
		root, want, data := i%c.Size(), bytes.Repeat([]byte("abc"), repeats), []byte("ignored")
		if c.Rank() == root {
			data = want
		}
		if got, err := c.Broadcast(data, root); err != nil || !bytes.Equal(got, want) {
			return errors.Join(err, fmt.Errorf("broadcast of %d bytes gave %d other ones", len(want), len(got)))
		}
	}
	return nil
}

// letter is what one rank sends another. Some are empty, and some too long to be sent eagerly.
func letter(from, to int) []byte {
	return bytes.Repeat([]byte{byte(from), byte(to)}, (from+2*to)%3*100_000)
}

func checkLetters(c *Comm, received []Message) error {
	for _, m := range received {
		if !bytes.Equal(m.Data, letter(m.Rank, c.Rank())) {
			return fmt.Errorf("rank %d got other data than rank %d sent", c.Rank(), m.Rank)
		}
	}
	return nil
}

func checkExchanges(c *Comm) error {
	var send, receive []Message
	for other := range c.Size() {
		if other != c.Rank() {
			send = append(send, Message{other, letter(c.Rank(), other)})
			receive = append(receive, Message{other, make([]byte, len(letter(other, c.Rank())))})
		}
	}
	extremes := []int64{int64(c.Rank()), int64(-1 - c.Rank())}
	if err := errors.Join(c.Exchange(send, receive), c.Maximum(extremes)); err != nil {
		return err
	}
	if !slices.Equal(extremes, []int64{int64(c.Size() - 1), -1}) {
		return fmt.Errorf("the maxima are %v", extremes)
	}
	return checkLetters(c, receive)
}

func checkTransfer(c *Comm) error {
	if c.Rank() > 0 {
		return c.Transfer([]Message{{0, letter(c.Rank(), 0)}}, nil)
	}
	var receive []Message
	for other := 1; other < c.Size(); other++ {
		receive = append(receive, Message{other, make([]byte, len(letter(other, 0)))})
	}
	return errors.Join(c.Transfer(nil, receive), checkLetters(c, receive))
}

// checkHuge exchanges more bytes than MPI's 32-bit counts hold.
func checkHuge(c *Comm) error {
	values := make([]int64, 1<<28+3)
	for i := range values {
		values[i] = int64(i + c.Rank())
	}
	if err := c.Allreduce(values); err != nil {
		return err
	}
	for i, got := range values {
		if got != int64(2*i+1) {
			return fmt.Errorf("sum %d is %d", i, got)
		}
	}
	sum := unsafe.Slice((*byte)(unsafe.Pointer(&values[0])), 8*len(values))
	got, err := c.Broadcast(sum, 1)
	if err == nil && !bytes.Equal(got, sum) {
		err = fmt.Errorf("a broadcast of %d bytes gave %d other ones", len(sum), len(got))
	}
	return err
}

var (
	nowhere *int
	signals = make(chan os.Signal, 1)
)

// A program asks for its signals before it opens MPI.
func init() { signal.Notify(signals, syscall.SIGUSR1) }

func checkSignals() (err error) {
	if err := syscall.Kill(os.Getpid(), syscall.SIGUSR1); err != nil {
		return err
	}
	select {
	case <-signals:
	case <-time.After(time.Minute):
		return errors.New("the library took SIGUSR1")
	}
	defer func() { _ = recover() }() // With the library's SIGSEGV handler, the process would crash here.
	return fmt.Errorf("read %d through a nil pointer", *nowhere)
}

func checkWaitingSleeps(c *Comm) error {
	const wait = 400 * time.Millisecond
	used := func() time.Duration {
		var usage syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage)
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	if c.Rank() == 0 {
		time.Sleep(wait)
	}
	before := used()
	err := c.Allreduce([]int64{1})
	if spent := used() - before; err == nil && spent > wait/3 {
		return fmt.Errorf("waiting %v took %v of CPU", wait, spent)
	}
	return err
}
