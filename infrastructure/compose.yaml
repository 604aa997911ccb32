# Needs PROXYBUS_TOKEN and VNC_PASSWORD, in the environment or in an .env file here. See docs/deployment.md.
name: proxybus

x-service: &service
  restart: unless-stopped

x-proxybus: &proxybus
  <<: *service
  image: proxybus:0.1.0
  pull_policy: never
  init: true
  volumes:
    - data:/data
    # A setting that names a file on the host mounts it. One that is not set mounts /dev/null, which is never read.
    - ${PROXYBUS_CA:-/dev/null}:/etc/proxybus/ca.pem:ro
    - ${PROXYBUS_GEO_DB:-/dev/null}:/etc/proxybus/geo.mmdb:ro
    - ${PROXYBUS_ASN_DB:-/dev/null}:/etc/proxybus/asn.mmdb:ro
    - ${PROXYBUS_HOSTING_LIST:-/dev/null}:/etc/proxybus/hosting.txt:ro

x-settings: &settings
  PROXYBUS_QUEUE: beanstalkd:11300
  PROXYBUS_CACHE: memcached:11211
  PROXYBUS_GRID: http://hub:4444
  PROXYBUS_CA: ${PROXYBUS_CA:+/etc/proxybus/ca.pem}
  PROXYBUS_GEO_DB: ${PROXYBUS_GEO_DB:+/etc/proxybus/geo.mmdb}
  PROXYBUS_ASN_DB: ${PROXYBUS_ASN_DB:+/etc/proxybus/asn.mmdb}
  PROXYBUS_HOSTING_LIST: ${PROXYBUS_HOSTING_LIST:+/etc/proxybus/hosting.txt}
  # An empty value leaves a setting at its default.
  PROXYBUS_JUDGE: ${PROXYBUS_JUDGE:-}
  PROXYBUS_SECRET: ${PROXYBUS_SECRET:-}
  PROXYBUS_STUN: ${PROXYBUS_STUN:-}
  PROXYBUS_STAGES: ${PROXYBUS_STAGES:-}
  PROXYBUS_TIMEOUT: ${PROXYBUS_TIMEOUT:-}
  PROXYBUS_CONCURRENCY: ${PROXYBUS_CONCURRENCY:-}
  PROXYBUS_PER_HOST: ${PROXYBUS_PER_HOST:-}
  PROXYBUS_BROWSERS: ${PROXYBUS_BROWSERS:-}
  PROXYBUS_SAMPLES: ${PROXYBUS_SAMPLES:-}
  PROXYBUS_SPEED: ${PROXYBUS_SPEED:-}
  PROXYBUS_REACH: ${PROXYBUS_REACH:-}
  PROXYBUS_BROWSER_TIMEOUT: ${PROXYBUS_BROWSER_TIMEOUT:-}
  # Without it, each container would be a vantage of its own.
  PROXYBUS_VANTAGE: ${PROXYBUS_VANTAGE:-compose}
  PROXYBUS_RETRIES: ${PROXYBUS_RETRIES:-}
  PROXYBUS_ALLOW_PRIVATE: ${PROXYBUS_ALLOW_PRIVATE:-}
  PROXYBUS_CHROME: ${PROXYBUS_CHROME:-}
  PROXYBUS_RELAY_HOST: ${PROXYBUS_RELAY_HOST:-}
  PROXYBUS_PEER: ${PROXYBUS_PEER:-}
  PROXYBUS_TIMEZONEDB_KEY: ${PROXYBUS_TIMEZONEDB_KEY:-}
  PROXYBUS_TIMEZONEDB_URL: ${PROXYBUS_TIMEZONEDB_URL:-}
  PROXYBUS_RETENTION: ${PROXYBUS_RETENTION:-}
  PROXYBUS_RECHECK: ${PROXYBUS_RECHECK:-}
  PROXYBUS_READ_ONLY: ${PROXYBUS_READ_ONLY:-}
  PROXYBUS_ALLOW_HOST: ${PROXYBUS_ALLOW_HOST:-}
  PROXYBUS_BASE_PATH: ${PROXYBUS_BASE_PATH:-}

x-health: &health
  interval: 10s
  timeout: 5s
  retries: 6
  start_period: 30s

x-worker: &worker
  <<: *proxybus
  environment: *settings
  stop_grace_period: 20s
  ulimits: { nofile: 65536 }
  depends_on:
    beanstalkd: { condition: service_healthy }
  # A worker has no port of its own. It is of use while it can reach the queue.
  healthcheck:
    <<: *health
    test: [CMD, bash, -c, ': </dev/tcp/beanstalkd/11300']

services:
  beanstalkd:
    <<: *proxybus
    build: { context: .., dockerfile: infrastructure/Dockerfile }
    pull_policy: build
    entrypoint: [beanstalkd, -b, /data/binlog]
    ports: ['127.0.0.1:11300:11300']
    healthcheck:
      <<: *health
      test: [CMD, bash, -c, ': </dev/tcp/127.0.0.1/11300']

  memcached:
    <<: *service
    image: memcached:1.6.38-bookworm
    ports: ['127.0.0.1:11211:11211']
    healthcheck:
      <<: *health
      test: [CMD, bash, -c, ': </dev/tcp/127.0.0.1/11211']

  hub:
    <<: *service
    image: selenium/hub:4.43.0-20260404
    ports: ['127.0.0.1:4444:4444']
    healthcheck:
      <<: *health
      test: [CMD, curl, -fsS, 'http://127.0.0.1:4444/status']

  # Chromium rather than Google's build, which may refuse extensions from the command line.
  chrome:
    <<: *service
    image: selenium/node-chromium:4.43.0-20260404
    shm_size: 2gb
    env_file: [grid-node.env]
    environment:
      SE_VNC_PASSWORD: ${VNC_PASSWORD:?set VNC_PASSWORD}
    depends_on:
      hub: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, curl, -fsS, 'http://127.0.0.1:5555/status']

  curl:
    <<: *worker
    command: [worker, curl]

  timezone:
    <<: *worker
    command: [worker, timezone]

  browser:
    <<: *worker
    command: [worker, browser]
    depends_on:
      beanstalkd: { condition: service_healthy }
      chrome: { condition: service_healthy }

  history:
    <<: *worker
    command: [worker, history]

  panel:
    <<: *proxybus
    command: [panel, --listen, '0.0.0.0:8080', --vnc, 'chrome:5900']
    environment:
      <<: *settings
      PROXYBUS_TOKEN: ${PROXYBUS_TOKEN:?set PROXYBUS_TOKEN}
      PROXYBUS_VIEW_TOKEN: ${PROXYBUS_VIEW_TOKEN:-}
      PROXYBUS_VNC_PASSWORD: ${VNC_PASSWORD:?set VNC_PASSWORD}
    ports: ['127.0.0.1:8080:8080']
    depends_on:
      beanstalkd: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, node, -e, "fetch('http://127.0.0.1:8080/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]

volumes:
  data:
