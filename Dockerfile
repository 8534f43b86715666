FROM python:3.11-slim-bookworm

# Chromium draws the figures of Word files. Liberation has Arial's widths, and DejaVu the signs that it lacks.
# Debian keeps only the latest Chromium, so a pinned version would stop the build within weeks.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends chromium fonts-dejavu-core fonts-liberation \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/basketlab
COPY requirements.txt ./
RUN python -m pip install --no-cache-dir --requirement requirements.txt

COPY pyproject.toml README.md app.py ./
COPY .streamlit/config.toml .streamlit/
COPY basket_core basket_core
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
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["python", "-P", "-m", "basket_core.server.health"]
CMD ["basketlab", "app"]
