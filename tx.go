package cmpsql

import (
	"database/sql/driver"

	"github.com/cmpsql/cmpsql/internal/loader"
)

var _ driver.Tx = tx{}

type tx struct {
	inner   driver.Tx
	session *loader.Session
}

func (t tx) Commit() error { return t.session.Commit(t.inner.Commit, t.inner.Rollback) }

func (t tx) Rollback() error { return t.session.End(t.inner.Rollback) }
