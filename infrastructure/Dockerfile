# From the project's root: docker build -f infrastructure/Dockerfile -t proxybus .
FROM node:20.20.2-bookworm-slim AS build
WORKDIR /app
COPY . .
RUN npm ci --no-audit --no-fund && npm prune --omit=dev --omit=optional --ignore-scripts

FROM node:20.20.2-bookworm-slim
# beanstalkd has no official image, so this one serves for it too. Chrome runs on the grid's nodes.
RUN apt-get update && apt-get install -y --no-install-recommends beanstalkd && rm -rf /var/lib/apt/lists/*
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/bin bin
COPY --from=build /app/utils utils
COPY --from=build /app/chrome-plugins chrome-plugins
COPY --from=build /app/dist dist
RUN ln -s /app/bin/proxybus.cjs /usr/local/bin/proxybus \
  && ln -s /app/utils/givethejob /usr/local/bin/givethejob \
  && install -d -o node -g node -m 700 /data /data/binlog
ENV PROXYBUS_DATA=/data
USER node
ENTRYPOINT ["proxybus"]
CMD ["--help"]
