# From the top of the project:
#   docker build -f containers/Dockerfile -t viscofem .
#   docker run --rm -u "$(id -u):$(id -g)" -v "$PWD:/data" viscofem mpirun -n 2 viscofem run case.toml
FROM --platform=linux/amd64 python:3.12-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends gcc libc6-dev \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/viscofem
COPY run pyproject.toml requirements.lock README.md LICENSE ./
COPY viscofem viscofem
COPY demos demos
COPY meshes meshes
RUN PIP_NO_CACHE_DIR=1 ./run true

# Kernels are compiled for the processor that runs them, so they are cached beside the data.
ENV XDG_CACHE_HOME=/data/.cache MPLCONFIGDIR=/data/.cache/matplotlib
WORKDIR /data
ENTRYPOINT ["/opt/viscofem/run"]
CMD ["viscofem", "--help"]
