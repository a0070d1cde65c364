name: fireledger

services:
  db:
    image: postgis/postgis:${POSTGIS_TAG:-18-3.6}
    platform: linux/amd64  # the image has no other, so an ARM machine emulates it
    user: postgres
    restart: unless-stopped
    command: postgres -c shared_buffers=512MB -c work_mem=64MB -c max_wal_size=4GB
    shm_size: 1gb
    stop_grace_period: 1m
    environment:
      POSTGRES_USER: fireledger
      POSTGRES_DB: fireledger
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    ports:
      - "127.0.0.1:${FIRELEDGER_PORT:-5432}:5432"
    volumes:
      # On a volume of an older PostgreSQL the image refuses to start: see docs/deployment.md.
      - database:${POSTGIS_MOUNT:-/var/lib/postgresql}
    # Hides the image's script that adds topology and a US geocoder, which every dump would then need.
    tmpfs:
      - /docker-entrypoint-initdb.d
    healthcheck:
      # Over TCP, because the first start runs a temporary server that answers on the socket alone.
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, fireledger]
      interval: 5s
      start_period: 2m

  loader:
    build: &ours
      context: ..
      dockerfile: docker/Dockerfile
    platform: linux/amd64  # pyhdf has no wheel for ARM, and the image has no compiler
    init: true
    restart: unless-stopped
    depends_on:
      db:
        condition: service_healthy
    environment:
      FIRELEDGER_DB: postgresql://fireledger@db/fireledger
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
      FIRELEDGER_EVERY_SECONDS: ${FIRELEDGER_EVERY_SECONDS:-}
      FIRELEDGER_UPDATE_ARGS: --drop /drop ${FIRELEDGER_UPDATE_ARGS:-}
      FIRMS_MAP_KEY: ${FIRMS_MAP_KEY:-}
      EARTHDATA_TOKEN: ${EARTHDATA_TOKEN:-}
      EARTHDATA_USERNAME: ${EARTHDATA_USERNAME:-}
      EARTHDATA_PASSWORD: ${EARTHDATA_PASSWORD:-}
    volumes:
      - downloads:/data
      - ./drop:/drop:ro

  web:
    build: *ours
    platform: linux/amd64
    init: true
    restart: unless-stopped
    command: serve --host 0.0.0.0 --port 8000  # within the container; `ports` decides who reaches it
    depends_on:
      db:
        condition: service_healthy
    environment:
      # Each request steps down to the role fireledger_reader.
      FIRELEDGER_DB: postgresql://fireledger@db/fireledger
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    ports:
      - "127.0.0.1:${FIRELEDGER_WEB_PORT:-8000}:8000"

volumes:
  database:
  downloads:
