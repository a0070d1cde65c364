FROM python:3.11-slim-bookworm

# rasterio's wheels need libexpat, which the slim image lacks.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home --home-dir /data fireledger

WORKDIR /src
COPY . .
# hadolint ignore=DL3013
RUN pip install --no-cache-dir --prefer-binary '.[earthdata,web]' \
    && install -m 755 docker/entrypoint.sh /usr/local/bin/entrypoint.sh

USER 10001
WORKDIR /data
ENV FIRELEDGER_HOME=/data PYTHONUNBUFFERED=1
ENTRYPOINT ["entrypoint.sh"]
