# Set POSTGRES_PASSWORD and ODDSHIFT_API_KEYS, then: docker compose up --build --scale worker=3
x-oddshift: &oddshift
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  depends_on:
    postgres:
      condition: service_healthy
  volumes:
    - data:/data

x-settings: &settings
  ODDSHIFT_DATABASE_URL: postgresql://oddshift@postgres:5432/oddshift
  # Kept out of the URL, so that it may hold any character.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
  # Each of these is passed on where the shell or .env sets it.
  ODDSHIFT_ARTIFACT_URL:
  ODDSHIFT_ALLOWED_HOSTS:
  ODDSHIFT_CORS_ORIGINS:
  ODDSHIFT_ROOT_PATH:
  ODDSHIFT_MAX_UPLOAD_BYTES:
  ODDSHIFT_MAX_UNPACKED_BYTES:
  ODDSHIFT_MAX_ROWS:
  ODDSHIFT_MAX_ROWS_IN_MEMORY:
  ODDSHIFT_MAX_COLUMNS:
  ODDSHIFT_MAX_QUEUED_JOBS:
  ODDSHIFT_JOB_TIMEOUT_SECONDS:
  ODDSHIFT_JOB_MEMORY_BYTES:
  ODDSHIFT_SPREAD_ROWS:
  ODDSHIFT_SHARD_ROWS:
  ODDSHIFT_SAMPLE_ROWS:
  ODDSHIFT_WORKER_TIMEOUT_SECONDS:
  ODDSHIFT_SCORING_CACHE_BYTES:
  ODDSHIFT_SWEEP_AFTER_SECONDS:
  ODDSHIFT_STORE_TIMEOUT_SECONDS:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_REGION:
  AWS_ENDPOINT_URL:
  AWS_ALLOW_HTTP:

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: oddshift
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "oddshift"]
      interval: 5s
      retries: 12

  api:
    <<: *oddshift
    command: ["serve", "--host", "0.0.0.0", "--workers", "0"]
    environment:
      <<: *settings
      ODDSHIFT_API_KEYS: ${ODDSHIFT_API_KEYS:?set ODDSHIFT_API_KEYS to workspace:key}
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *oddshift
    command: ["worker", "--workers", "2"]
    environment: *settings
    # The image's check asks the API, which a worker does not run. Watch oddshift_workers in /metrics.
    healthcheck:
      disable: true

volumes:
  database:
  data:
