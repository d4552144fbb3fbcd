# One image for every agent and the monitor. Build it from the root of the checkout.
# The base needs Python 3.11 or newer with venv, and bash and GNU find for the health checks.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
# The hot loops are compiled in this stage. Where no compiler can be had, they run as Python.
RUN needed=$(command -v cc >/dev/null || echo gcc libc6-dev; \
    test -e "$(python3 -c "import sysconfig; print(sysconfig.get_path('include'))")/Python.h" || echo python3-dev); \
    test -z "$needed" || { apt-get update -qq && apt-get install -y -qq --no-install-recommends $needed; } || true
# The dependencies come first, so that a change to the source does not fetch them again.
COPY pyproject.toml ./
RUN python3 -m venv /opt/daa \
 && python3 -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
print(*p['dependencies'], *p['optional-dependencies']['dashboard'], sep='\n')" > /tmp/requirements.txt \
 && /opt/daa/bin/pip install -r /tmp/requirements.txt
COPY . ./
RUN /opt/daa/bin/pip install --no-deps .

FROM ${BASE_IMAGE}
# Docker gives a new volume the owner of the folder that it is mounted on. These folders let the
# testbed's `keys` service fill one volume for each container without being root.
RUN useradd --uid 10001 --user-group --no-create-home daa \
 && install -d -o daa -g daa -m 700 /keys/own $(seq -f /keys/%g 0 255)
COPY --from=build /opt/daa /opt/daa
ENV PATH=/opt/daa/bin:$PATH OPENBLAS_NUM_THREADS=1
USER 10001:10001
CMD ["daa", "--help"]
