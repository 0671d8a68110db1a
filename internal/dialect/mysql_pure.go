package dialect

import (
	"slices"
	"strings"
	"unicode"

	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// mysqlImpure goes by a list of what may be called, as the server will not
// say which of its functions vary or act, nor which are loaded from plugins.
func mysqlImpure(n sqltext.Name) bool {
	return slices.Contains(mysqlVarying, n.Text) || n.Uses&sqltext.Called != 0 && !slices.Contains(mysqlCallable, n.Text) ||
		strings.ContainsFunc(n.Text, mysqlMayMiss)
}

// mysqlMayMiss reports a character that the catalog query may lower or escape otherwise than Go.
func mysqlMayMiss(r rune) bool {
	return unicode.ToLower(r) != r || unicode.IsControl(r) || r == '\u2028' || r == '\u2029'
}

// mysqlVarying need no parentheses. The clock moves with each statement.
var mysqlVarying = strings.Fields(`
	current_date current_time current_timestamp localtime localtimestamp sysdate utc_date utc_time utc_timestamp
	system_time rownum nextval currval sql_calc_found_rows examined
	information_schema performance_schema mysql sys`)

// mysqlCallable are the words that may stand before a parenthesis: keywords,
// types, and functions whose results depend on their arguments alone.
var mysqlCallable = strings.Fields(`
	all and any as between by case columns distinct div else escape except exists from having in index intersect
	interval is join lateral like not on or over partition regexp rlike row select some straight_join then union using
	values when where xor match against
	binary char character datetime decimal double float nchar time timestamp varchar
	avg bit_and bit_or bit_xor count group_concat grouping json_arrayagg json_objectagg max min std stddev stddev_pop
	stddev_samp sum var_pop var_samp variance
	cume_dist dense_rank first_value lag last_value lead nth_value ntile percent_rank rank row_number
	cast coalesce convert greatest if ifnull isnull least nullif
	abs acos asin atan atan2 bit_count ceil ceiling conv cos cot crc32 degrees exp floor ln log log10 log2 mod pi pow
	power radians round sign sin sqrt tan truncate
	ascii bin bit_length char_length character_length concat concat_ws elt field find_in_set format from_base64 hex
	instr lcase left length locate lower lpad ltrim md5 mid oct octet_length ord position quote regexp_instr
	regexp_like regexp_replace regexp_substr repeat replace reverse right rpad rtrim sha sha1 sha2 soundex space strcmp
	substr substring substring_index to_base64 trim ucase unhex upper
	bin_to_uuid is_uuid uuid_to_bin inet_aton inet_ntoa inet6_aton inet6_ntoa
	adddate addtime convert_tz date date_add date_format date_sub datediff day dayname dayofmonth dayofweek dayofyear
	extract from_days from_unixtime hour last_day makedate maketime microsecond minute month monthname quarter
	sec_to_time second str_to_date subdate subtime time_format time_to_sec timediff timestampadd timestampdiff to_days
	to_seconds week weekday weekofyear year yearweek
	json_array json_array_append json_array_insert json_contains json_contains_path json_depth json_extract json_insert
	json_keys json_length json_merge_patch json_merge_preserve json_object json_overlaps json_quote json_remove
	json_replace json_search json_set json_table json_type json_unquote json_valid json_value of
	point st_asbinary st_asgeojson st_astext st_contains st_distance st_distance_sphere st_geomfromtext st_within st_x st_y`)
