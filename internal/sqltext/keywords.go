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
	// MySQL's and MariaDB's together.
	MySQL: wordSet(`accessible add all alter analyze and as asc asensitive before between bigint binary blob both by call
		cascade case change char character check collate column condition constraint continue convert create cross cube
		cume_dist current_date current_role current_time current_timestamp current_user cursor database databases
		day_hour day_microsecond day_minute day_second dec decimal declare default delayed delete dense_rank desc
		describe deterministic distinct distinctrow div double drop dual each else elseif empty enclosed escaped except
		exists exit explain false fetch first_value float float4 float8 for force foreign from fulltext function
		generated get grant group grouping groups having high_priority hour_microsecond hour_minute hour_second if
		ignore in index infile inner inout insensitive insert int int1 int2 int3 int4 int8 integer intersect interval
		into is iterate join json_table key keys kill lag last_value lateral lead leading leave left library like limit
		linear lines load localtime localtimestamp lock long longblob longtext loop low_priority manual match maxvalue
		mediumblob mediumint mediumtext middleint minute_microsecond minute_second mod modifies natural not
		no_write_to_binlog nth_value ntile null numeric of offset on optimize option optionally or order out outer
		outfile over parallel partition percent_rank portion precision primary procedure purge qualify range rank read
		reads real recursive references regexp release rename repeat replace require resignal restrict return returning
		revoke right rlike row row_number rownum rows schema schemas second_microsecond select sensitive separator set
		show signal smallint spatial specific sql sql_big_result sql_buffer_result sql_cache sql_calc_found_rows
		sql_no_cache sql_small_result sqlexception sqlstate sqlwarning ssl starting stored straight_join system table
		tablesample terminated then tinyblob tinyint tinytext to trailing trigger true undo union unique unlock
		unsigned update usage use using utc_date utc_time utc_timestamp values varbinary varchar varcharacter varying
		virtual when where while window with write xor year_month zerofill`),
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
