# Build from the repository's root: docker build -f docker/Dockerfile -t gasgrid .
ARG BASE=python:3.11-slim-bookworm

FROM $BASE AS build
ARG EXTRAS=postgres,dask
COPY pyproject.toml constraints.txt README.md /source/
COPY app /source/app
COPY gasgrid /source/gasgrid
COPY gasflow /source/gasflow
COPY gasgrid_base /source/gasgrid_base
COPY docker/prune.py /prune.py
RUN python -m venv /opt/gasgrid \
 && /opt/gasgrid/bin/pip wheel --no-cache-dir --no-deps --wheel-dir /wheels /source \
 && /opt/gasgrid/bin/pip install --no-cache-dir --constraint /source/constraints.txt "$(echo /wheels/*.whl)[$EXTRAS]" \
 && /opt/gasgrid/bin/python /prune.py

FROM $BASE
RUN useradd --system --uid 10001 --create-home gasgrid \
 && install -d -o gasgrid -m 700 /data /pairing /cache
COPY --from=build /opt/gasgrid /opt/gasgrid
COPY docker/healthcheck.py /opt/gasgrid/healthcheck.py
ENV PATH=/opt/gasgrid/bin:$PATH GASGRID_DATA_DIR=/data NUMBA_CACHE_DIR=/cache
USER gasgrid
WORKDIR /data
# Proves the image, and compiles the solvers so that the first job need not.
RUN gasgrid demo >/dev/null
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=5s --start-period=60s CMD ["python", "/opt/gasgrid/healthcheck.py", "8000"]
CMD ["gasgrid", "serve", "--host", "0.0.0.0", "--port", "8000"]
