// Package entity is JBossCMP's programming model on an ordinary *sql.Tx:
// finders return references, and fields load when they are first read.
//
// An entity is a struct that embeds [Ref], with an accessor for each field and
// relationship that the program uses:
//
//	type Gangster struct {
//		entity.Ref
//		Name    entity.Field[string]
//		Hangout entity.One[Location]
//		Jobs    entity.Many[Job]
//	}
//
//	gangsters, err := entity.Bind[Gangster](mapping)
//	all, err := gangsters.Query(ctx, tx, "SELECT id FROM gangster ORDER BY id")
//	for _, g := range all {
//		name, err := g.Name.Get(ctx) // loads a window of the list
//	}
//
// The mapping, from package [github.com/cmpsql/cmpsql/loadgroups], says
// what is loaded together and how far ahead. The database must have been
// opened with the same one.
//
// A transaction has one *Gangster for each key. Changes are kept in memory,
// and written back before the next finder or plain statement, and by Commit.
// Plain SQL can be mixed in freely: after any that may write, fields are
// loaded anew.
//
// On a *sql.DB, reads work, each is a statement, and writes are an error.
//
// It is not an ORM: it has no query builder, migrations or cascades.
package entity
