package e2e

import (
	"context"
	"os"
	"path/filepath"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

// look checks that the page fits a phone. When ORGLATCH_SCREENSHOTS names a
// directory, it also saves the page there: wide and narrow, light and dark.
func (b *tab) look(name string) {
	b.s.T.Helper()
	b.Do(chromedp.EmulateViewport(360, 740))
	b.Await(`innerWidth === 360 && [document.documentElement, ...document.querySelectorAll("dialog, dialog .body")].every((e) => e.scrollWidth <= e.clientWidth)`)
	b.photograph(name + "-narrow")
	b.Do(chromedp.EmulateViewport(1200, 760))
	b.Await("innerWidth === 1200")
	b.photograph(name + "-wide")
}

func (b *tab) photograph(name string) {
	b.s.T.Helper()
	dir := os.Getenv("ORGLATCH_SCREENSHOTS")
	if dir == "" {
		return
	}
	b.Await("[...document.images].every((image) => image.complete)")
	for _, scheme := range []string{"dark", "light"} {
		b.Do(chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
			features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
			if _, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features}); err != nil {
				return err
			}
			picture, err := chromedp.Run(ctx, chromedp.CaptureScreenshot())
			if err != nil {
				return err
			}
			return os.WriteFile(filepath.Join(dir, name+"-"+scheme+".png"), picture, 0o644)
		}))
	}
}
