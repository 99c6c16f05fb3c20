# SOMNOSCOPE_TOKEN=a-secret docker compose up, then open http://127.0.0.1:8765/?token=a-secret
# With your own night.edf: set RECORDINGS to the full path of its folder
# With a GPU: docker compose --profile gpu up --scale processor=0
name: somnoscope

x-service: &service
  build: .
  restart: unless-stopped
  init: true
  environment:
    SOMNOSCOPE_REDIS: redis://redis:6379
  volumes:
    - nights:/nights
  depends_on:
    redis:
      condition: service_healthy

x-check: &check
  interval: 10s
  timeout: 20s
  start_period: 60s

x-processor: &processor
  <<: *service
  stop_grace_period: 5m # completing a night exports its EDF file
  healthcheck:
    <<: *check
    test: [CMD, python, -m, somnoscope.cli.health, processor]

services:
  redis:
    image: redis:7-alpine
    restart: unless-stopped
    command: [redis-server, --save, ""]
    healthcheck:
      <<: *check
      test: [CMD, redis-cli, ping]

  # It does nothing if there is a night.edf already.
  simulator:
    build: .
    entrypoint: [sh, -c]
    command: ["test -e /recordings/night.edf || somnoscope simulate /recordings/night.edf --disorder sdb"]
    volumes:
      - ${RECORDINGS:-recordings}:/recordings

  streamer:
    <<: *service
    restart: "no"
    command: [stream, /recordings/night.edf, --speed, "${SPEED:-30}"]
    volumes:
      - ${RECORDINGS:-recordings}:/recordings:ro
    depends_on:
      redis:
        condition: service_healthy
      simulator:
        condition: service_completed_successfully
    healthcheck:
      <<: *check
      test: [CMD, python, -m, somnoscope.cli.health, streamer]

  # LSL is not multicast here, so the processor names the streamer as its peer.
  processor:
    <<: *processor
    command: [process, --out, /nights, --peer, streamer, --device, cpu]

  processor-gpu:
    <<: *processor
    profiles: [gpu]
    command: [process, --out, /nights, --peer, streamer, --device, cuda]
    deploy:
      resources:
        reservations:
          devices:
            - driver: nvidia
              count: 1
              capabilities: [gpu]

  dashboard:
    <<: *service
    command: [dashboard, --out, /nights, --host, 0.0.0.0, --port, "8765"]
    environment:
      SOMNOSCOPE_REDIS: redis://redis:6379
      SOMNOSCOPE_TOKEN: ${SOMNOSCOPE_TOKEN:-} # when empty, one is generated and shown in the log
    ports:
      - 127.0.0.1:8765:8765
    healthcheck:
      <<: *check
      test: [CMD, python, -m, somnoscope.cli.health, dashboard]

volumes:
  nights:
  recordings:
