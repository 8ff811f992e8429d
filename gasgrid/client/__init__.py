"""A typed client of the HTTP service. It loads no solver. `replies` has the type of everything that comes back."""

from gasgrid.client import options, replies
from gasgrid.client.errors import (
    Busy,
    ClientError,
    Conflict,
    InvalidInput,
    JobCancelled,
    JobFailed,
    NotAllowed,
    NotFound,
    ServiceError,
    UnexpectedReply,
    Unreachable,
    WaitTimeout,
)
from gasgrid.client.jobs import Job
from gasgrid.client.service import Client

__all__ = [
    "Busy",
    "Client",
    "ClientError",
    "Conflict",
    "InvalidInput",
    "Job",
    "JobCancelled",
    "JobFailed",
    "NotAllowed",
    "NotFound",
    "ServiceError",
    "UnexpectedReply",
    "Unreachable",
    "WaitTimeout",
    "options",
    "replies",
]
