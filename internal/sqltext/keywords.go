package sqltext

import "strings"

// The words that cannot name a table or column without quotes, or that mean
// a value there.
var reserved = map[Syntax]map[string]bool{
	Postgres: wordSet(`all analyse analyze and any array as asc asymmetric authorization binary both case cast check
		collate collation column concurrently constraint create cross current_catalog current_date current_role
		current_schema current_time current_timestamp current_user default deferrable desc distinct do else end except
		false fetch for foreign freeze from full grant group having ilike in initially inner intersect into is isnull
		join lateral leading left like limit localtime localtimestamp natural not notnull null offset on only or order
		outer overlaps placing primary references returning right select session_user similar some symmetric
		system_user table tablesample then to trailing true union unique user using variadic verbose when where window
		with`),
	SQLite: wordSet(`add all alter and as autoincrement between case cast check collate commit constraint create cross
		current_date current_time current_timestamp default deferrable delete distinct drop else escape except exists
		false foreign from full group having in index indexed inner insert intersect into is isnull join left limit
		natural not nothing notnull null on or order outer primary raise references returning right select set table
		then to transaction true union unique update using values when where`),
}

// notBareAlias are the further words that one database or another takes for
// an alias only after AS.
var notBareAlias = wordSet(`char character day filter glob hour like match minute month over precision regexp second
	varying window within without year`)

func wordSet(words string) map[string]bool {
	set := make(map[string]bool)
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// Reserved reports whether a word needs quotes to be a name.
func Reserved(syntax Syntax, word string) bool { return reserved[syntax][lowerASCII(word)] }
