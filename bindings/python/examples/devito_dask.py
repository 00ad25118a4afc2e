"""Spreads the shots of devito_lens.py over the workers of a Dask cluster.

The cluster is local, on the loopback interface, unless a scheduler is named. Its workers need
Devito and seismisfit, and one thread each: a process has one set of wavefields.

    python devito_dask.py [--small] [--scheduler tcp://HOST:8786]
"""

import contextlib
from collections.abc import Iterator

import devito_lens as lens
from distributed import Client, LocalCluster

import seismisfit as sm


def local_cluster(workers: int) -> LocalCluster:
    return LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )


@contextlib.contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Client]:
    cluster = contextlib.nullcontext(scheduler) if scheduler else local_cluster(workers)
    with cluster as address, Client(address) as client:
        client.wait_for_workers(1, timeout=60)
        if max(client.nthreads().values()) > 1:
            raise SystemExit("start the workers with one thread each: dask worker --nthreads 1")
        client.upload_file(lens.__file__, load=False)
        yield client


def serve(client: Client, survey: lens.Survey, run: sm.Inverter) -> None:
    """A worker gets the model and a shot's meter, and sends back a tally and a gradient."""
    for step in run:
        velocity = client.scatter(step.model, hash=False)
        tasks = [
            client.submit(lens.answer, survey, step.meter(shot), velocity, shot, pure=False)
            for shot in step.shots
        ]
        # Adding in the shots' order makes the sum independent of which worker finished first.
        for tally, gradient in client.gather(tasks):
            lens.add(step, tally, gradient)


def main(argv: list[str] | None = None) -> lens.Array:
    parser = lens.argument_parser(__doc__)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="of a cluster that is running")
    parser.add_argument("--workers", type=int, default=2, help="of a local cluster (default: 2)")
    arguments = parser.parse_args(argv)
    survey = arguments.survey
    run = lens.inverter(survey, None, arguments.gradients)
    with connect(arguments.scheduler, arguments.workers) as client:
        serve(client, survey, run)
    errors = (lens.model_error(survey, model) for model in (run.model, lens.start_model(survey)))
    print("model error {:.2f} %, from {:.2f} %".format(*errors))
    return run.model


if __name__ == "__main__":
    main()
