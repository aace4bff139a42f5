# Any Debian-based image with Python 3.11 or later and its venv module will do.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
# `source` compiles this folder. `dist` takes the wheel that `make dist` built, for the base image's Python.
ARG INSTALL_FROM=source
# Python's own images come with its headers; Debian's Python has them in a package.
RUN test "$INSTALL_FROM" = dist || { \
    headers=$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))') \
 && apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev $(test -e "$headers/Python.h" || echo python3-dev); }
COPY . /src
RUN python3 -m venv /opt/longlife \
 && pip="/opt/longlife/bin/pip --no-cache-dir" \
 && case "$INSTALL_FROM" in \
      source) python3 /src/distribution/progress.py /tmp/build.log $pip wheel -v --no-deps --wheel-dir /wheel /src ;; \
      dist) $pip download --no-index --no-deps --find-links /src/dist --dest /wheel longlife ;; \
      *) echo "INSTALL_FROM must be source or dist" >&2; false ;; \
    esac \
 && $pip install /wheel/*.whl
# pip would settle for an interpreted install, and an image should not.
RUN /opt/longlife/bin/python -c 'from longlife.gateway.web.services import IS_COMPILED; assert IS_COMPILED'

FROM ${BASE_IMAGE}
COPY --from=build /opt/longlife /opt/longlife
COPY docker/healthcheck.py /opt/longlife/healthcheck.py
ENV PATH=/opt/longlife/bin:/usr/local/bin:/usr/bin:/bin
RUN /usr/sbin/useradd --uid 10001 --no-create-home longlife \
 && install -d -o longlife /data /run/longlife \
 && install -d /etc/longlife \
 && longlife config > /etc/longlife/longlife.toml
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8080 9001 9002 9003 9004 9005 9006 9011 9012 9100
HEALTHCHECK --interval=5s --timeout=3s --start-period=10s CMD ["python", "/opt/longlife/healthcheck.py"]
STOPSIGNAL SIGTERM
# Arguments to `docker run` are added to these, and a repeated option wins.
ENTRYPOINT ["longlife", "serve", "--config", "/etc/longlife/longlife.toml", "--data-dir", "/data", \
            "--host", "0.0.0.0", "--ready-file", "/run/longlife/ready.json"]
