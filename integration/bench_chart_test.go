package integration

import (
	"fmt"
	"math"
	"strings"
)

// A panel is one link's results.
type panel struct {
	title   string
	results []result
}

// chart draws each contender's time in floors, on a logarithmic scale, as SVG.
func chart(panels []panel) string {
	const (
		width, height = 440, 200
		left, line    = 90, 15
		perDecade     = 110
		least         = 0.1
	)
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="11">`+
		`<rect width="100%%" height="100%%" fill="white"/>`+"\n", 2*width, (len(panels)+1)/2*height)
	length := func(floors float64) float64 { return max(1, perDecade*0.8*math.Log10(floors/least)) }
	for i, p := range panels {
		fmt.Fprintf(&svg, `<g transform="translate(%d,%d)"><text x="%d" y="18" font-weight="bold">%s</text>`+"\n", i%2*width, i/2*height, left, p.title)
		for n, r := range p.results {
			floors, y, colour := float64(r.time)/float64(timeOf(p.results, "floor")), 26+n*line, "#b8bec6"
			if r.name == "cold" || r.name == "warm" || r.name == "mapped" || r.name == "entities" {
				colour = "#007d9c"
			}
			fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text><rect x="%d" y="%d" width="%.0f" height="11" fill="%s"/>`+
				`<text x="%.0f" y="%[2]d">%.3[9]g</text>`+"\n",
				left-6, y+10, r.name, left, y, length(floors), colour, left+length(floors)+5, floors)
		}
		svg.WriteString("</g>\n")
	}
	return svg.String() + "</svg>\n"
}
