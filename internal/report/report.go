// Package report turns an output folder into one HTML page that needs no
// other file and no network.
//
// The words of the page are written here, through html/template. Its pictures
// are drawn by its own script from packed arrays, so that writing a page costs
// milliseconds, and a picture can follow the slider and the window's width.
// Everything on it has a bound, and the bounds add up to under 10 MB.
package report

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"sync"
)

// FileName is the report's name in an output folder.
const FileName = "report.html"

var (
	//go:embed page/page.html
	markup string
	//go:embed page/page.css
	style string
	//go:embed page/*.js
	scripts embed.FS

	layout = sync.OnceValue(func() *template.Template { return template.Must(template.New(FileName).Parse(markup)) })
)

// scriptOrder lists the parts of the page's script, each using those before it.
var scriptOrder = []string{"chart", "data", "models", "properties", "wells", "migration", "traces", "firstbreaks", "course", "main"}

// Page is a report, ready to be written.
type Page struct {
	text     text
	pictures pictures
}

// Read makes the report of an output folder, in which a run may be at work. Only
// the log must be there. The page says what else was missing or damaged.
func Read(dir string) (*Page, error) {
	f, err := openFolder(dir)
	if err != nil {
		return nil, err
	}
	p := &Page{pictures: picturesOf(f)}
	p.text = textOf(f)
	p.text.Wells = p.pictures.Wells
	return p, nil
}

// Write writes the page as HTML.
func (p *Page) Write(w io.Writer) error {
	script := []byte("'use strict';\n")
	for _, name := range scriptOrder {
		part, err := scripts.ReadFile("page/" + name + ".js")
		if err != nil {
			return err
		}
		script = append(script, part...)
	}
	// A browser drops carriage returns, which a checkout may add, before it checks the digest.
	script = bytes.ReplaceAll(script, []byte("\r"), nil)
	digest := sha256.Sum256(script)
	err := layout().Execute(w, struct {
		text
		// Digest names the one script that the browser may run.
		Digest string
		Style  template.CSS
	}{p.text, base64.StdEncoding.EncodeToString(digest[:]), template.CSS(style)})
	// The megabytes go past the template, which would copy them several times. The
	// encoder escapes every < and &, so no text can end the element that holds it.
	if err == nil {
		_, err = io.WriteString(w, `<script id="data" type="application/json">`)
	}
	if err == nil {
		err = json.NewEncoder(w).Encode(p.pictures)
	}
	if err == nil {
		_, err = fmt.Fprintf(w, "</script>\n<script>%s</script>\n</body>\n</html>\n", script)
	}
	return err
}
