# Compiles inside Docker. From the repository's root:
#   docker build -f deploy/Dockerfile -t blindfix:local .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN tools/ensure-gmp && cargo build --locked --release && deploy/make-root target/release /image

FROM scratch
COPY --from=build /image /
ENV PATH=/bin
USER 65532:65532
EXPOSE 7400
ENTRYPOINT ["blindfix-agent"]
CMD ["--config", "/agent/agent.toml"]
