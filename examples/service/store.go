package main

import (
	"context"
	"database/sql"
)

// A store is ordinary database/sql code, which knows nothing of cmpsql.
type store struct{ db *sql.DB }

type gangster struct {
	ID   int64  `json:"id"`
	Name string `json:"name"`
	Loot int64  `json:"loot"`
}

// gangsters is batched: the loop's keys come from the list before it.
func (s store) gangsters(ctx context.Context) ([]gangster, error) {
	all, err := s.names(ctx)
	if err != nil {
		return nil, err
	}
	for i, g := range all {
		row := s.db.QueryRowContext(ctx, "SELECT coalesce(sum(loot), 0) FROM job WHERE gangster = $1", g.ID)
		if err := row.Scan(&all[i].Loot); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (s store) names(ctx context.Context) (all []gangster, err error) {
	rows, err := s.db.QueryContext(ctx, "SELECT id, name FROM gangster ORDER BY id")
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var g gangster
		if err := rows.Scan(&g.ID, &g.Name); err != nil {
			return nil, err
		}
		all = append(all, g)
	}
	return all, rows.Err()
}

// recruits is not batched: Go counts the years, so the driver cannot know which come next.
// Loop over the result of SELECT DISTINCT joined FROM gangster instead, and it is.
func (s store) recruits(ctx context.Context) (map[int]int, error) {
	byYear := make(map[int]int)
	for year := 1990; year < 2020; year++ {
		var n int
		if err := s.db.QueryRowContext(ctx, "SELECT count(*) FROM gangster WHERE joined = $1", year).Scan(&n); err != nil {
			return nil, err
		}
		byYear[year] = n
	}
	return byYear, nil
}

// addJob returns [sql.ErrNoRows] if there is no such gangster.
func (s store) addJob(ctx context.Context, id, loot int64) error {
	result, err := s.db.ExecContext(ctx, "INSERT INTO job SELECT id, $1 FROM gangster WHERE id = $2", loot, id)
	if err != nil {
		return err
	}
	n, err := result.RowsAffected()
	if err == nil && n == 0 {
		return sql.ErrNoRows
	}
	return err
}
