# Any base with glibc, and Python 3.11 or newer with its venv module, will do. OCR_PACKAGES needs apt.
ARG BASE_IMAGE=python:3.13-slim

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore
WORKDIR /source
COPY requirements.txt requirements-dev.txt ./
# pyarrow reads Parquet, and pillow the images for OCR. A plain install leaves them out, so their versions are locked only
# in requirements-dev.txt.
RUN python3 -m venv /opt/neardup \
    && /opt/neardup/bin/pip install --quiet --requirement requirements.txt --constraint requirements-dev.txt pillow pyarrow
COPY . .
RUN /opt/neardup/bin/pip install --quiet --no-deps . && /opt/neardup/bin/pip uninstall --quiet --yes pip

# Compile the kernels for a generic CPU and, on x86-64, for x86-64-v3 (AVX2). numba's cache is specific to a CPU model,
# so kernels compiled for the build machine's CPU would be of no use on another machine.
RUN for cpu in generic $([ "$(uname -m)" != x86_64 ] || echo x86-64-v3); do \
        NUMBA_CACHE_DIR=/var/cache/neardup NUMBA_CPU_NAME=$cpu NUMBA_CPU_FEATURES= \
            /opt/neardup/bin/python -P -c 'from neardup_app.service.process.warm_up import warm_up; warm_up()' || exit 1; \
    done

# Write the entry point. It chooses the best of those CPU models that the machine supports. It also copies the cache to
# a temporary folder if it is read-only (another user, or a read-only root): numba ignores a cache it cannot write to.
RUN printf '%s\n' \
        '#!/bin/sh' \
        'if [ -z "$NUMBA_CPU_NAME" ]; then' \
        '    export NUMBA_CPU_NAME=generic NUMBA_CPU_FEATURES=' \
        '    if ld.so --help 2> /dev/null | grep -q "x86-64-v3 (supported"; then NUMBA_CPU_NAME=x86-64-v3; fi' \
        'fi' \
        'if [ ! -w "$NUMBA_CACHE_DIR" ] && copy=$(mktemp -d) && cp -R "$NUMBA_CACHE_DIR/." "$copy"; then' \
        '    NUMBA_CACHE_DIR=$copy' \
        'fi' \
        'exec /opt/neardup/bin/neardup "$@"' \
        > /usr/local/bin/neardup \
    && chmod 755 /usr/local/bin/neardup

FROM ${BASE_IMAGE}
# Tesseract does OCR. Add its packages for other languages here, such as tesseract-ocr-deu, or give "" to do without it.
ARG OCR_PACKAGES=tesseract-ocr
RUN if [ -n "$OCR_PACKAGES" ]; then \
        apt-get update -qq \
        && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $OCR_PACKAGES \
        && rm -rf /var/lib/apt/lists/*; \
    fi
# Compile the standard library: the official images ship it without bytecode, and the service's user cannot write there.
RUN python3 -c 'import compileall, sysconfig; compileall.compile_dir(sysconfig.get_path("stdlib"), quiet=2)' \
    && groupadd --gid 10001 neardup \
    && useradd --uid 10001 --gid 10001 --no-log-init --home-dir /data --shell /usr/sbin/nologin neardup \
    && install -d -o neardup -g neardup /data
COPY --from=build /opt/neardup /opt/neardup
COPY --from=build --chown=10001:10001 /var/cache/neardup /var/cache/neardup
COPY --from=build /usr/local/bin/neardup /usr/local/bin/neardup
COPY deploy/health_check.py /opt/neardup/health_check.py
ENV NEARDUP_HOST=0.0.0.0 NEARDUP_PORT=8000 NEARDUP_DATA_DIR=/data NUMBA_CACHE_DIR=/var/cache/neardup
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=10s --start-period=120s CMD ["python3", "-I", "/opt/neardup/health_check.py"]
ENTRYPOINT ["neardup"]
CMD ["serve"]
