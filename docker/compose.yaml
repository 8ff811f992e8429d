# A gas utility and a power utility, each with its own volume, already paired. See docs/operations.md.
name: gasgrid

# gas-pair alone builds it. It is never pulled: an image of that name elsewhere is not ours.
x-image: &image
  image: gasgrid
  pull_policy: never
  init: true

x-gas: &gas
  GASGRID_ROLE: gas
  GASGRID_API_KEY: ${GAS_API_KEY:-}
  GASGRID_DATABASE_URL: ${GAS_DATABASE_URL:-}
  GASGRID_DASK_SCHEDULER: ${GAS_DASK_SCHEDULER:-}
  GASGRID_RETENTION_DAYS: "30"

x-power: &power
  GASGRID_ROLE: power
  GASGRID_API_KEY: ${POWER_API_KEY:-}
  GASGRID_DATABASE_URL: ${POWER_DATABASE_URL:-}
  GASGRID_DASK_SCHEDULER: ${POWER_DASK_SCHEDULER:-}
  GASGRID_RETENTION_DAYS: "30"

x-peer: &peer
  GASGRID_PEER_KEY_FILE: /pairing/peer.key
  GASGRID_TRUSTED_KEYS: /pairing/trusted-keys.json
  GASGRID_PEER_POLL_SECONDS: "10"

x-postgres: &postgres
  image: postgres:17
  profiles: [postgres]
  restart: unless-stopped
  # Over TCP, since the server that runs during initdb answers on the Unix socket alone, and then stops.
  healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, gasgrid], interval: 5s, start_period: 60s}

services:
  # Each gives the other side a peer key and its own public signing key, and nothing else.
  gas-pair:
    <<: *image
    build: {context: .., dockerfile: docker/Dockerfile}
    command: [gasgrid, keys, pair, /pairing]
    environment: *gas
    volumes: [gas-data:/data, from-gas:/pairing]
    networks: [gas]
    depends_on: {gas-postgres: {condition: service_healthy, required: false}}

  power-pair:
    <<: *image
    command: [gasgrid, keys, pair, /pairing]
    environment: *power
    volumes: [power-data:/data, from-power:/pairing]
    networks: [power]
    depends_on: {power-postgres: {condition: service_healthy, required: false}}

  gas:
    <<: *image
    restart: unless-stopped
    environment:
      <<: [*gas, *peer]
      GASGRID_PEER_URL: http://power:8000
    volumes: [gas-data:/data, "from-power:/pairing:ro"]
    networks: [gas, exchange]
    ports: ["127.0.0.1:8001:8000"]
    depends_on: &paired
      gas-pair: {condition: service_completed_successfully}
      power-pair: {condition: service_completed_successfully}

  power:
    <<: *image
    restart: unless-stopped
    environment:
      <<: [*power, *peer]
      GASGRID_PEER_URL: http://gas:8000
    volumes: [power-data:/data, "from-gas:/pairing:ro"]
    networks: [power, exchange]
    ports: ["127.0.0.1:8002:8000"]
    depends_on: *paired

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
volumes: {gas-data: {}, power-data: {}, from-gas: {}, from-power: {}, gas-postgres: {}, power-postgres: {}}
