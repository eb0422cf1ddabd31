package runlog

import "slices"

// batch is the events that one call of Hold keeps back.
type batch struct{ events [][]byte }

// Hold keeps later events back, except from a terminal, until release is called. That
// also lets out the events of earlier holds, and none of later ones.
func (l *Log) Hold() (release func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	mine := new(batch)
	l.held = append(l.held, mine)
	return func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		count := slices.Index(l.held, mine) + 1
		for _, b := range l.held[:count] {
			for _, event := range b.events {
				l.emit(event)
			}
		}
		l.held = slices.Delete(l.held, 0, count)
	}
}

// DropHeld forgets the events that are held, and ends every hold.
func (l *Log) DropHeld() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.held = nil
}
