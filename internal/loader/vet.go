package loader

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/cmpsql/cmpsql/internal/catalog"
	"github.com/cmpsql/cmpsql/internal/sqltext"
)

// judge says what is known of a statement's purity without asking the database.
func (t *transaction) judge(st *statement) (catalog.Verdict, []string) {
	if d := t.shared.dialect; d.Portable {
		// Only the mapping's tables are taken on trust.
		if st.shape == nil || !st.shape.Mapped || slices.ContainsFunc(st.Names, d.Impure) {
			return catalog.Impure, nil
		}
		return catalog.Pure, nil
	}
	t.catalog.Refresh(t.shared.schemaVersion.Load(), t.args.At)
	return t.catalog.Judge(st.Statement)
}

// vet returns Pure or Impure, asking the database about the names that the
// statement holds, then about those in their definitions, and so on.
func (t *transaction) vet(ctx context.Context, st *statement) catalog.Verdict {
	verdict, missing := t.judge(st)
	if verdict == catalog.Unknown && t.missesDDL(ctx) {
		return catalog.Impure
	}
	for verdict == catalog.Unknown {
		t.askedCatalog = true
		wide := t.catalog.Wide(st.Statement)
		facts, err := t.queryCatalog(ctx, missing, wide)
		switch {
		case errors.Is(err, errNoGuard), t.lost != nil, err != nil && ctx.Err() != nil:
			return catalog.Impure
		case err != nil:
			t.catalog.Distrust(missing)
		default:
			t.catalog.Learn(missing, wide, facts)
		}
		verdict, missing = t.catalog.Judge(st.Statement)
	}
	return verdict
}

// missesDDL reports that another connection has run some, which the
// transaction's snapshot may hide from a catalog query.
func (t *transaction) missesDDL(ctx context.Context) bool {
	return !t.alone && t.schemaVersion != t.shared.schemaVersion.Load() && t.cache.Snapshot(func() { t.askSnapshot(ctx) })
}

// everywhere returns the arguments of a query that takes one value, however often it has a ?.
func everywhere(query, value string) []driver.Value {
	return slices.Repeat([]driver.Value{value}, max(1, strings.Count(query, "?")))
}

// jsonList leaves &, < and > as they are, since MariaDB compares strings without decoding them.
func jsonList(names []string) string {
	var list strings.Builder
	e := json.NewEncoder(&list)
	e.SetEscapeHTML(false)
	_ = e.Encode(names) // strings cannot fail, nor can a Builder
	return list.String()
}

func (t *transaction) queryCatalog(ctx context.Context, names []string, wide bool) ([]catalog.Fact, error) {
	list := jsonList(names)
	if screen, found := t.shared.dialect.ScreenQuery, ""; screen != "" {
		if err := t.queryHidden(ctx, screen, []driver.Value{list}, firstText(&found)); err != nil || found == "" {
			return nil, err
		}
	}
	var facts []catalog.Fact
	query := t.shared.dialect.CatalogQuery
	if !wide {
		query = cmp.Or(t.shared.dialect.HomeQuery, query)
	}
	err := t.queryHidden(ctx, query, everywhere(query, list), func(h *hiddenRows) error {
		return h.each(func(row []driver.Value) bool {
			var uses sql.Null[sqltext.Uses]
			if uses.Scan(row[1]) != nil || !uses.Valid {
				uses.V = sqltext.Mentioned
			}
			facts = append(facts, catalog.Fact{Name: text(row[0]), Uses: uses.V, Definition: text(row[2])})
			return true
		})
	})
	return facts, err
}
