"""Writing a run so that no record that was committed is ever lost."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal, Self

import h5py
from filelock import FileLock, Timeout

from tenglab.errors import InputError, StorageError
from tenglab.record import Header, LogLine, Record, Status
from tenglab.store import hdf5, layout
from tenglab.store.atomic import move, replacing, require_file_name, writing
from tenglab.store.layout import State
from tenglab.store.merge import merge
from tenglab.store.overwriting import require_free, require_run_name
from tenglab.store.parts import Parts, remove_leftovers
from tenglab.store.reader import as_named, locate, read_state, unfinished_replacement
from tenglab.store.replacement import Replacement
from tenglab.summary.text import resume_command
from tenglab.version import __version__


class RunWriter:
    """The one writer of a run. Get it from `create` or `reopen`."""

    def __init__(self, path: Path, state: State, lock: ExitStack) -> None:
        self.path = path
        self._file, self._state = path.resolve(), state
        self._parts = Parts.of(self._file, state)
        self._keys = set(locate(self._file, state))
        self._count = max((int(part.stem) for part in self._parts.files()), default=0)
        self._replacement = Replacement.of(self._file, state)
        self._lock: ExitStack | None = lock.pop_all()

    @property
    def replaces(self) -> Path | None:
        """The file whose name this run takes once it is complete."""
        return as_named(self._replacement.old, self.path) if self._replacement else None

    @classmethod
    def create(cls, path: str | os.PathLike[str], header: Header, *, force: bool = False) -> Self:
        """Start a run. Its file exists, and opens, from here on.

        Args:
            path: The run's HDF5 file.
            header: What is known before the run starts.
            force: Replace a file that exists, once the run is complete. Until then the run is
                beside that file, and `path` of the writer says where.
        """
        path = Path(path)
        file, state = path.resolve(), _new_state()
        with ExitStack() as lock:
            lock.enter_context(_claimed(path, force))
            if file.exists() and file.stat().st_size:
                replacement = Replacement.beside(file)
                file, state = replacement.new, replace(state, replaces=replacement.to_json())
                path = as_named(file, path)
                lock.enter_context(_claimed(path, force=False))
            image = _image(header, state, [])
            Parts.of(file, state).create()
            try:
                _take_place(file, image)
            except StorageError:
                remove_leftovers(file, state)
                raise
            return cls(path, state, lock)

    @classmethod
    def reopen(cls, path: str | os.PathLike[str]) -> Self:
        """Carry on with an interrupted or failed run. Its stored records stay as they are.

        Args:
            path: The run's HDF5 file.
        """
        path = run_to_resume(Path(path))  # which leaves no lock file beside what is no run
        file = path.resolve()
        with ExitStack() as lock:
            lock.enter_context(_locked(path))
            state = read_state(file)
            if replacement := Replacement.of(file, state):
                lock.enter_context(_locked(replacement.old))
            own, found = Parts.of(file, state), Parts.find(file, state)
            remove_leftovers(file, state, keep=own)
            if state.status == "complete":
                raise InputError(f"{path} is complete; there is nothing to resume")
            if found != own:
                own.create(copy_of=found)
            return cls(path, state, lock)

    def commit(self, record: Record) -> None:
        """Store a record. Once this returns, it survives a kill and a power cut.

        Args:
            record: One step, with a key that the run does not hold yet.
        """
        self._check_open()
        _claim_key(record.key, self._keys)
        self._count += 1
        try:
            image = hdf5.file_image(partial(layout.write_record, record=record))
            self._parts.add(self._count, image)
        except BaseException:
            # Ctrl-C may come just after the rename, and then the record is stored all the same.
            self._keys = set(locate(self._file, self._state))
            raise

    def note(self, text: str) -> None:
        """Add a timed line to the run's log.

        Args:
            text: The line.
        """
        self._log("note", text)

    def warn(self, text: str) -> None:
        """As `note`, and also shown among the run's warnings.

        Args:
            text: The line.
        """
        self._log("warning", text)

    def finish(self, status: Status, error: str = "") -> None:
        """Merge all that was committed into the one file, and release the lock.

        A forced run that is complete then takes the place of the file that it replaces.

        Args:
            status: How the run ended.
            error: Why, unless it is complete.
        """
        self._check_open()
        merges = self._state.merges + 1
        state = replace(self._state, status=status, error=error, ended=layout.now(), merges=merges)
        try:
            if error:
                with suppress(StorageError):
                    self.note(f"{status}: {error}")
            merge(self._file, self._parts, state)
            remove_leftovers(self._file, state)
        except StorageError as failure:
            raise StorageError(
                f"{failure}; the points so far are safe, and `tenglab resume` finishes the run"
            ) from failure
        else:
            if status == "complete" and self._replacement:
                self.path, self._replacement = _put_in_place(self.path, self._replacement), None
        finally:
            self.close()

    def close(self) -> None:
        """Release the lock. Without `finish`, the run reads as interrupted."""
        if self._lock is not None:
            self._lock.close()
            self._lock = None

    def _log(self, level: Literal["note", "warning"], text: str) -> None:
        self._check_open()
        self._parts.append(LogLine(layout.now(), level, text))

    def _check_open(self) -> None:
        if self._lock is None:
            raise StorageError(f"{self.path} is closed; measure inside the run's `with` block")


def save_run(
    path: str | os.PathLike[str], header: Header, records: Iterable[Record], *, force: bool = False
) -> None:
    """Store a finished run in one go: all of it, or nothing.

    Args:
        path: The run's HDF5 file.
        header: What is known before the run starts.
        records: Its steps, each with a key of its own.
        force: Overwrite a file that exists.
    """
    state = replace(_new_state(), status="complete", ended=layout.now())
    with _claimed(Path(path), force):
        _take_place(Path(path).resolve(), _image(header, state, records))


def run_to_resume(path: Path) -> Path:
    """The run itself or, where that has nothing to resume, a forced run that is to replace it."""
    new = unfinished_replacement(path)
    try:
        complete = read_state(path).status == "complete"
    except InputError:
        if not new:
            raise
        return new
    return new if new and complete else path


def put_in_place(path: Path) -> Path:
    """Give a forced run that has ended the name that it was started for. Returns where it is."""
    file = path.resolve()
    if not (replacement := Replacement.of(file, read_state(path))):
        return path
    with _locked(path), _locked(replacement.old):
        return _put_in_place(path, replacement)


def _put_in_place(path: Path, replacement: Replacement) -> Path:
    old = as_named(replacement.old, path)
    try:
        with writing(old):
            if not replacement.stands:
                return path
            with _retiring(replacement.old):
                move(replacement.new, replacement.old)
    except StorageError as failure:
        raise StorageError(
            f"{failure}; it is unchanged, the new run is whole in {path}, "
            f"and `{resume_command(path)}` puts that in its place"
        ) from failure
    return old


def _new_state() -> State:
    return State(uuid.uuid4().hex, __version__, layout.now())


def _image(header: Header, state: State, records: Iterable[Record]) -> bytes:
    def fill(file: h5py.File) -> None:
        layout.write_header(file, header)
        layout.write_state(file, state, [])
        keys: set[str] = set()
        for record in records:
            _claim_key(record.key, keys)
            layout.write_record(file, record)

    return hdf5.file_image(fill)


def _claim_key(key: str, taken: set[str]) -> None:
    if not key or key in taken:
        raise InputError(f"the key {key!r} is empty or already in the run; give each step its own")
    taken.add(key)


def _take_place(file: Path, image: bytes) -> None:
    with _retiring(file), replacing(file) as draft:
        draft.write_bytes(image)


@contextmanager
def _retiring(file: Path) -> Iterator[None]:
    """Once the block has replaced a run's file, clear away that run's parts."""
    old = None
    with suppress(InputError):
        old = read_state(file)
    yield
    if old:
        remove_leftovers(file, old)


@contextmanager
def _claimed(path: Path, force: bool) -> Iterator[None]:
    """Hold the lock of a path where a new run may be written."""
    require_file_name(path)
    require_run_name(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        require_free(path, force)
        yield


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system drops this lock when its process dies, however that happens."""
    file = path.resolve()
    lock = FileLock(file.with_name(f"{file.name}.lock"), timeout=0, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{path} is being written by another tenglab; wait for it, or choose another name"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows refuses, and there filelock deletes it
            Path(lock.lock_file).unlink()
        lock.release()
