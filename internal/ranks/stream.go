package ranks

// Stream hands rank 0 a long series of items in order, such as the gathers of a
// file that it writes, while all ranks share the work of making them. Only one
// block of items is held at a time.
type Stream[T any] struct {
	Count int
	// PerRank is how many items of a block fall to each rank. That of rank 0 holds.
	PerRank int
	// Make makes this rank's share of the items that begin at first, and returns
	// the rank that has made each.
	Make func(first int, block []T) (owners []int, err error)
}

// Into calls consume on rank 0, which must ask for every item once and in order.
func (s Stream[T]) Into(t *Team, consume func(item func(i int) (T, error)) error) error {
	length, err := FromLeader(t, func() (int, error) { return s.PerRank * t.Size(), nil })
	if err != nil {
		return err
	}
	var block []T
	var owners []int
	item := func(i int) (item T, err error) {
		if i%length == 0 {
			block = make([]T, min(length, s.Count-i))
			if owners, err = s.Make(i, block); err != nil {
				return item, err
			}
		}
		return FromRank(t, owners[i%length], func() (T, error) { return block[i%length], nil })
	}
	if t.Leads() {
		return consume(item)
	}
	for i := range s.Count {
		if _, err := item(i); err != nil {
			return err
		}
	}
	return nil
}
