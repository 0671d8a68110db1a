package loader

import "time"

var processBegan = time.Now()

// now is time.Now at half the cost, for measuring. It reads only the monotonic clock.
func now() time.Time { return processBegan.Add(time.Since(processBegan)) }
