"""A plant's own Celery application, with stock settings. Run as a script, it is that application's worker."""

import sys

from celery import Celery

QUEUE = "mes"


def plant_app(url, **settings):
    app = Celery("plant", broker=url, backend=url, set_as_current=False)
    app.conf.update(settings)

    @app.task(name="plant.makespan", shared=False)
    def makespan(result):
        return result["makespan"]

    @app.task(name="plant.shortest", shared=False)
    def shortest(results):
        return min(result["makespan"] for result in results)

    @app.task(name="plant.echo", shared=False)
    def echo(*values):
        return values

    return app


if __name__ == "__main__":
    plant_app(sys.argv[1]).worker_main(["worker", "--pool=solo", f"--queues={QUEUE}", "--hostname=plant@here"])
