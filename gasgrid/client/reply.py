"""The base of every reply."""

from pydantic import BaseModel, ConfigDict


class Reply(BaseModel):
    """Fields that a later service adds are kept, as attributes and in `model_extra`."""

    model_config = ConfigDict(extra="allow", defer_build=True)
