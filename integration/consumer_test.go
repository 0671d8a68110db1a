package integration

import (
	"archive/zip"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	modulePath    = "github.com/cmpsql/cmpsql"
	moduleVersion = "v0.0.1"
)

// The program has lookups while its rows are open, which bare lib/pq refuses.
const consumer = `package main

import (
	"database/sql"
	"fmt"
	"os"

	_ "` + modulePath + `"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func main() {
	tx := must(must(sql.Open("cmp", os.Args[1])).Begin())
	total := 0
	for rows := must(tx.Query("SELECT id FROM gangster")); rows.Next(); {
		var id, badness int
		must(0, rows.Scan(&id))
		must(0, tx.QueryRow("SELECT badness FROM gangster WHERE id = $1", id).Scan(&badness))
		total += badness
	}
	fmt.Print(total, tx.Commit())
}
`

func TestAnotherModuleCanRequireThisOne(t *testing.T) {
	d := newDatabase(t, pq)
	d.gangsters(990)
	relayed, r := d.through(0)

	proxy, dir := t.TempDir(), t.TempDir()
	publish(t, proxy)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "main.go"), []byte(consumer), 0o600))
	var env []string
	goCommand := func(args ...string) string {
		cmd := exec.CommandContext(t.Context(), "go", args...)
		var stderr strings.Builder
		cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), env...), &stderr
		out, err := cmd.Output()
		require.NoError(t, err, stderr.String())
		return strings.TrimSpace(string(out))
	}
	// The usual module cache serves the dependencies that it has, and is not written to.
	downloads := filepath.Join(goCommand("env", "GOMODCACHE"), "cache", "download")
	env = []string{
		"GOPROXY=file://" + proxy + ",file://" + downloads + "," + goCommand("env", "GOPROXY"),
		"GOMODCACHE=" + t.TempDir(),
		"GOFLAGS=-mod=mod -modcacherw", "GOSUMDB=off", "GOWORK=off", "GOTOOLCHAIN=local",
	}
	goCommand("mod", "init", "example.com/consumer")
	goCommand("mod", "edit", "-require", modulePath+"@"+moduleVersion)

	require.Equal(t, "4950 <nil>", goCommand("run", ".", relayed.dsn+" cmp_max_age=1h"))
	require.Less(t, r.RoundTrips(), int64(30))
}

// publish writes the root module into a folder that can serve as a module proxy.
func publish(t *testing.T, proxy string) {
	t.Helper()
	root := os.DirFS("..")
	goMod, err := fs.ReadFile(root, "go.mod")
	require.NoError(t, err)
	require.NotContains(t, string(goMod), "replace")

	base := filepath.Join(proxy, modulePath, "@v", moduleVersion)
	require.NoError(t, os.MkdirAll(filepath.Dir(base), 0o700))
	require.NoError(t, os.WriteFile(base+".mod", goMod, 0o600))
	require.NoError(t, os.WriteFile(base+".info", []byte(`{"Version":"`+moduleVersion+`"}`), 0o600))
	file, err := os.Create(base + ".zip")
	require.NoError(t, err)
	archive := zip.NewWriter(file)
	require.NoError(t, fs.WalkDir(root, ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == "." {
			return err
		}
		if entry.IsDir() {
			if nested, _ := fs.Stat(root, path+"/go.mod"); nested != nil || path[0] == '.' {
				return fs.SkipDir
			}
			return nil
		}
		content, err := fs.ReadFile(root, path)
		require.NoError(t, err)
		w, err := archive.Create(modulePath + "@" + moduleVersion + "/" + path)
		require.NoError(t, err)
		_, err = w.Write(content)
		return err
	}))
	require.NoError(t, archive.Close())
	require.NoError(t, file.Close())
}
