package entity_test

import (
	"strings"
	"testing"

	"github.com/DATA-DOG/go-sqlmock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cmpsql/cmpsql"
	"github.com/cmpsql/cmpsql/entity"
	"github.com/cmpsql/cmpsql/loadgroups"
)

func TestBindNamesEachMistake(t *testing.T) {
	type Stranger struct{ entity.Ref }
	type Wrong struct {
		entity.Ref `cmp:"gangster"`
		Jobs       entity.Field[int]
		Name       entity.One[Job]
		Badness    entity.Field[map[string]int]
		Photo      entity.Field[struct{ A, B int }]
		Friends    entity.Many[Job]
		Others     entity.Many[Gangster] `cmp:"jobs"`
		Strangers  entity.Many[Stranger] `cmp:"jobs"`
		Extra      entity.Group[struct{ Name string }]
		Basic      entity.Group[struct{ ID, Photo string }]
		Number     entity.Group[int] `cmp:"basic"`
		ID         *entity.Field[int]
		_          entity.Field[int]
		Mine       chan int
	}
	_, err := entity.Bind[Wrong](crime)
	require.Error(t, err)
	assert.Equal(t, []string{
		`entity: Wrong.Jobs: "Jobs" is a relationship; use One or Many`,
		`entity: Wrong.Name: "Name" is a field; use Field`,
		`entity: Wrong.Badness: a column cannot be scanned into map[string]int`,
		`entity: Wrong.Photo: field "photo" has 1 columns, and struct { A int; B int } takes 2`,
		`entity: Wrong.Friends: gangster has no relationship "Friends"`,
		`entity: Wrong.Others: "jobs" leads to job, not gangster`,
		`entity: Stranger: the mapping has no entity "Stranger"`,
		`entity: Wrong.Extra: gangster has no load group "Extra"`,
		`entity: Wrong.Basic: load group "basic" has no field "Photo"`,
		`entity: Wrong.Number: a load group needs a struct, not int`,
		`entity: Wrong.ID: an accessor must not be a pointer`,
		`entity: Wrong._: an accessor must be exported`,
	}, strings.Split(err.Error(), "\n"))

	_, err = entity.Bind[int](crime)
	require.EqualError(t, err, "entity: int: it must be a struct that embeds entity.Ref")
	_, err = gangsters.Finder("worstOfAll")
	require.EqualError(t, err, "entity: gangster.worstOfAll: there is no such finder")
}

func TestUnboundValuesAreAnError(t *testing.T) {
	var g Gangster
	_, err := g.Name.Get(t.Context())
	require.ErrorContains(t, err, "did not come from a finder")
	require.Equal(t, err, g.Name.Set(t.Context(), ""))
	require.Equal(t, err, g.Remove(t.Context()))
	require.Equal(t, err, g.Jobs.Add(t.Context(), nil))
	assert.Empty(t, g.Key())
}

func TestTheDatabaseMustHaveTheMapping(t *testing.T) {
	bare, mock, err := sqlmock.NewWithDSN("unmapped")
	require.NoError(t, err)
	mock.ExpectExec("need the cmp driver").WillReturnResult(sqlmock.NewResult(0, 0))
	_, err = gangsters.Get(t.Context(), bare, 1)
	require.EqualError(t, err, `entity: gangster.Get: the database was not opened through the "cmp" driver`)

	other := entity.Must(loadgroups.New(loadgroups.Spec{}))
	for _, option := range []cmpsql.Option{nil, cmpsql.WithMapping(other)} {
		_, err = gangsters.Get(t.Context(), entity.Must(cmpsql.Open("sqlmock:unmapped", option)), 1)
		require.ErrorContains(t, err, "was not opened with this mapping")
	}
	_, err = gangsters.Get(t.Context(), bare, 1, 2)
	require.ErrorContains(t, err, "the key has 1 columns, not 2")
}

func TestBadOptionsFailOpen(t *testing.T) {
	type options = entity.Options[Gangster]
	with := func(o options) cmpsql.Option { return cmpsql.WithEntity(gangsters, o) }
	mapped := cmpsql.WithMapping(crime)
	for want, given := range map[string][]cmpsql.Option{
		"is not bound to the mapping":     {with(options{})},
		"is given twice":                  {mapped, with(options{}), with(options{})},
		"must be A, B or D":               {mapped, with(options{Commit: "E"})},
		"a Refresh needs commit option D": {mapped, with(options{Commit: entity.CommitA, Refresh: 1})},
		"must not be negative":            {mapped, with(options{MaxMemory: -1})},
		"is not from entity.Bind":         {mapped, cmpsql.WithEntity(nil, options{})},
	} {
		_, err := cmpsql.Open("host=localhost", given...)
		assert.ErrorContains(t, err, want)
	}
}
