package entity

import (
	"context"
	"time"
)

// Options are an entity's hooks, locking and caching on one database. Pass
// them to [github.com/cmpsql/cmpsql.WithEntity].
//
// A hook runs inside the driver, while that holds the connection. It can use
// any entity, from its own goroutine, if it passes on the context that it is
// given. It must not call the *sql.Tx itself, which would wait for ever. Its
// error reaches whoever made the call that ran it. A panic becomes such an
// error, and fails the commit.
type Options[T any] struct {
	// AfterLoad runs when the program is first given a field of a row, by an
	// accessor or by plain SQL, and again if the row is loaded anew after a
	// write. It does not run for a row that was only read ahead.
	AfterLoad func(context.Context, *T) error
	// BeforeStore runs before a row is inserted or its changes are written
	// back. It may change more.
	BeforeStore func(context.Context, *T) error
	// BeforeRemove runs before [Ref.Remove] deletes a row.
	BeforeRemove func(context.Context, *T) error

	// RowLocking locks each row at its first access, as [Ref.Lock] does. Rows
	// are then loaded one by one, as a window would lock others.
	RowLocking bool

	// Commit says whether loaded fields outlive their transaction.
	Commit CommitOption
	// Refresh is how long [CommitD] keeps a row. The default is 30 seconds.
	Refresh time.Duration
	// MaxMemory bounds the rows that are kept, in bytes. The default is 32 MiB.
	MaxMemory int64
}

// A CommitOption says what becomes of loaded fields when a transaction ends.
//
// With CommitA and CommitD, transactions share them through the *sql.DB. Use
// these only for rows that are the same for every role, tenant and
// search_path, and that no trigger changes when another entity is stored.
type CommitOption string

const (
	// CommitB keeps nothing. It is the default, and covers JBoss's option C.
	CommitB CommitOption = "B"
	// CommitA keeps them until they are written through the same *sql.DB,
	// which must be their only writer.
	CommitA CommitOption = "A"
	// CommitD is CommitA for rows that others write too. Their changes go
	// unseen for up to Refresh.
	CommitD CommitOption = "D"
)
