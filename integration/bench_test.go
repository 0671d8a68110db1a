package integration

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql/integration/relay"
)

var (
	allSizes   = flag.Bool("full", false, "benchmark every workload at every size")
	sizes      = flag.String("sizes", "3,10,100,1000,10000", "the numbers of rows for -full")
	contenders = flag.String("contenders", "", "benchmark only these, separated by commas, beside the bare loop")
	budget     = flag.Duration("budget", time.Second, "how long the fastest contender runs in BenchmarkLoops")
	chartFile  = flag.String("chart", "", "draw BenchmarkLoops' 1,000 lookups by key in this SVG file")
)

const (
	maxRounds = 2001
	minRounds = 3
	// countEvery is how seldom allocations are counted after minRounds. That
	// empties the allocator's caches, which slows a short turn.
	countEvery = 16
	// longTurn is a turn so long that the noise in it does not matter.
	longTurn = 2 * time.Second
)

// A link is a database and the way to it.
type link struct {
	*database
	name  string
	relay *relay.Relay // nil on loopback
}

// eachLink runs a benchmark on each driver, on loopback and with 1 ms for each round trip.
func eachLink(b *testing.B, run func(*testing.B, link)) {
	for _, name := range []string{pq, pgx, preparing, modernc, mattn} {
		b.Run(name, func(b *testing.B) {
			d := newDatabase(b, name)
			d.blog()
			near := map[bool]string{true: "embedded", false: "loopback"}[d.isSQLite()]
			b.Run(near, func(b *testing.B) { run(b, link{database: d, name: name + ", " + near}) })
			if !d.isSQLite() {
				b.Run("1ms", func(b *testing.B) {
					far, r := d.through(time.Millisecond)
					run(b, link{database: far, name: name + ", 1 ms", relay: r})
				})
			}
		})
	}
}

// BenchmarkLoops has the ways to write a loop take turns, and prints a table
// for each workload and size. They must all give the same answer.
func BenchmarkLoops(b *testing.B) {
	var panels []panel
	eachLink(b, func(b *testing.B, l link) {
		for _, w := range workloads {
			for rows := range strings.SplitSeq(*sizes, ",") {
				size := must(strconv.Atoi(rows))
				if !*allSizes && (size != 1000 || w.name != "key") {
					continue
				}
				b.Run(w.name+"/"+rows, func(b *testing.B) {
					results := l.race(b, *budget, l.contenders(b, w, size))
					printResults(b.Name(), results)
					if w.name == "key" && size == 1000 {
						panels = append(panels, panel{l.name, results})
					}
				})
			}
		}
	})
	if *chartFile != "" {
		require.NoError(b, os.WriteFile(*chartFile, []byte(chart(panels)), 0o600))
	}
}

// A contender is one way to get a workload's answer.
type contender struct {
	name string
	// setUp, if set, precedes each turn, and is not timed.
	setUp func()
	run   func() digest
}

// A result has a contender's figures for a typical turn.
type result struct {
	name          string
	time          time.Duration
	trips, allocs int64
}

// race has contenders take turns, so that their ratios hold on a noisy machine. The first is
// the oracle. All go on until the fastest has used the budget, as one that ran alone would have
// warmer caches. A slow one sits rounds out, so as to take about twice that.
func (l link) race(b *testing.B, budget time.Duration, all []contender) []result {
	if *contenders != "" {
		all = slices.DeleteFunc(all, func(c contender) bool {
			return c.name != "bare" && !slices.Contains(strings.Split(*contenders, ","), c.name)
		})
	}
	var (
		want  digest
		turns = make([][]result, len(all))
		spent = make([]time.Duration, len(all))
	)
	for round := 0; round <= minRounds || round < maxRounds && slices.Min(spent) < budget; round++ {
		// Each leaves the next its garbage and cold caches, so the order varies.
		for n, i := range rand.Perm(len(all)) {
			if round == 0 {
				i = n
			}
			if round > minRounds && spent[i] > 2*slices.Min(spent) || spent[i] > longTurn && turns[i][0].time > longTurn {
				continue
			}
			got, r := l.measure(all[i], round <= minRounds || round%countEvery == 0)
			if round == 0 && i == 0 {
				want = got
			}
			require.Equal(b, want, got, all[i].name)
			turns[i], spent[i] = append(turns[i], r), spent[i]+r.time
		}
	}
	results := make([]result, len(all))
	for i, t := range turns {
		t = t[min(1, len(t)-1):] // the first warms it up
		results[i] = result{
			name:  all[i].name,
			time:  trimmedMean(t),
			trips: medianOf(t, func(r result) int64 { return r.trips }),
		}
		t = slices.DeleteFunc(t, func(r result) bool { return r.allocs == 0 })
		results[i].allocs = medianOf(t, func(r result) int64 { return r.allocs })
	}
	b.ReportMetric(0, "ns/op")
	return results
}

func (l link) measure(c contender, count bool) (digest, result) {
	if c.setUp != nil {
		c.setUp()
	}
	var (
		r             result
		before, after runtime.MemStats
	)
	if l.relay != nil {
		r.trips = -l.relay.RoundTrips()
	}
	if count {
		runtime.ReadMemStats(&before)
	}
	start := time.Now()
	got := c.run()
	r.time = time.Since(start)
	if count {
		runtime.ReadMemStats(&after)
	}
	if r.allocs = int64(after.Mallocs - before.Mallocs); l.relay != nil {
		r.trips += l.relay.RoundTrips()
	}
	return got, r
}

// trimmedMean leaves out the fastest and the slowest tenth. About every second turn
// meets a garbage collection, so the median would have all of one or none.
func trimmedMean(all []result) (sum time.Duration) {
	all = slices.SortedFunc(slices.Values(all), func(a, b result) int { return cmp.Compare(a.time, b.time) })
	all = all[len(all)/10 : len(all)-len(all)/10]
	for _, r := range all {
		sum += r.time
	}
	return sum / time.Duration(len(all))
}

func medianOf(all []result, figure func(result) int64) int64 {
	figures := make([]int64, len(all))
	for i, r := range all {
		figures[i] = figure(r)
	}
	slices.Sort(figures)
	return figures[len(figures)/2]
}

// timeOf returns the time of the contender with a name, or 0.
func timeOf(results []result, name string) time.Duration {
	if i := slices.IndexFunc(results, func(r result) bool { return r.name == name }); i >= 0 {
		return results[i].time
	}
	return 0
}

func printResults(title string, results []result) {
	ratio := func(r result, to string) string {
		if timeOf(results, to) == 0 {
			return "-"
		}
		return fmt.Sprintf("%.3f", float64(r.time)/float64(timeOf(results, to)))
	}
	var table strings.Builder
	fmt.Fprintln(&table, "\tms\t÷ bare\t÷ floor\tround trips\tallocations\t")
	for _, r := range results {
		fmt.Fprintf(&table, "%s\t%.3f\t%s\t%s\t%s\t%d\t\n", r.name, r.time.Seconds()*1000, ratio(r, "bare"), ratio(r, "floor"),
			map[bool]string{true: strconv.FormatInt(r.trips, 10), false: "-"}[r.trips > 0], r.allocs)
	}
	fmt.Printf("\n# %s\n", title)
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', tabwriter.AlignRight)
	must(w.Write([]byte(table.String())))
	check(w.Flush())
}

// check is must for a call with no result. Unlike require, it costs a timed loop nothing.
func check(err error) { must(0, err) }

// median is in milliseconds.
func median(times []time.Duration) float64 {
	return slices.Sorted(slices.Values(times))[len(times)/2].Seconds() * 1000
}
