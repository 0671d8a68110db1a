package differential

import (
	"fmt"
	"slices"
	"strings"
)

// disturb now and then does something between two lookups that could make a preloaded answer wrong.
func (k *walk) disturb() {
	if k.aborted && k.savepoints > 0 && k.oneIn(2) {
		k.aborted = k.exec(fmt.Sprint("ROLLBACK TO SAVEPOINT s", k.savepoints)).failed
	}
	if k.budget <= 0 {
		return
	}
	if k.runner.settings.maxAge == shortAge && !k.unit.snapshot(k.engine) && k.oneIn(12) {
		k.do(&step{action: doPause})
	}
	if k.oneIn(k.calm) {
		k.interfere()
	}
}

func (k *walk) interfere() {
	switch n := k.IntN(20); {
	case n < 4 || n < 10 && !k.unit.snapshot(k.engine):
		k.commitElsewhere()
	case n < 12 && k.oneIn(3) && len(k.path) > 0:
		k.relist()
	case !k.mayWrite():
	case n < 17 && k.unit.frame == inScope && !k.oneIn(3):
		k.do(&step{action: oneOf(k.dice, doApart, doCommitted), sql: k.newWrite(), impure: true})
	case n < 14:
		k.do(&step{action: doExec, sql: k.newWrite(), impure: true, prepared: k.oneIn(5)})
	case n < 17:
		k.savepoint()
	case n < 18 && k.mayAlter():
		k.exec(fmt.Sprintf(oneOf(k.dice, "ALTER TABLE %s ADD COLUMN extra integer DEFAULT 7", "ALTER TABLE %s RENAME COLUMN c0 TO renamed"),
			oneOf(k.dice, k.tables...).name))
	case n < 19:
		k.sideEffect()
	default:
		k.fail()
	}
}

// mayAlter is true where DDL will be rolled back. On pgx, what it breaks depends on the statement cache.
func (k *walk) mayAlter() bool {
	return k.unit.frame == inTransaction && !k.unit.commit && k.engine != mariadb && k.runner.target.driver != "pgx"
}

func (k *walk) exec(statement string) *outcome {
	return k.do(&step{action: doExec, sql: statement, impure: true})
}

func (k *walk) commitElsewhere() {
	// A read that fails under the wrapper's savepoint keeps the locks that the bare driver's abort frees.
	if !k.aborted {
		k.do(&step{action: doSecond, sql: k.newWrite()})
	}
}

// relist runs the outermost list again, which makes it the newest source of its keys.
func (k *walk) relist() {
	if !k.unit.snapshot(k.engine) {
		k.commitElsewhere()
	}
	k.do(k.path[0].bind(k.engine, nil))
}

func (k *walk) newWrite() string {
	t := oneOf(k.dice, k.tables...)
	if len(k.read) > 0 {
		t = oneOf(k.dice, k.read...)
	}
	where := " WHERE " + k.equate(t.key, t.keyOf(k.IntN(t.size)), " AND ")
	switch k.IntN(8) {
	case 0:
		return "DELETE FROM " + t.name + where
	case 1: // the key that references dangle to, so a second insert fails
		row := t.newRow(k.dice, t.keyOf(t.size))
		// A row that became risky would fail on the oracle where a recent answer need not.
		row[slices.Index(names(t.columns), "d")] = int64(1)
		return "INSERT INTO " + t.name + " VALUES " + tuple(k.engine, row)
	case 2:
		ref := oneOf(k.dice, t.references...)
		return "UPDATE " + t.name + " SET " + k.equate(ref.columns, ref.to.anyKey(k.dice), ", ") + where
	case 3:
		return "UPDATE " + t.name + " SET n = n + 1" + where
	default:
		return "UPDATE " + t.name + " SET n = n + 1"
	}
}

func (k *walk) equate(columns []*column, values []any, separator string) string {
	parts := make([]string, len(columns))
	for i, c := range columns {
		parts[i] = c.name + " = " + literal(k.engine, values[i])
	}
	return strings.Join(parts, separator)
}

func (k *walk) savepoint() {
	switch {
	case k.unit.frame != inTransaction:
	case k.savepoints == 0 || k.oneIn(4):
		if !k.exec(fmt.Sprint("SAVEPOINT s", k.savepoints+1)).failed {
			k.savepoints++
		}
		if k.oneIn(2) { // something to roll back
			k.exec(k.newWrite())
		}
	case k.oneIn(4):
		if !k.exec(fmt.Sprint("RELEASE SAVEPOINT s", k.savepoints)).failed {
			k.savepoints--
		}
	default:
		k.exec(fmt.Sprint("ROLLBACK TO SAVEPOINT s", k.savepoints))
	}
}

// sideEffect sends a query that is not a pure read.
func (k *walk) sideEffect() {
	k.do(&step{action: doQuery, impure: true, unordered: true, sql: oneOf(k.dice, pick(k.engine,
		[]string{
			"SELECT bump()", "SELECT pg_advisory_xact_lock(1)",
			// It counts, as pgx reports a conflict in the first row otherwise than one in a later row.
			"SELECT count(*) FROM (SELECT n FROM t0 FOR UPDATE) locked", "SHOW statement_timeout",
			"WITH changed AS (UPDATE t1 SET n = n + 1 RETURNING n) SELECT count(*) FROM changed", "SHOW jit",
			"SELECT set_config('TimeZone', 'Asia/Tokyo', true)",
		},
		[]string{"SELECT bump()", "SELECT RELEASE_LOCK(DATABASE())", "SELECT n FROM t0 FOR UPDATE", "SELECT @x := 1"},
		[]string{"UPDATE t0 SET n = n + 1 RETURNING n", "WITH one AS (SELECT 1) UPDATE t1 SET n = n + 1 RETURNING n", "PRAGMA user_version"},
	)...)})
}

func (k *walk) fail() {
	if k.engine == postgres && k.savepoints == 0 && k.oneIn(2) {
		k.savepoint()
	}
	k.do(&step{action: doQuery, sql: oneOf(k.dice, "SELECT missing FROM t0", "SELECT FROM WHERE",
		pick(k.engine, "SELECT 1 / min(d - d) FROM t0", "SELECT (SELECT n FROM t0)", "SELECT json('{')"))})
}
