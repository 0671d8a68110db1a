//go:build !go1.27

package loader

import (
	"context"
	"database/sql/driver"
)

// Before Go 1.27 no driver scans columns itself.

func (*transaction) scanServed(_ context.Context, _ *statement, s *served) driver.Rows { return s }

func scanStream(_ context.Context, s *stream) driver.Rows { return s }

func scanWatched(w *watched) driver.Rows { return w }
