// Package relay passes TCP connections on over loopback, counting round
// trips and, if asked, delaying them or cutting them off.
package relay

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

// A Relay listens on a loopback port of its own.
type Relay struct {
	listener net.Listener
	network  string
	address  string
	delay    time.Duration
	trips    atomic.Int64

	mu    sync.Mutex
	left  int  // bytes from the server until the cut
	armed bool // a cut is to come

	ctx  context.Context // ends every connection
	stop context.CancelFunc
	wg   sync.WaitGroup
}

// Start relays to a server, adding delay to each round trip.
func Start(network, address string, delay time.Duration) (*Relay, error) {
	r := &Relay{network: network, address: address, delay: delay}
	r.ctx, r.stop = context.WithCancel(context.Background())
	var err error
	if r.listener, err = new(net.ListenConfig).Listen(r.ctx, "tcp", "127.0.0.1:0"); err != nil {
		r.stop()
		return nil, err
	}
	r.wg.Go(func() {
		for {
			client, err := r.listener.Accept()
			if err != nil {
				return
			}
			r.wg.Go(func() { r.serve(client) })
		}
	})
	return r, nil
}

// Port returns the port that clients connect to.
func (r *Relay) Port() int { return r.listener.Addr().(*net.TCPAddr).Port }

// RoundTrips counts the times that a client spoke after the server had.
func (r *Relay) RoundTrips() int64 { return r.trips.Load() }

// CutAfter lets n more bytes of the server's through, and ends the connection
// on which it sends another. It cuts once.
func (r *Relay) CutAfter(n int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.left, r.armed = n, true
}

// Spare calls a cut off, and reports whether it was still to come.
func (r *Relay) Spare() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	armed := r.armed
	r.armed = false
	return armed
}

// admit returns how many of n bytes from the server come before the cut.
func (r *Relay) admit(n int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.armed && n > r.left {
		r.armed = false
		return r.left
	}
	r.left -= n
	return n
}

// Close ends all connections and waits for them.
func (r *Relay) Close() error {
	r.stop()
	err := r.listener.Close()
	r.wg.Wait()
	return err
}

func (r *Relay) serve(client net.Conn) {
	ctx, hangUp := context.WithCancel(r.ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = client.Close() })
	server, err := new(net.Dialer).DialContext(ctx, r.network, r.address)
	if err != nil {
		return
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })

	var awaiting atomic.Bool // the client has spoken and the server has not answered
	r.wg.Go(func() {
		defer hangUp()
		pump(client, server, func(n int) int {
			awaiting.Store(false)
			return r.admit(n)
		})
	})
	pump(server, client, func(n int) int {
		if !awaiting.Swap(true) {
			r.trips.Add(1)
			wait(r.delay)
		}
		return n
	})
}

// pump copies until admit takes fewer bytes than it is offered.
func pump(dst, src net.Conn, admit func(n int) int) {
	buf := make([]byte, 256<<10)
	for {
		n, err := src.Read(buf)
		if err != nil {
			return
		}
		admitted := admit(n)
		if _, err := dst.Write(buf[:admitted]); err != nil || admitted < n {
			return
		}
	}
}

// wait spins. A sleep overshoots a millisecond by enough to flatter the
// contender with fewer round trips.
func wait(d time.Duration) {
	for end := time.Now().Add(d); time.Now().Before(end); {
		continue
	}
}
