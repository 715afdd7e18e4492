"""Takes phones' messages into Redis, and sends on self-contained windows. The only service with state."""

from gaitbus_services.preprocess.settings import PreprocessSettings
from gaitbus_services.preprocess.worker import PreprocessWorker


def run() -> None:
    PreprocessWorker(PreprocessSettings.load()).run()
