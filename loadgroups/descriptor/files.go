package descriptor

import (
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"

	"github.com/cmpsql/cmpsql/loadgroups/descriptor/internal/xmltree"
)

const (
	ejbFile   = "ejb-jar.xml"
	jbossFile = "jbosscmp-jdbc.xml"
	keysFile  = "cmpsql-keys.txt"
	subfolder = "META-INF"

	maxFileBytes = 8 << 20
	// Limits on the queries of both files together.
	maxQueries        = 10000
	maxQueryTextBytes = 1 << 20
)

// files is what a folder holds. Only ejb is always there.
type files struct {
	ejb, jboss *element
	keys       []key
}

// readFiles returns nil if a descriptor cannot be read, as all else would be guesswork.
func (r *reader) readFiles(fsys fs.FS) *files {
	f := &files{ejb: r.readXML(fsys, ejbFile, "ejb-jar"), jboss: r.readXML(fsys, jbossFile, "jbosscmp-jdbc")}
	if f.ejb == nil && r.mistakes == nil {
		r.wrong(position{File: ejbFile}, "%w, in the folder or in its %s; it lists the entities and their fields",
			fs.ErrNotExist, subfolder)
	}
	r.limitQueries(f)
	failed := r.mistakes != nil
	if name, data, ok := r.readFile(fsys, keysFile); ok {
		f.keys = r.parseKeys(name, data)
	}
	if failed {
		return nil
	}
	return f
}

func (r *reader) limitQueries(f *files) {
	size, names := 0, []string{"enterprise-beans", "entity", "query"}
	for i, e := range slices.Concat(f.ejb.All(names...), f.jboss.All(names...)) {
		if i == maxQueries {
			r.wrong(e.Position, "there are more than %d <query> elements", maxQueries)
			return
		}
		for _, text := range slices.Concat(e.All("ejb-ql"), e.All("jboss-ql"), e.All("declared-sql")) {
			size += textBytes(text)
		}
		if size > maxQueryTextBytes {
			r.wrong(e.Position, "the queries up to this one have more than %d MiB of text", maxQueryTextBytes>>20)
			return
		}
	}
}

func textBytes(e *element) int {
	size := len(e.Text)
	for _, child := range e.Children {
		size += textBytes(child)
	}
	return size
}

func (r *reader) readXML(fsys fs.FS, base, rootName string) *element {
	name, data, ok := r.readFile(fsys, base)
	if !ok {
		return nil
	}
	root, err := xmltree.Parse(name, data)
	if err != nil {
		r.mistakes = append(r.mistakes, err)
	} else if root.Name != rootName {
		r.wrong(root.Position, "the root element is <%s>, and must be <%s>", root.Name, rootName)
	}
	return root
}

// readFile reports false if the file is absent or cannot be read. Only the second is a mistake.
func (r *reader) readFile(fsys fs.FS, base string) (name string, data []byte, ok bool) {
	for _, name := range []string{base, path.Join(subfolder, base)} {
		switch data, err := readAtMost(fsys, name, maxFileBytes+1); {
		case errors.Is(err, fs.ErrNotExist):
			continue
		case err != nil:
			r.wrong(position{File: name}, "%w", err)
		case len(data) > maxFileBytes:
			r.wrong(position{File: name}, "the file is larger than %d MiB", maxFileBytes>>20)
		default:
			return name, data, true
		}
		break
	}
	return "", nil, false
}

func readAtMost(fsys fs.FS, name string, limit int64) ([]byte, error) {
	f, err := fsys.Open(name)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(f, limit))
	return data, errors.Join(err, f.Close())
}
