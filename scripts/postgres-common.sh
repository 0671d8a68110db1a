# shellcheck shell=bash
# What the scripts that start PostgreSQL or PgBouncer share. It is sourced.

# find_binaries prints the folder of the newest PostgreSQL server, if there is one.
find_binaries() {
	local initdb
	for initdb in $(printf '%s\n' /usr/lib/postgresql/*/bin/initdb | sort -rV) "$(command -v initdb || true)"; do
		if [[ -x $initdb ]]; then
			dirname "$initdb"
			return
		fi
	done
}

# without REASON COMMAND… runs the command with no server. Under CI it fails.
without() {
	echo "$1" >&2
	if [[ -n ${CI:-} ]]; then
		exit 1
	fi
	echo "Skipping the tests that need it." >&2
	exec "${@:2}"
}

# make_dir NAME sets dir to a new folder, and as_server to the prefix that runs a command as its owner.
make_dir() {
	# TMPDIR may be closed to the account that the server runs as.
	dir=$(mktemp -d "/tmp/cmpsql-$1.XXXXXX")
	as_server=(env)
	if ((EUID == 0)); then # these servers refuse to run as root
		chown nobody "$dir"
		as_server=(setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups)
	fi
	trap 'exit 130' INT TERM
}

# split_dsn sets user, password, host, port and rest from CMPSQL_POSTGRES_DSN.
split_dsn() {
	local form='^postgres://([^:]+):([^@]+)@([^:/]+):([0-9]+)(/.*)$'
	if [[ ! $CMPSQL_POSTGRES_DSN =~ $form ]]; then
		echo "CMPSQL_POSTGRES_DSN must have the form postgres://user:password@host:port/database." >&2
		exit 1
	fi
	user=${BASH_REMATCH[1]} password=${BASH_REMATCH[2]} host=${BASH_REMATCH[3]} port=${BASH_REMATCH[4]} rest=${BASH_REMATCH[5]}
}

# server PROGRAM ARGUMENT… runs one of the programs in bin on the data in dir.
server() { (cd "$dir" && "${as_server[@]}" "$bin/$1" -D "$dir/data" "${@:2}"); }

# start_server OPTIONS starts PostgreSQL on loopback, and sets port.
start_server() {
	for _ in 1 2 3 4 5; do # the port may be taken
		port=$((20000 + RANDOM % 10000))
		if server pg_ctl start --silent --wait --log "$dir/log" \
			--options "-p $port -c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off $*"; then
			return
		fi
	done
	cat "$dir/log" >&2
	exit 1
}

stop_server() {
	if [[ -f $dir/data/postmaster.pid ]]; then
		server pg_ctl stop --silent --mode immediate || true
	fi
	rm -rf "$dir"
}
