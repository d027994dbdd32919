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

x-database: &database
  ODDSHIFT_DATABASE_URL: postgresql://oddshift@postgres:5432/oddshift
  # Kept out of the URL, so that it may hold any character.
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}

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
      <<: *database
      ODDSHIFT_API_KEYS: ${ODDSHIFT_API_KEYS:?set ODDSHIFT_API_KEYS to workspace:key}
    ports:
      - "127.0.0.1:8000:8000"

  worker:
    <<: *oddshift
    command: ["worker", "--workers", "2"]
    environment: *database
    # The image's check asks the API, which a worker does not run. Watch oddshift_workers in /metrics.
    healthcheck:
      disable: true

volumes:
  database:
  data:
