package runlog

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"
)

// terminal prints each event's message, with the progress bar kept below.
type terminal struct {
	out io.Writer
	bar *progressbar.ProgressBar
}

func (t *terminal) print(line []byte) {
	var event struct{ Level, Message string }
	if json.Unmarshal(line, &event) != nil || event.Message == "" {
		return
	}
	if event.Level == "warn" {
		event.Message = "warning: " + event.Message
	}
	if t.bar != nil {
		_ = t.bar.Clear()
		defer func() { _, _ = io.WriteString(t.out, t.bar.String()) }()
	}
	_, _ = fmt.Fprintln(t.out, event.Message)
}

// showBar takes the time left from the caller, who knows that later steps cost
// more than earlier ones.
func (t *terminal) showBar(done, total int, left time.Duration) {
	if total == 0 {
		return
	}
	if t.bar == nil {
		t.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(t.out), progressbar.OptionSetWidth(30),
			progressbar.OptionShowCount(), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd(), progressbar.OptionClearOnFinish())
	}
	t.bar.Describe(left.Round(time.Second).String() + " left")
	_ = t.bar.Set(done)
	if done >= total {
		t.hideBar()
	}
}

func (t *terminal) hideBar() {
	if t.bar != nil {
		_ = t.bar.Clear()
		t.bar = nil
	}
}
