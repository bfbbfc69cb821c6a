# Runs the service with one Redis server. docs/docker.md describes the variables. Start it with:
#
#   NEARDUP_API_KEYS=SECRET docker compose up --build
services:
  neardup:
    build: .
    image: neardup
    init: true
    restart: unless-stopped
    stop_grace_period: 90s # Requests get 60 s to finish, and running jobs then go back to the queue.
    environment:
      NEARDUP_REDIS_URL: redis://redis:6379
      NEARDUP_API_KEYS: ${NEARDUP_API_KEYS:-}
      NEARDUP_ALLOW_ANONYMOUS: ${NEARDUP_ALLOW_ANONYMOUS:-}
      NEARDUP_WORKERS: ${NEARDUP_WORKERS:-1}
    ports:
      - "127.0.0.1:${NEARDUP_PORT:-8000}:8000"
    networks: [default, store]
    depends_on:
      redis:
        condition: service_healthy

  redis:
    image: redis:7
    restart: unless-stopped
    command: >-
      redis-server --protected-mode no --appendonly yes --appendfsync always --save ""
      --maxmemory ${REDIS_MAXMEMORY:-0} --maxmemory-policy noeviction
    volumes:
      - redis:/data
    networks: [store]
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 2s
      start_period: 10m # Redis needs minutes to load a large data set.

networks:
  store:
    internal: true

volumes:
  redis:
