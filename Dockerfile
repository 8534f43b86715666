FROM python:3.11-slim-bookworm

# Chromium draws the figures of Word files. Liberation has Arial's widths, and DejaVu the signs that it lacks.
# Debian keeps only the latest Chromium, so a pinned version would stop the build within weeks.
# Its package brings in the drivers and tools for graphics cards, which a server never loads.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends chromium-headless-shell fonts-dejavu-core fonts-liberation \
    && apt-get clean \
    && rm -rf /var/lib/apt/lists/* /usr/lib/*/dri /usr/lib/*/libLLVM* /usr/lib/*/libz3* /usr/lib/chromium/libVkLayer*

# The libraries come without their own tests, their C++ headers and their extensions for Jupyter.
WORKDIR /opt/basketlab
COPY requirements.txt ./
RUN python -m pip install --no-cache-dir --requirement requirements.txt \
    && prefix="$(python -c 'import sys; print(sys.prefix)')" \
    && libraries="$(python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')" \
    && find "$libraries" -type d -name tests -prune -exec rm -r {} + \
    && rm -rf "$prefix/share/jupyter" "$libraries/pydeck/nbextension" "$libraries/plotly/labextension" \
        "$libraries/pyarrow/include"

COPY pyproject.toml README.md CHANGELOG.md CONTRIBUTING.md app.py ./
COPY .streamlit/config.toml .streamlit/
COPY basket_core basket_core
COPY deploy deploy
COPY docs docs
COPY pages pages
RUN python -m pip install --no-cache-dir --no-deps . \
    && useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin basketlab \
    && install --directory --owner 10001 /var/cache/basketlab

# The cache holds compiled code and no data. It is the only folder on disk that the server needs to write to.
# With an arena for each thread, glibc would hold on to the memory of users who have left.
# Chromium's sandbox needs user namespaces, which Docker withholds by default. The container confines it instead.
ENV BASKETLAB_ADDRESS=0.0.0.0 \
    BASKETLAB_BROWSER_SANDBOX=0 \
    BASKETLAB_CACHE=/var/cache/basketlab \
    NUMBA_CACHE_DIR=/var/cache/basketlab/numba \
    MALLOC_ARENA_MAX=2 \
    PYTHONUNBUFFERED=1
USER 10001
WORKDIR /var/cache/basketlab

# Compile the simulator now, so that the first visitor does not wait for it. On another kind of processor it compiles again.
RUN python -P -m basket_core.planning.warm_up

EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["python", "-P", "-m", "basket_core.server.health"]
CMD ["basketlab", "app"]
