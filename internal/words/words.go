// Package words puts numbers into the sentences of messages.
package words

import "fmt"

// Count gives a number with its noun, which takes an s unless the number is one.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
