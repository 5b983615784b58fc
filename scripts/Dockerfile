# docker build -f scripts/Dockerfile -t slipsweep .
# For GPUs, set BUILDER to a CUDA development image on Ubuntu, and RUNNER to the runtime image that matches it.
ARG BUILDER=debian:12
ARG RUNNER=debian:12-slim

FROM ${BUILDER} AS build
COPY . /slipsweep
RUN bash -c 'source /slipsweep/scripts/common.sh && build_program -DSLIPSWEEP_PACKAGE=ON' && cd /slipsweep/build && cpack

FROM ${RUNNER}
COPY --from=build /slipsweep/build/slipsweep_*.deb /tmp/
RUN apt-get update && apt-get install -y --no-install-recommends /tmp/slipsweep_*.deb && rm -rf /var/lib/apt/lists/* /tmp/*.deb
ENTRYPOINT ["slipsweep"]
