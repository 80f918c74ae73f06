"""Real PostgreSQL servers and a real PgBouncer of our own, on loopback, for tests and benchmarks.

with Server() as server, server.pooler() as pooler:
    ecstore.create(pooler.location())
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg
from certificates import write_certificate

START_SECONDS = 60
SCHEMAS = count(1)


def program(name):
    """Debian keeps a server's programs off the PATH. None if it is not installed."""
    folders = [os.environ["PATH"], *map(str, sorted(Path("/usr/lib/postgresql").glob("*/bin"))), "/usr/sbin"]
    found = shutil.which(name, path=os.pathsep.join(folders))
    return found and Path(found).resolve()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Listener:
    """Something that takes PostgreSQL's connections."""

    def url(self, user="owner", database="postgres"):
        return f"postgresql://{user}:{self.password}@127.0.0.1:{self.port}/{database}"

    def location(self):
        """The URL of a schema that nothing has used."""
        return f"{self.url()}?schema=store_{next(SCHEMAS)}"

    def same(self, location):
        """The URL of that store, by way of this."""
        return f"{self.url()}?{location.partition('?')[2]}"

    def wait_for(self, process, log):
        deadline = time.monotonic() + START_SECONDS
        while process.poll() is None and time.monotonic() < deadline:
            try:
                psycopg.connect(self.url()).close()
                return
            except psycopg.OperationalError:
                time.sleep(0.02)
        process.kill()
        raise RuntimeError(f"{process.args[0]} did not start:\n{log.read_text()[-2000:]}")


class Server(Listener):
    """It takes connections with or without TLS. `certificate` is for 127.0.0.1, and is its own authority."""

    def __init__(self, fsync=False, primary=None):
        """Timings need `fsync`. Surviving `crash` does not, as the machine stays up."""
        self._fsync, self._primary = fsync, primary
        self.password = primary.password if primary else secrets.token_hex(12)
        self.port = free_port()
        self._process = None

    def __enter__(self):
        self._folder = Path(tempfile.mkdtemp(prefix="ecstore-postgres-"))
        try:
            self._install()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self._folder)

    def connect(self, location=""):
        """A superuser's connection, in which bare table names are those of the store at `location`."""
        schema = location.partition("schema=")[2].partition("&")[0] or "ecstore"
        return psycopg.connect(self.url(), autocommit=True, options=f"-c search_path={schema}")

    def sql(self, location, statement, *parameters):
        with self.connect(location) as connection:
            cursor = connection.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else []

    def run(self, name, *arguments):
        """One of PostgreSQL's own programs."""
        command = [program("initdb").with_name(name), *arguments]
        return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, **self._how).stdout

    def start(self):
        """Returns once it takes connections. The port stays the same."""
        if self._process:
            return
        settings = (
            f"fsync={self._fsync}",
            "ssl=on",
            f"ssl_cert_file={self.certificate}",
            f"ssl_key_file={self._key}",
        )
        command = [
            program("initdb").with_name("postgres"),
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
        ]
        with (self._folder / "log").open("a") as log:
            self._process = subprocess.Popen(
                [*command, *(f"--{it}" for it in settings)], stdout=log, stderr=log, **self._how
            )
        self.wait_for(self._process, self._folder / "log")

    def crash(self):
        """Stop at once, with no checkpoint, so that the next start has to recover from the write-ahead log."""
        if process := self._process:
            process.send_signal(signal.SIGQUIT)
            process.wait()
            self._process = None

    def catch_up(self):
        """Of a standby: wait until it has replayed all that its primary has now."""
        ((end,),) = self._primary.sql("", "SELECT pg_current_wal_lsn()::text")
        deadline = time.monotonic() + START_SECONDS
        while not self.sql("", "SELECT pg_last_wal_replay_lsn() >= %s::pg_lsn", end)[0][0]:
            assert time.monotonic() < deadline, "the standby is stuck"
            time.sleep(0.01)

    @contextmanager
    def pooler(self, sessions=3):
        """PgBouncer in transaction mode, with TLS on both sides. Its clients take turns on so many sessions."""
        pooler = Listener()
        pooler.password, pooler.port = self.password, free_port()
        (self._folder / "users").write_text(f'"owner" "{self.password}"\n')
        (settings := self._folder / f"{pooler.port}.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={self.port}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {pooler.port}\nunix_socket_dir =\n"
            "auth_type = scram-sha-256\nauth_file = users\nserver_login_retry = 0\nquery_wait_timeout = 20\n"
            f"pool_mode = transaction\ndefault_pool_size = {sessions}\nserver_round_robin = 1\n"
            f"client_tls_sslmode = allow\nclient_tls_cert_file = {self.certificate}\n"
            f"client_tls_key_file = {self._key}\n"
            "server_tls_sslmode = require\nlog_connections = 0\nlog_disconnections = 0\n"
        )
        with settings.with_suffix(".log").open("w") as log:
            process = subprocess.Popen([program("pgbouncer"), settings], stdout=log, stderr=log, **self._how)
        try:
            pooler.wait_for(process, settings.with_suffix(".log"))
            yield pooler
        finally:
            process.kill()
            process.wait()

    def _install(self):
        self._how = {"cwd": self._folder, "env": {"LC_ALL": "C"}, "start_new_session": True}
        self.certificate, self._key = write_certificate(self._folder)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            import pwd

            nobody = pwd.getpwnam("nobody")
            for path in (self._folder, self._key):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
            self._how |= {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
        if self._primary:
            copying = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
            self.run("pg_basebackup", "-D", "data", "-d", self._primary.url(), *copying)
        else:
            (self._folder / "password").write_text(self.password)
            options = ["--username=owner", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8"]
            self.run("initdb", "-D", "data", "--no-sync", *options)
