# The service, a Dask scheduler and its workers:
#   RAYPRESS_API_KEY=... docker compose -f docker/compose.cluster.yaml up --scale worker=4
name: raypress

x-dask: &dask
  build: { context: .., dockerfile: docker/Dockerfile, target: cpu }
  networks: [cluster]
  healthcheck: { disable: true }
  init: true
  restart: unless-stopped
  cap_drop: [ALL]

services:
  service:
    extends: { file: compose.yaml, service: service }
    command: [raypress, serve, --host, 0.0.0.0, --port, "8000", --data-dir, /data, --scheduler, "tcp://scheduler:8786"]
    networks: [default, cluster]
    depends_on: [scheduler]

  scheduler:
    <<: *dask
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]

  worker:
    <<: *dask
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "${RAYPRESS_WORKER_THREADS:-1}", --no-dashboard]
    depends_on: [scheduler]
    deploy: { replicas: 2 }

networks:
  # Whoever reaches a scheduler can run code on its workers, so nothing outside can.
  cluster: { internal: true }

volumes:
  data:
