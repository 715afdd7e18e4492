"""The HTTP service: results and management for studies, ingest for devices, the dashboard and the sensor page."""


def run() -> None:
    from gaitbus_services.api.server import serve
    from gaitbus_services.api.settings import ApiSettings

    serve(ApiSettings.load())
