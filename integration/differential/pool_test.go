package differential

import (
	"context"
	"database/sql/driver"
	"errors"
	"sync"

	"github.com/cmpsql/cmpsql/internal/spy"
)

// A pool keeps real connections open from one sql.DB to the next. Each program
// needs a wrapper that has learned nothing, and connecting costs more than a program.
type pool struct {
	*spy.Connector

	mu   sync.Mutex
	idle []spiedConn
}

type spiedConn interface {
	driver.Conn
	driver.QueryerContext
	driver.ExecerContext
	driver.ConnPrepareContext
	driver.ConnBeginTx
	driver.NamedValueChecker
}

func (p *pool) Connect(ctx context.Context) (driver.Conn, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if n := len(p.idle); n > 0 {
		conn := p.idle[n-1]
		p.idle = p.idle[:n-1]
		return &lentConn{conn, p}, nil
	}
	conn, err := p.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	return &lentConn{conn.(spiedConn), p}, nil
}

// disconnect is not named Close, which each sql.DB would call.
func (p *pool) disconnect() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	err := errors.Join(mapped(p.idle, spiedConn.Close)...)
	p.idle = nil
	return err
}

type lentConn struct {
	spiedConn
	pool *pool
}

func (c *lentConn) Close() error {
	c.pool.mu.Lock()
	defer c.pool.mu.Unlock()
	c.pool.idle = append(c.pool.idle, c.spiedConn)
	return nil
}
