"""What the client raises. Every one is a ClientError."""

from gasgrid.client.replies import Job, Problem


class ClientError(Exception):
    pass


class Unreachable(ClientError):
    """No answer came, even after trying again."""


class UnexpectedReply(ClientError):
    """The answer is not one that this client can read."""


class WaitTimeout(ClientError, TimeoutError):
    """The wait is over. The job or the watch goes on."""


class ServiceError(ClientError):
    """The service refused. `code` is stable, and `faults` has each element, field and message of bad input."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem, self.status, self.code, self.faults = problem, problem.status, problem.code, problem.errors

    def __str__(self) -> str:
        faults = (": ".join(filter(None, (each.element, each.field, each.message))) for each in self.faults)
        return "\n  ".join([f"{self.problem.detail} ({self.status} {self.code})", *faults])


class NotAllowed(ServiceError):
    """401 or 403: the key is not valid, or lacks the scope."""


class NotFound(ServiceError):
    """404. A service of one role has none of the other's routes."""


class Conflict(ServiceError):
    """409: the request does not fit the state of what it names."""


class InvalidInput(ServiceError):
    """400, 413 or 422."""


class Busy(ServiceError):
    """429 or 503, even after trying again."""


class JobFailed(ClientError):
    """The job ended without a result. `job.error` says why, unless it was cancelled."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.job = job

    def __str__(self) -> str:
        reason = f": {ServiceError(self.job.error)}" if self.job.error else "."
        return f"The {self.job.kind} job {self.job.id} has the status {self.job.status}{reason}"


class JobCancelled(JobFailed):
    pass


_BY_STATUS: dict[int, type[ServiceError]] = {
    400: InvalidInput,
    401: NotAllowed,
    403: NotAllowed,
    404: NotFound,
    409: Conflict,
    413: InvalidInput,
    422: InvalidInput,
    429: Busy,
    503: Busy,
}


def error_for(problem: Problem) -> ServiceError:
    return _BY_STATUS.get(problem.status, ServiceError)(problem)
