package dialect

import (
	"database/sql/driver"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// MySQL is MySQL 8 or MariaDB 10.6, or later. Where they differ, a statement
// has a comment that only MariaDB runs, /*M! … */, or only MySQL, /*!80000 … */.
var MySQL = &Dialect{
	Syntax:               sqltext.MySQL,
	Packages:             []string{"github.com/go-sql-driver/mysql"},
	Mapped:               mysqlMapped,
	OneResultAtATime:     true,
	EndsIdleTransactions: true,
	ErrorMayRollBack:     true,
	Unguarded:            true,
	BeginCommits:         true,
	LeastList:            3,
	AmpleList:            3,
	ChangesReading:       sqltext.ChangesReading,
	LooksBack:            sqltext.LooksBack,
	ByProtocol:           mysqlRounds,
	Overwrites:           mysqlInBuffer,
	MayBeErased:          mysqlZeroDate,
	IsText:               func(t rowset.ColumnType) bool { return mysqlFamily(t) == "TEXT" },
	Slowdown:             4,
	LevelQuery: `SELECT concat(/*M! @@tx_isolation */ /*!80000 @@transaction_isolation */, IF(@@autocommit, '', ' implicit')),
		~0 FROM dual WHERE @@sql_select_limit = ` + mysqlNoLimit + ` AND NOT @@sql_auto_is_null`,
	IdentityQuery: `SELECT concat_ws('|', current_user(), current_role(), database(), @@time_zone, @@sql_mode, @@lc_time_names,
		@@collation_connection, @@character_set_results, @@div_precision_increment, @@group_concat_max_len)`,
	CatalogQuery: mysqlCatalog(mysqlAnywhere),
	HomeQuery:    mysqlCatalog(mysqlAtHome),
	Impure:       mysqlImpure,
	Timed:        mysqlTimed,
	MaxKeys:      mysqlMaxKeys,
	Block:        mysqlBlock,
	SameColumn:   mysqlSameColumn,
	SameType:     mysqlSameType,
	Alters:       mysqlAlters,
}

const (
	// mysqlMark follows the first SELECT of a block's outermost query, where a hint can go.
	mysqlMark = "/* " + namePrefix + "block */"
	// mysqlNoLimit keeps an ORDER BY that the server would otherwise drop from a subquery.
	mysqlNoLimit = "18446744073709551615"

	mysqlMaxParams = 65535
	mysqlMaxArms   = 1000
	// mysqlMaxLength is well within max_allowed_packet, past which the server hangs up.
	mysqlMaxLength = 1 << 20
)

func mysqlTimed(query string, limit time.Duration) string {
	ms := min(max(limit.Milliseconds(), 1), math.MaxInt32)
	// The session's own limit stands if it is the lower. MySQL's hint cannot say so.
	return fmt.Sprintf("/*M! SET STATEMENT max_statement_time = least(%[1]de-3, coalesce(nullif(@@max_statement_time, 0), %[1]d)) FOR */ ", ms) +
		strings.Replace(query, mysqlMark, fmt.Sprintf("/*+ MAX_EXECUTION_TIME(%d) */ %s", ms, mysqlMark), 1)
}

func mysqlMaxKeys(l Lookup) int {
	if l.InnerOrder {
		return 0 // the server passes it on only to a query that stands alone
	}
	const armSize, argSize = 64, 256
	size := len(l.Body) + armSize + len(l.Params)*max(l.ArgsSize, argSize)
	return min(mysqlMaxParams/len(l.Params), mysqlMaxArms, mysqlMaxLength/size)
}

// mysqlBlock repeats the lookup for each key, which is right for any shape:
//
//	(SELECT name, 0 FROM … WHERE id = ?) UNION ALL (SELECT name, 1 FROM … WHERE id = ?) …
func mysqlBlock(b Block) (string, []driver.Value) {
	body := b.Body
	if b.Ordered && !b.Limited {
		body += " LIMIT " + mysqlNoLimit
	}
	// What stands before the key's number, and after it.
	head, tail := " `cmp:q`.*", " FROM ("+body+") `cmp:q`"
	if b.ListEnd > 0 {
		// A subquery could not repeat a column's name, and would take a temporary table.
		head, tail = b.Body[b.ListStart:b.ListEnd], body[b.ListEnd:]
	}

	var q []byte
	args := make([]driver.Value, 0, b.size()*len(b.Params))
	for key := range b.size() {
		if key == 0 {
			q = append(q, "(SELECT "+mysqlMark...)
		} else {
			q = append(q, " UNION ALL (SELECT"...)
		}
		q = fmt.Appendf(q, "%s, %d AS `cmp:n`%s)", head, key, tail)
		for _, p := range b.Params {
			args = append(args, b.arg(key, p.Arg))
		}
	}
	return string(fmt.Appendf(q, " LIMIT %d", b.MaxRows)), args
}

// mysqlSameColumn allows for columnsWithAlias, which finds no table behind a
// union's column, and for the names that a subquery gives to expressions.
func mysqlSameColumn(direct, inBlock string) bool {
	return direct == inBlock || strings.HasSuffix(direct, "."+inBlock) || strings.HasPrefix(inBlock, "Name_exp_")
}
