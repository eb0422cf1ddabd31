package report

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"skipless/internal/testutil/testenv"
)

// browser is a headless Chromium, driven through its debugging pipe. It opens no
// port and resolves no name.
type browser struct {
	*testing.T
	commands *os.File
	replies  *bufio.Reader
	session  string
	sent     int
	// complaints are the open page's exceptions, errors and requests for other files.
	complaints []string
	page       string
}

type message struct {
	ID     int
	Method string
	Params json.RawMessage
	Result json.RawMessage
	Error  json.RawMessage
}

type object = map[string]any

func newBrowser(t *testing.T) *browser {
	t.Helper()
	chromium := testenv.Program(t, "chromium", "chromium")
	theirCommands, commands, err := os.Pipe()
	must(t, err)
	replies, theirReplies, err := os.Pipe()
	must(t, err)
	// Chromium's helpers may still write to the profile after it has gone, which t.TempDir would call a failure.
	profile, err := os.MkdirTemp("", "chromium") //nolint:usetesting // See above.
	must(t, err)
	cmd := exec.Command(chromium, "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile, "--no-sandbox", "--no-first-run", "--hide-scrollbars",
		"--disable-gpu", "--disable-dev-shm-usage", "--disable-background-networking", "--disable-component-update", "--disable-extensions",
		"--host-resolver-rules=MAP * ~NOTFOUND", "about:blank")
	cmd.ExtraFiles = []*os.File{theirCommands, theirReplies}
	must(t, cmd.Start())
	_, _ = theirCommands.Close(), theirReplies.Close()
	t.Cleanup(func() {
		_ = commands.Close() // Chromium ends with its pipe.
		defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		_, _, _ = cmd.Wait(), replies.Close(), os.RemoveAll(profile)
	})
	must(t, replies.SetReadDeadline(time.Now().Add(5*time.Minute)))

	b := &browser{T: t, commands: commands, replies: bufio.NewReader(replies)}
	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	for _, domain := range []string{"Page", "Runtime", "Log", "Network"} {
		b.call(domain+".enable", nil, nil)
	}
	return b
}

func (b *browser) next() (m message) {
	b.Helper()
	text, err := b.replies.ReadBytes(0)
	must(b, err)
	must(b, json.Unmarshal(text[:len(text)-1], &m))
	switch m.Method {
	case "Runtime.exceptionThrown", "Log.entryAdded", "Page.javascriptDialogOpening":
		// The tests' own reading of pixels draws a hint on speed.
		if !bytes.Contains(m.Params, []byte("willReadFrequently")) {
			b.complaints = append(b.complaints, string(m.Params))
		}
	case "Network.requestWillBeSent":
		var sent struct{ Request struct{ URL string } }
		must(b, json.Unmarshal(m.Params, &sent))
		if sent.Request.URL != b.page {
			b.complaints = append(b.complaints, "it asks for "+sent.Request.URL)
		}
	}
	return m
}

func (b *browser) send(method string, params object) {
	b.Helper()
	b.sent++
	command := object{"id": b.sent, "method": method, "params": params}
	if b.session != "" {
		command["sessionId"] = b.session
	}
	text, err := json.Marshal(command)
	must(b, err)
	_, err = b.commands.Write(append(text, 0))
	must(b, err)
}

func (b *browser) call(method string, params object, result any) {
	b.Helper()
	b.send(method, params)
	m := b.next()
	for m.ID != b.sent {
		m = b.next()
	}
	if m.Error != nil {
		b.Fatalf("%s: %s", method, m.Error)
	}
	if result != nil {
		must(b, json.Unmarshal(m.Result, result))
	}
}

// eval returns the value of an expression in the page, as text.
func (b *browser) eval(format string, args ...any) string {
	b.Helper()
	var reply struct {
		Result           struct{ Value string }
		ExceptionDetails json.RawMessage
	}
	expression := fmt.Sprintf(format, args...)
	b.call("Runtime.evaluate", object{"expression": "(async () => String(await (" + expression + ")))()", "awaitPromise": true}, &reply)
	if reply.ExceptionDetails != nil {
		b.Fatalf("%s: %s", expression, reply.ExceptionDetails)
	}
	return reply.Result.Value
}

// resize sets the window's width, and waits for the page to follow.
func (b *browser) resize(width int) {
	b.Helper()
	b.call("Emulation.setDeviceMetricsOverride", object{"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": false}, nil)
	b.eval("(async () => { for (let i = 0; i < 3; i++) await new Promise(requestAnimationFrame); })()")
}

// open loads the report of a folder from another, where it has no neighbours.
func (b *browser) open(r *run) {
	b.Helper()
	path := filepath.Join(b.TempDir(), FileName)
	must(b, os.WriteFile(path, []byte(r.html()), 0o666))
	b.page, b.complaints = "file://"+path, nil
	b.send("Page.navigate", object{"url": b.page})
	for m := b.next(); m.Method != "Page.loadEventFired"; {
		m = b.next()
	}
	b.expect("document.body.dataset.drawn", "true")
}

// expect checks an expression, and that the page has done nothing wrong so far.
func (b *browser) expect(expression, want string) {
	b.Helper()
	if got := b.eval("%s", expression); got != want {
		b.Errorf("%s is %q, want %q", expression, got, want)
	}
	for _, complaint := range b.complaints {
		b.Errorf("the page: %.600s", complaint)
	}
	b.complaints = nil
}

// press sends a key to an element.
func (b *browser) press(selector, key string, code int) {
	b.Helper()
	b.eval("document.querySelector(%q).focus()", selector)
	for _, kind := range []string{"rawKeyDown", "keyUp"} {
		b.call("Input.dispatchKeyEvent", object{"type": kind, "key": key, "windowsVirtualKeyCode": code}, nil)
	}
}

// point moves the mouse to fractions of an element's width and height, and may click.
func (b *browser) point(selector string, across, down float64, click bool) {
	b.Helper()
	var x, y float64
	_, err := fmt.Sscanf(b.eval(`(e => { e.scrollIntoView({block: "center"}); const r = e.getBoundingClientRect(); return [r.x + %g * r.width, r.y + %g * r.height]; })(document.querySelector(%q))`,
		across, down, selector), "%g,%g", &x, &y)
	must(b, err)
	b.call("Input.dispatchMouseEvent", object{"type": "mouseMoved", "x": x, "y": y}, nil)
	for _, kind := range []string{"mousePressed", "mouseReleased"} {
		if click {
			b.call("Input.dispatchMouseEvent", object{"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1}, nil)
		}
	}
}

// keepScreenshot saves the whole page in the folder that SKIPLESS_TEST_PICTURES names, if any.
func (b *browser) keepScreenshot(name string) {
	b.Helper()
	dir := os.Getenv("SKIPLESS_TEST_PICTURES")
	if dir == "" {
		return
	}
	b.eval("scrollTo(0, 0)")
	var shot struct{ Data string }
	b.call("Page.captureScreenshot", object{"captureBeyondViewport": true}, &shot)
	picture, err := base64.StdEncoding.DecodeString(shot.Data)
	must(b, err)
	must(b, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o666))
}
