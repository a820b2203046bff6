ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates g++ make patch python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /source
COPY . .
# Any value but 0 adds JAX's plug-in for CUDA 13, its libraries and the compiler of our kernels.
ARG CUDA=0
RUN ./build.sh --bundle-only $([ "$CUDA" = 0 ] || echo --cuda)

FROM ${BASE}
COPY --from=build /source/dist/rbmsat /opt/rbmsat
# With this set, a missing input file gets the command that mounts it.
ENV RBMSAT_MOUNT=/data
WORKDIR /data
USER 1000:1000
# The solver is process 1. Its launcher blocks SIGTERM, which the kernel then keeps and does not drop.
ENTRYPOINT ["/opt/rbmsat/rbmsat"]
CMD ["--help"]
