# A gas utility and a power utility, each with its own volume, already paired. See docs/operations.md.
name: gasgrid

x-image: &image
  image: gasgrid
  build: {context: .., dockerfile: docker/Dockerfile}
  init: true

x-gas: &gas
  GASGRID_ROLE: gas
  GASGRID_API_KEY: ${GAS_API_KEY:-}
  GASGRID_DATABASE_URL: ${GAS_DATABASE_URL:-}
  GASGRID_DASK_SCHEDULER: ${GAS_DASK_SCHEDULER:-}
  GASGRID_RETENTION_DAYS: "30"

x-postgres: &postgres
  image: postgres:17
  profiles: [postgres]
  restart: unless-stopped
  healthcheck: {test: [CMD, pg_isready, -U, gasgrid], interval: 5s}

services:
  # Gives the power side a peer key and the gas side's public signing key, and nothing else.
  pair:
    <<: *image
    command: [gasgrid, keys, pair, /pairing]
    environment: *gas
    volumes: [gas-data:/data, pairing:/pairing]
    networks: [gas]
    depends_on: {gas-postgres: {condition: service_healthy, required: false}}

  gas:
    <<: *image
    restart: unless-stopped
    environment: *gas
    volumes: [gas-data:/data]
    networks: [gas, exchange]
    ports: ["127.0.0.1:8001:8000"]
    depends_on: {pair: {condition: service_completed_successfully}}

  power:
    <<: *image
    restart: unless-stopped
    environment:
      GASGRID_ROLE: power
      GASGRID_API_KEY: ${POWER_API_KEY:-}
      GASGRID_DATABASE_URL: ${POWER_DATABASE_URL:-}
      GASGRID_DASK_SCHEDULER: ${POWER_DASK_SCHEDULER:-}
      GASGRID_RETENTION_DAYS: "30"
      GASGRID_PEER_URL: http://gas:8000
      GASGRID_PEER_KEY_FILE: /pairing/peer.key
      GASGRID_TRUSTED_KEYS: /pairing/trusted-keys.json
      GASGRID_PEER_POLL_SECONDS: "10"
    volumes: [power-data:/data, "pairing:/pairing:ro"]
    networks: [power, exchange]
    ports: ["127.0.0.1:8002:8000"]
    depends_on:
      pair: {condition: service_completed_successfully}
      power-postgres: {condition: service_healthy, required: false}

  gas-postgres:
    <<: *postgres
    environment: {POSTGRES_USER: gasgrid, POSTGRES_PASSWORD: "${GAS_POSTGRES_PASSWORD:-}"}
    volumes: [gas-postgres:/var/lib/postgresql/data]
    networks: [gas]

  power-postgres:
    <<: *postgres
    environment: {POSTGRES_USER: gasgrid, POSTGRES_PASSWORD: "${POWER_POSTGRES_PASSWORD:-}"}
    volumes: [power-postgres:/var/lib/postgresql/data]
    networks: [power]

  # A cluster sees the whole network that it works on, so each utility has its own.
  gas-scheduler: &scheduler
    <<: *image
    profiles: [dask]
    restart: unless-stopped
    healthcheck: {disable: true}
    command: [dask, scheduler, --no-dashboard]
    networks: [gas]

  gas-worker:
    <<: *scheduler
    command: [dask, worker, "tcp://gas-scheduler:8786", --nthreads, "1", --nworkers, "2"]

  power-scheduler:
    <<: *scheduler
    networks: [power]

  power-worker:
    <<: *scheduler
    command: [dask, worker, "tcp://power-scheduler:8786", --nthreads, "1", --nworkers, "2"]
    networks: [power]

networks: {gas: {}, power: {}, exchange: {}}
volumes: {gas-data: {}, power-data: {}, pairing: {}, gas-postgres: {}, power-postgres: {}}
