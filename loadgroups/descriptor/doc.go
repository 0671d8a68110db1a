// Package descriptor reads a mapping from JBossCMP's deployment descriptors,
// ejb-jar.xml and jbosscmp-jdbc.xml, and compiles their EJB-QL, JBoss-QL and
// declared-sql queries.
//
// # Keys
//
// The fields of a composite key are in a Java class, not in the descriptors.
// Give them with [WithKey], or in a file cmpsql-keys.txt beside ejb-jar.xml:
//
//	# ejb-name = fields, in the order of a finder's columns
//	Job = gangster, number
//
// # Arguments
//
// A finder takes the method's parameters in their order, less those that its
// query never uses. An entity or a composite key is one argument for each
// column of the key, and a dependent value one for each of its columns.
package descriptor
