# Runs the service with a Redis Cluster of three primaries and three replicas. docs/docker.md describes the variables.
# Start it with:
#
#   NEARDUP_API_KEYS=SECRET docker compose -f docker-compose.cluster.yml up --build
#
# Each node has a fixed IP address, because the nodes remember each other by address. If `down` and `up` gave them new
# addresses, they would never find each other again.
x-node: &node
  image: redis:7
  restart: unless-stopped
  command: >-
    redis-server --protected-mode no --appendonly yes --appendfsync always --save ""
    --maxmemory ${REDIS_MAXMEMORY:-0} --maxmemory-policy noeviction
    --cluster-enabled yes --cluster-node-timeout 5000 --repl-diskless-sync-delay 0
  healthcheck:
    test: redis-cli ping | grep -q PONG
    interval: 2s
    start_period: 10m # Redis needs minutes to load a large data set.

services:
  neardup:
    build: .
    image: neardup
    init: true
    restart: unless-stopped
    stop_grace_period: 90s # Requests get 60 s to finish, and running jobs then go back to the queue.
    environment:
      NEARDUP_REDIS_URL: redis://any-node:6379
      NEARDUP_WAIT_REPLICAS: "1"
      NEARDUP_API_KEYS: ${NEARDUP_API_KEYS:-}
      NEARDUP_ALLOW_ANONYMOUS: ${NEARDUP_ALLOW_ANONYMOUS:-}
      NEARDUP_WORKERS: ${NEARDUP_WORKERS:-1}
    ports:
      - "127.0.0.1:${NEARDUP_PORT:-8000}:8000"
    networks: [default, cluster]
    depends_on:
      set-up:
        condition: service_completed_successfully

  # Forms the cluster if there is none yet, and then waits until every primary and its replica are connected.
  set-up:
    image: redis:7
    user: redis
    environment:
      PREFIX: ${CLUSTER_PREFIX:-172.29.84}
    entrypoint: [timeout, "600", sh, -ec]
    command:
      - |
        nodes=$$(seq -f "$$PREFIX.%g" 11 16)
        if redis-cli -h "$$PREFIX.11" cluster info | grep -q '^cluster_known_nodes:1\b'; then
          redis-cli --cluster create $$(printf '%s:6379 ' $$nodes) --cluster-replicas 1 --cluster-yes
        fi
        for node in $$nodes; do
          echo "Waiting for $$node"
          until redis-cli -h "$$node" cluster info | grep -q cluster_state:ok &&
            redis-cli -h "$$node" info replication | grep -Eq 'master_link_status:up|state=online'; do
            sleep 1
          done
        done
    networks: [cluster]
    depends_on:
      redis-1: { condition: service_healthy }
      redis-2: { condition: service_healthy }
      redis-3: { condition: service_healthy }
      redis-4: { condition: service_healthy }
      redis-5: { condition: service_healthy }
      redis-6: { condition: service_healthy }

  redis-1:
    <<: *node
    volumes: ["redis-1:/data"]
    networks:
      cluster: { ipv4_address: "${CLUSTER_PREFIX:-172.29.84}.11", aliases: [any-node] }

  redis-2:
    <<: *node
    volumes: ["redis-2:/data"]
    networks:
      cluster: { ipv4_address: "${CLUSTER_PREFIX:-172.29.84}.12", aliases: [any-node] }

  redis-3:
    <<: *node
    volumes: ["redis-3:/data"]
    networks:
      cluster: { ipv4_address: "${CLUSTER_PREFIX:-172.29.84}.13", aliases: [any-node] }

  redis-4:
    <<: *node
    volumes: ["redis-4:/data"]
    networks:
      cluster: { ipv4_address: "${CLUSTER_PREFIX:-172.29.84}.14", aliases: [any-node] }

  redis-5:
    <<: *node
    volumes: ["redis-5:/data"]
    networks:
      cluster: { ipv4_address: "${CLUSTER_PREFIX:-172.29.84}.15", aliases: [any-node] }

  redis-6:
    <<: *node
    volumes: ["redis-6:/data"]
    networks:
      cluster: { ipv4_address: "${CLUSTER_PREFIX:-172.29.84}.16", aliases: [any-node] }

networks:
  cluster:
    internal: true
    ipam:
      config:
        - subnet: ${CLUSTER_PREFIX:-172.29.84}.0/24
          ip_range: ${CLUSTER_PREFIX:-172.29.84}.128/25 # Other containers must not get the nodes' addresses.

volumes:
  redis-1:
  redis-2:
  redis-3:
  redis-4:
  redis-5:
  redis-6:
