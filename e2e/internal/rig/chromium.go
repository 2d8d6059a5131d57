package rig

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
)

// Chromium is a real headless browser with one tab. It finds things as a person
// does, by their text, and waits for them.
type Chromium struct {
	// Context is the tab, for chromedp's own functions.
	Context context.Context
	t       testing.TB
}

// chromiums bounds how many run at once: each is several busy processes. A test
// starts only one, or tests could wait for each other for ever.
var chromiums = make(chan struct{}, 3)

// StartChromium starts the program that $CHROMIUM names, or else the one on the
// PATH, with a new profile. All its requests go to proxy, and its events to listen.
func StartChromium(t testing.TB, proxy string, listen func(event any)) *Chromium {
	t.Helper()
	path, err := exec.LookPath(cmp.Or(os.Getenv("CHROMIUM"), "chromium"))
	if err != nil {
		Missing(t, "Chromium (on the PATH, or named by CHROMIUM)")
	}
	// The defaults turn off background networking and sync.
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WindowSize(1280, 900),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // As root it starts in no other way.
		chromedp.ProxyServer(proxy), chromedp.Flag("proxy-bypass-list", "<-loopback>"),
		chromedp.WSURLReadTimeout(patience))

	chromiums <- struct{}{}
	// Not the test's context, which ends before the checks in its clean-up.
	browser, stop := chromedp.NewExecAllocator(context.Background(), options...)
	tab, closeTab := chromedp.NewContext(browser, chromedp.WithListener(listen))
	t.Cleanup(func() {
		closeTab()
		stop()
		<-chromiums
	})
	if err := chromedp.Do(tab); err != nil {
		t.Fatalf("starting %s: %v", path, err)
	}
	return &Chromium{tab, t}
}

// Do runs chromedp actions, and fails the test if one fails.
func (c *Chromium) Do(actions ...chromedp.Action[chromedp.Void]) {
	c.t.Helper()
	ctx, cancel := context.WithTimeout(c.Context, patience)
	defer cancel()
	if err := chromedp.Do(ctx, actions...); err != nil {
		c.t.Fatalf("Chromium: %v", err)
	}
}

func (c *Chromium) evaluate(expression string) (string, error) {
	ctx, cancel := context.WithTimeout(c.Context, patience)
	defer cancel()
	return chromedp.Run(ctx, chromedp.Evaluate[string]("String("+expression+")"))
}

// Eval returns the value of a JavaScript expression as text.
func (c *Chromium) Eval(expression string) string {
	c.t.Helper()
	value, err := c.evaluate(expression)
	if err != nil {
		c.t.Fatalf("evaluating %s: %v", expression, err)
	}
	return value
}

// await evaluates an expression until its value is accepted. An error means "not
// yet", since the tab may be between two pages.
func (c *Chromium) await(what, expression string, accept func(value string) bool) {
	c.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(25 * time.Millisecond) {
		value, err := c.evaluate(expression)
		if err == nil && accept(value) {
			return
		}
		if time.Now().After(deadline) {
			page, _ := c.evaluate(`location.href + "\n" + document.body.innerText`)
			c.t.Fatalf("gave up waiting for %s (last error: %v) at %s", what, err, page)
		}
	}
}

// Await waits until a JavaScript expression is truthy.
func (c *Chromium) Await(expression string) {
	c.t.Helper()
	c.await(expression, "!!("+expression+")", func(value string) bool { return value == "true" })
}

// See waits until the page shows all the texts at once.
func (c *Chromium) See(texts ...string) {
	c.t.Helper()
	c.await(fmt.Sprintf("the texts %q", texts), "document.body.innerText", func(page string) bool {
		return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(page, text) })
	})
}

// SeeNo waits until the page does not show text.
func (c *Chromium) SeeNo(text string) {
	c.t.Helper()
	c.await(fmt.Sprintf("%q to go", text), "document.body.innerText", func(page string) bool { return !strings.Contains(page, text) })
}

// Control returns a JavaScript expression for the visible link, button or field
// whose name, or the first line of it, is name. A modal dialog hides all others.
func Control(name string) string {
	return fmt.Sprintf(`[...(document.querySelector("dialog:modal") ?? document).querySelectorAll("a, button, input, select")].find((e) =>
		e.checkVisibility() && (e.ariaLabel ?? (e.labels?.[0] ?? e).innerText).trim().split("\n")[0] === %q)`, name)
}

// Click clicks a [Control] with the mouse, once it is at rest with nothing over it.
func (c *Chromium) Click(name string) {
	c.t.Helper()
	var at struct{ X, Y float64 }
	var before string
	c.await(fmt.Sprintf("a control named %q", name), `((e) => {
		e.scrollIntoView({block: "nearest"});
		const box = e.getBoundingClientRect(), x = box.x + box.width / 2, y = box.y + box.height / 2;
		return e.contains(document.elementFromPoint(x, y)) ? JSON.stringify({x, y}) : "covered";
	})(`+Control(name)+`)`, func(now string) bool {
		still := now == before
		before = now
		return still && json.Unmarshal([]byte(now), &at) == nil
	})
	c.Do(chromedp.MouseClickXY(at.X, at.Y))
}

// Fill replaces the text of the field with that label.
func (c *Chromium) Fill(label, text string) {
	c.t.Helper()
	c.Await(`((e) => (e.focus(), e.select(), document.activeElement === e))(` + Control(label) + `)`)
	c.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, input.InsertText, input.InsertTextParams{Text: text})
		return err
	}))
}

// Type presses keys, such as those of chromedp's kb package, wherever the focus is.
func (c *Chromium) Type(keys string) {
	c.t.Helper()
	c.Do(chromedp.KeyEvent(keys))
}

// Open loads a page.
func (c *Chromium) Open(url string) {
	c.t.Helper()
	c.Do(chromedp.Navigate(url))
}
