from pydantic import Field

from gaitbus_services.runtime.settings import Settings


class PreprocessSettings(Settings):
    quiet_s: float = Field(8, gt=0)  # an open window that gains no sample for this long is cut as it is
    overdue_s: float = Field(15, gt=0)  # a window that is not stored by then is sent again
    horizon_s: float = Field(300, ge=1)  # a stored window's samples stay this long, for late ones to join
    lease_s: float = Field(6, ge=1)  # a replica that is silent for this long loses its broker session to another

    max_future_s: float = Field(3600, ge=0)
    max_messages_per_minute: int = Field(120_000, gt=0)
    max_buffered_bytes: int = Field(256 * 2**20, gt=0)
    admit_below_memory_share: float = Field(0.7, gt=0, le=0.9)
