package fakegithub

import (
	"crypto/sha256"
	"image"
	"image/color"
	"image/png"
	"net/http"
)

func (s *Server) serveAvatar(w http.ResponseWriter, r *http.Request) {
	writeIdenticon(w, r.PathValue("id"))
}

func serveFavicon(w http.ResponseWriter, _ *http.Request) {
	writeIdenticon(w, "stand-in")
}

// writeIdenticon draws a mirrored five-by-five pattern that depends on seed alone.
func writeIdenticon(w http.ResponseWriter, seed string) {
	const cell, cells, margin = 20, 5, 10
	sum := sha256.Sum256([]byte(seed))
	img := image.NewPaletted(image.Rect(0, 0, cells*cell+2*margin, cells*cell+2*margin), color.Palette{
		color.Gray{Y: 0xf0},
		color.RGBA{R: 40 + sum[29]%160, G: 40 + sum[30]%160, B: 40 + sum[31]%160, A: 0xff},
	})
	for y := range cells * cell {
		for x := range cells * cell {
			column := min(x/cell, cells-1-x/cell)
			img.SetColorIndex(margin+x, margin+y, sum[y/cell*cells+column]&1)
		}
	}
	w.Header().Set("Content-Type", "image/png")
	w.Header().Set("Cache-Control", "max-age=300")
	if err := png.Encode(w, img); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
	}
}
