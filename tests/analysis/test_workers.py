import pytest

from trueprev.analysis import workers
from trueprev.cli import estimate

ROWS = "".join(f"{i},{10 + 3 * i},{90 + i},0.9\n" for i in range(6))
OPTIONS = ["--se", "se", "--sp", "0.9", "--by", "site", "--reference", "0", "--format", "csv"]


@pytest.fixture
def on_cores(monkeypatch, run):
    """Run the command with sharing after the first group. Also says how many groups were shared."""
    shared, in_processes = [], workers._in_processes

    def counted(work, jobs, cores):
        shared.extend(jobs)
        return in_processes(work, jobs, cores)

    monkeypatch.setattr(workers, "_in_processes", counted)
    monkeypatch.setattr(workers, "_TRIAL", 0)
    monkeypatch.setattr(workers, "WORTH_SHARING", 0)

    def on_cores(cores, *arguments):
        monkeypatch.setattr(estimate, "available_cores", lambda: cores)
        return run("estimate", *arguments), len(shared)

    return on_cores


def test_two_cores_give_the_same_table_as_one(on_cores, write):
    path = write("site,positive,tested,se\n" + ROWS)
    (alone, none), (together, some) = (on_cores(cores, path, *OPTIONS) for cores in (1, 2))
    assert alone == together and alone[0] == 0 and (none, some) == (0, 5)


def test_an_error_in_another_process_names_its_group_and_the_flag(on_cores, write):
    path = write("site,positive,tested,se\n" + ROWS + "large,9000000,20000000,0.9\n")
    (status, out, err), shared = on_cores(2, path, *OPTIONS)
    assert (status, out, shared) == (1, "", 6)
    assert "in group 'large'" in err and "--method posterior" in err
