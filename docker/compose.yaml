# One node:  RAYPRESS_API_KEY=... docker compose -f docker/compose.yaml up
# On a GPU:  RAYPRESS_API_KEY=... docker compose -f docker/compose.yaml up service-cuda
name: raypress

x-service: &service
  environment:
    RAYPRESS_API_KEY: ${RAYPRESS_API_KEY:?set RAYPRESS_API_KEY to a long random text}
    RAYPRESS_READ_KEY: ${RAYPRESS_READ_KEY:-}
  ports: ["127.0.0.1:8000:8000"]
  volumes: ["data:/data"]
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  service:
    <<: *service
    build: { context: .., dockerfile: docker/Dockerfile, target: cpu }

  service-cuda:
    <<: *service
    profiles: [cuda]
    build: { context: .., dockerfile: docker/Dockerfile, target: cuda }
    deploy:
      resources:
        reservations:
          devices: [{ driver: nvidia, count: all, capabilities: [gpu] }]

volumes:
  data:
