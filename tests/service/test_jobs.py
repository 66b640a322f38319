"""An accepted job is never lost, and never loops."""

import signal

import psutil
import pytest

from raypress.formats.table_file import parse_table
from raypress.service.jobs import MAX_CRASHES
from tests.service.samples import BALL, TOLERANCE, WINGED, Hold
from tests.service.servers import Server, has_ended, ok, refusal, wait_for

HELD_AT = 5


@pytest.fixture
def own_server(tmp_path):
    with Server(tmp_path) as running:
        yield running


@pytest.fixture(scope="module")
def job_id(api):
    id = api.submit(WINGED, tolerance=TOLERANCE)
    api.ended(id)
    api.delete(f"/v1/tables/{id}")
    return id


@pytest.fixture
def held(job_id, rehearsal):
    """Submits the build, to wait at a block."""

    def submit(server):
        server.api.delete(f"/v1/tables/{job_id}")
        hold = Hold(server.data / "blocks" / job_id / rehearsal.names[HELD_AT])
        assert server.api.submit(WINGED, tolerance=TOLERANCE) == job_id
        return hold

    return submit


@pytest.fixture
def check_finished(job_id, rehearsal):
    def check(server, resumed):
        job = server.api.ended(job_id)
        assert job["blocks"] == {"resumed": resumed, "traced": len(rehearsal.names) - resumed}, job
        rehearsal.assert_same(parse_table(server.api.get(f"/v1/tables/{job_id}/file").content, ""))
        assert not (server.data / "blocks" / job_id).exists()

    return check


@pytest.mark.slow
def test_a_killed_worker_resumes_from_its_blocks(server, held, check_finished, job_id, ball):
    with held(server).reached():
        assert "running" in refusal(server.api.get(f"/v1/tables/{job_id}/file"), 409)
        ok(server.api.post(f"{ball}/evaluate", json={"directions": [[1, 0, 0]]}))
        server.worker().kill()
    check_finished(server, HELD_AT)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_stopped_server_resumes_its_queue(own_server, held, check_finished, number):
    with held(own_server).reached():
        waiting, children = own_server.api.submit(BALL), psutil.Process(own_server.process.pid).children()
        assert own_server.stop(number) == (0 if number == signal.SIGTERM else -9)
        wait_for(lambda: all(map(has_ended, children)))
    check_finished(own_server.start(), HELD_AT)
    assert own_server.api.ended(waiting)["status"] == "done"


def test_cancelling_stops_the_work(server, held, check_finished, job_id):
    with held(server).reached():
        worker, waiting = server.worker(), server.api.submit(BALL, seed=77)
        for id in (waiting, job_id):
            assert ok(server.api.post(f"/v1/tables/{id}/cancel"))["status"] == "cancelled"
        wait_for(lambda: has_ended(worker))
    assert "cancelled" in refusal(server.api.get(f"/v1/tables/{job_id}/file"), 409)
    server.api.submit(WINGED, tolerance=TOLERANCE)
    check_finished(server, 0)
    assert server.api.job(waiting)["status"] == "cancelled"


@pytest.mark.slow
def test_a_job_that_keeps_crashing_fails_and_can_be_sent_again(server, held, check_finished, job_id):
    hold = held(server)
    for left in reversed(range(MAX_CRASHES)):
        with hold.reached(again=left > 0):
            (worker := server.worker()).send_signal(signal.SIGSEGV)
            wait_for(lambda worker=worker: not worker.is_running())
    job = server.api.ended(job_id)
    assert job["status"] == "failed" and "died 3 times" in job["error"] and "signal 11" in job["error"]
    server.api.submit(WINGED, tolerance=TOLERANCE)
    check_finished(server, HELD_AT)


@pytest.mark.slow
def test_a_full_disk_fails_the_job_and_leaves_no_table(own_server, held, check_finished, job_id):
    """A limit on the size of files makes writes fail as a full disk does: the blocks' and the database's."""
    api, server = own_server.api, psutil.Process(own_server.process.pid)
    with held(own_server).reached():
        before, worker = set((own_server.data / "files").iterdir()), own_server.worker()
        for process in (server, worker):
            process.rlimit(psutil.RLIMIT_FSIZE, (1, psutil.RLIM_INFINITY))
    job = api.ended(job_id)
    assert job["status"] == "failed" and "disk is full" in job["error"]
    assert "disk is full" in refusal(api.upload(BALL), 507)
    assert "disk is full" in refusal(api.post("/v1/tables", json={"model_id": job["model_id"]}), 507)
    assert set((own_server.data / "files").iterdir()) == before

    for process in (server, worker):
        process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    api.submit(WINGED, tolerance=TOLERANCE)
    check_finished(own_server, 0)
