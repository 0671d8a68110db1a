package descriptor

import (
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
)

// everything has some of each thing that a descriptor can say.
var everything = fixture{
	beans: keyed("A", "name card", tag("abstract-schema-name", "a"),
		query("findNamed", "java.lang.String", tag("ejb-ql", "SELECT OBJECT(x) FROM a x, IN(x.bs) b WHERE x.name = ?1 AND b.n > 2")),
		query("findSome", "int", tag("ejb-ql", ""))) +
		entity("B", cmpFields("m n"), tag("prim-key-class", "shop.BKey")) +
		keyed("C", "note"),
	relations: sides("One A bs", "Many B a") + strings.ReplaceAll(sides("Many A cs", "Many C as"), ">r<", ">s<"),
	entities: entity("A", tag("table-name", "shop.a"), tag("list-cache-max", "5"), tag("row-locking", "false"),
		tag("read-ahead", tag("strategy", "on-load"), tag("page-size", "4"), tag("eager-load-group", "basic")),
		cmpField("name", tag("column-name", "a_name")),
		cmpField("card", tag("property", tag("property-name", "pin"), tag("column-name", "pin"))),
		tag("load-groups", loadGroup("basic", "name"), loadGroup("rest", "card")),
		tag("eager-load-group", "basic"), tag("lazy-load-groups", tag("load-group-name", "rest")),
		query("findSome", "int", tag("declared-sql", tag("where", "id > {0}"), tag("order", "id")),
			tag("read-ahead", tag("strategy", "on-find"), `<left-join cmr-field="bs" eager-load-group="*"><left-join cmr-field="a"/></left-join>`))),
	mappings: relate(tag("foreign-key-mapping"), namedRole("left", keyFields("id=a_id")), namedRole("right", keyFields(""))) +
		tag("ejb-relation", tag("ejb-relation-name", "s"), tag("relation-table-mapping", tag("table-name", "a_c")),
			namedRole("left", keyFields("id=a"), tag("read-ahead", tag("strategy", "on-find"))), namedRole("right", keyFields("id=c"))),
	jbossRest: tag("defaults", tag("preferred-relation-mapping", "foreign-key"), tag("read-ahead", tag("strategy", "none"))) +
		tag("dependent-value-classes", tag("dependent-value-class", tag("class", "shop.Card"), tag("property", tag("property-name", "pin")))),
	keys: "B = m, n\n",
}

func TestEverythingLoads(t *testing.T) { require.Empty(t, problems(everything.load(t))) }

var namesAFile = regexp.MustCompile(`^(` + ejbFile + `|` + jbossFile + `|` + keysFile + `)\b`)

// requireLoadsOrExplains holds for any files.
func requireLoadsOrExplains(t *testing.T, ejb, jboss, keys string) {
	t.Helper()
	m, err := Load(fstest.MapFS{ejbFile: {Data: []byte(ejb)}, jbossFile: {Data: []byte(jboss)}, keysFile: {Data: []byte(keys)}})
	if err != nil {
		require.Regexp(t, namesAFile, err.Error())
		return
	}
	for _, problem := range m.Problems() {
		require.Regexp(t, namesAFile, problem.Error())
	}
	for _, e := range open(m).Entities {
		require.NotEmpty(t, e.Table.Key, e.Name)
	}
}

func (f fixture) texts() (ejb, jboss string) {
	files := f.fs()
	return string(files[ejbFile].Data), string(files[jbossFile].Data)
}

func FuzzLoad(f *testing.F) {
	ejb, jboss := everything.texts()
	f.Add(ejb, jboss, everything.keys)
	f.Add(ejb, "<jbosscmp-jdbc/>", "")
	f.Fuzz(requireLoadsOrExplains)
}

// FuzzEditedDescriptor keeps the XML well formed, which FuzzLoad seldom does.
// Each three bytes are an edit: what to do, to which element, and with which other.
func FuzzEditedDescriptor(f *testing.F) {
	f.Add([]byte{0, 9, 0})
	f.Add([]byte{1, 2, 2, 2, 120, 7})
	f.Add([]byte{3, 40, 130, 0, 100, 0})
	ejb, jboss := everything.texts()
	const between = "\x00"
	f.Fuzz(func(t *testing.T, edits []byte) {
		text := ejb + between + jboss
		for edit := range slices.Chunk(edits[:min(len(edits)/3, 8)*3], 3) {
			all := spans(text)
			if len(all) == 0 {
				break
			}
			at, with := all[int(edit[1])%len(all)], all[int(edit[2])%len(all)]
			switch edit[0] % 4 {
			case 0:
				text = text[:at.start] + text[at.end:]
			case 1:
				text = text[:at.end] + text[with.start:with.end] + text[at.end:]
			case 2:
				text = text[:at.inside] + text[with.inside:with.closing] + text[at.closing:]
			default:
				text = text[:at.inside] + text[at.closing:]
			}
		}
		ejb, jboss, _ := strings.Cut(text, between)
		requireLoadsOrExplains(t, ejb, jboss, everything.keys)
	})
}

// A span is where an element and its contents lie.
type span struct{ start, inside, closing, end int }

var pairedTag = regexp.MustCompile(`</?[a-z][^<>]*[^/<>]>`)

// spans returns the elements below the roots.
func spans(text string) (all []span) {
	var unclosed []span
	for _, at := range pairedTag.FindAllStringIndex(text, -1) {
		if text[at[0]+1] != '/' {
			unclosed = append(unclosed, span{start: at[0], inside: at[1]})
			continue
		}
		s := unclosed[len(unclosed)-1]
		if unclosed = unclosed[:len(unclosed)-1]; len(unclosed) > 0 {
			all = append(all, span{s.start, s.inside, at[0], at[1]})
		}
	}
	return all
}
