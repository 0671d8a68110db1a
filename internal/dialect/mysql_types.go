package dialect

import (
	"bytes"
	"database/sql/driver"
	"math"
	"strings"
	"time"

	"github.com/cmpsql/cmpsql/internal/rowset"
)

// mysqlSameType allows for a union, which widens columns and lets them be NULL.
func mysqlSameType(direct, inBlock rowset.ColumnType) bool {
	return mysqlFamily(direct) == mysqlFamily(inBlock) && direct.Scale == inBlock.Scale
}

// mysqlAlters allows for a union's temporary table, which rounds a double to
// its scale, and makes bits of the digits that a BIT expression is sent as.
func mysqlAlters(t rowset.ColumnType) bool { return t.DatabaseType == "BIT" || mysqlRounds(t) }

// mysqlFamily is equal for types whose values the driver gives alike.
func mysqlFamily(t rowset.ColumnType) string {
	switch name := t.DatabaseType; {
	case strings.HasSuffix(name, "INT"):
		return "INT"
	case strings.HasSuffix(name, "CHAR"), strings.HasSuffix(name, "TEXT"), name == "ENUM", name == "SET":
		return "TEXT"
	case strings.HasSuffix(name, "BINARY"), strings.HasSuffix(name, "BLOB"):
		return "BLOB"
	default:
		return name
	}
}

// mysqlInBuffer leaves out times and large numbers, which a prepared statement's driver spells out anew.
func mysqlInBuffer(t rowset.ColumnType) bool {
	family := mysqlFamily(t)
	return family == "TEXT" || family == "BLOB" || family == "DECIMAL" || family == "JSON"
}

// mysqlZeroDate reports what a temporary table makes of 1980-00-00 under NO_ZERO_IN_DATE.
func mysqlZeroDate(v driver.Value) bool {
	t, parsed := v.(time.Time)
	text, _ := v.([]byte)
	return parsed && t.IsZero() || bytes.HasPrefix(text, []byte("0000-00-00"))
}

// mysqlRounds reports numbers that lose digits as text, which is how a
// statement that was not prepared gets them.
func mysqlRounds(t rowset.ColumnType) bool {
	return t.DatabaseType == "FLOAT" || t.DatabaseType == "DOUBLE" && t.Scale != math.MaxInt64
}
