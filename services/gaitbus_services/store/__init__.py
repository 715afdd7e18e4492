"""The last worker: it commits epochs to PostgreSQL, publishes them, and clears them from the ledger."""


def run() -> None:
    from gaitbus_services.store.worker import StoreSettings, StoreWorker

    StoreWorker(StoreSettings.load()).run()
