"""The service's settings. Each is an environment variable: GASGRID_ and its name in capitals."""

from pathlib import Path
from typing import Annotated, Any, Literal

from joserfc.jwk import OKPKey
from pydantic import Field, HttpUrl, PositiveFloat, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from gasgrid.exchange.signing import existing_key, parse_trusted, signing_key
from gasgrid_base.faults import Fault, InputError, refusal
from gasgrid_base.limits import MAX_FILE_BYTES


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="GASGRID_", env_ignore_empty=True, frozen=True)

    role: Literal["gas", "power", "both"] = "both"
    api_key: SecretStr | None = None
    data_dir: Path = Path("gasgrid-data")
    database_url: SecretStr | None = None

    job_slots: Annotated[int, Field(ge=0, le=256)] = 2
    workers: PositiveInt | None = None
    dask_scheduler: str | None = None
    max_queued_jobs: PositiveInt = 100
    job_time_limit_seconds: PositiveFloat = 4 * 3600
    job_memory_limit_mb: PositiveInt = 8192
    lease_seconds: Annotated[float, Field(ge=1)] = 30
    max_body_bytes: Annotated[int, Field(ge=1024, le=2 * MAX_FILE_BYTES)] = MAX_FILE_BYTES
    retention_days: PositiveFloat | None = None

    signing_key_file: Path | None = None
    trusted_keys: str | None = None
    validity_seconds: Annotated[float, Field(gt=0, le=1e8)] = 24 * 3600

    peer_url: HttpUrl | None = None
    peer_key: SecretStr | None = None
    peer_key_file: Path | None = None
    peer_poll_seconds: PositiveFloat = 30
    peer_timeout_seconds: PositiveFloat = 10
    peer_silence_seconds: PositiveFloat = 300
    peer_ca_file: Path | None = None
    peer_cert_file: Path | None = None
    peer_cert_key_file: Path | None = None

    webhook_url: HttpUrl | None = None
    webhook_secret: SecretStr | None = None
    webhook_retry_seconds: PositiveFloat = 5
    webhook_ca_file: Path | None = None

    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None
    tls_client_ca_file: Path | None = None

    def sqlite_file(self) -> Path:
        return self.data_dir.resolve() / "gasgrid.db"

    def database(self) -> str:
        if self.database_url is None:
            return f"sqlite:///{self.sqlite_file()}"
        scheme, _, rest = self.database_url.get_secret_value().partition("://")
        return f"{'postgresql+psycopg' if scheme in ('postgres', 'postgresql') else scheme}://{rest}"

    def signer_file(self) -> Path:
        return self.signing_key_file or self.data_dir / "signing-key.pem"

    def announced_file(self) -> Path:
        """Where the next signing key waits, while the other side learns to trust it."""
        current = self.signer_file()
        return current.with_name(f"{current.stem}.next{current.suffix}")

    def signer(self, *, replace: bool = False) -> OKPKey:
        """`replace` puts the announced key in its place, or else a new one."""
        if replace and self.announced_file().exists():
            signing_key(self.announced_file())  # a damaged file must not take the place of a good one
            self.announced_file().replace(self.signer_file())
            replace = False
        return signing_key(self.signer_file(), replace=replace)

    def own_keys(self) -> list[OKPKey]:
        """The key that signs, and then the announced one, if there is one."""
        announced = existing_key(self.announced_file())
        return [self.signer(), announced] if announced else [self.signer()]

    def trust_file(self) -> Path | None:
        if self.trusted_keys is None or self.trusted_keys.lstrip().startswith("{"):
            return None
        return Path(self.trusted_keys)

    def trusted(self) -> list[OKPKey] | None:
        """A JWK set, or the path of one. A file is read each time, so keys rotate without a restart."""
        if self.trusted_keys is None:
            return None
        try:
            file = self.trust_file()
            return parse_trusted(file.read_text("utf-8-sig") if file else self.trusted_keys)
        except (OSError, UnicodeError) as error:
            raise refusal("settings", "GASGRID_TRUSTED_KEYS", f"cannot be read: {error}") from None

    def peer_secret(self) -> str:
        """The API key that the peer gave us, or nothing. A file is read each time."""
        setting = "GASGRID_PEER_KEY_FILE" if self.peer_key_file else "GASGRID_PEER_KEY"
        secret = self.peer_key.get_secret_value() if self.peer_key else ""
        try:
            secret = self.peer_key_file.read_text("utf-8-sig", "replace") if self.peer_key_file else secret
        except OSError as error:
            raise refusal("settings", setting, f"cannot be read: {error}") from None
        secret = secret.strip()
        if not (secret.isascii() and secret.isprintable()):
            raise refusal("settings", setting, "should hold one API key, on one line")
        return secret


def load_settings(**overrides: Any) -> Settings:
    try:
        settings = Settings(**{name: value for name, value in overrides.items() if value is not None})
    except ValidationError as error:
        raise InputError(
            Fault("settings", f"GASGRID_{e['loc'][0]}".upper(), e["msg"]) for e in error.errors()
        ) from None
    if (settings.tls_client_ca_file or settings.tls_key_file) and not settings.tls_cert_file:
        raise refusal("settings", "GASGRID_TLS_CERT_FILE", "is required beside the other TLS settings")
    for name, value in settings:
        if name.endswith("_file") and name != "signing_key_file" and value and not value.is_file():
            raise refusal("settings", f"GASGRID_{name.upper()}", f"there is no file {value}")
    return settings
