FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY requirements.lock ./
RUN python -m venv /opt/oddshift && /opt/oddshift/bin/pip install --no-cache-dir --no-deps -r requirements.lock
COPY pyproject.toml README.md ./
COPY app ./app
RUN /opt/oddshift/bin/pip wheel --no-cache-dir --no-deps --wheel-dir dist . && /opt/oddshift/bin/pip install --no-cache-dir --no-deps dist/*.whl

FROM python:3.11-slim-bookworm
RUN useradd --system --uid 10001 --create-home oddshift && install -d -o oddshift /data
COPY --from=build /opt/oddshift /opt/oddshift
ENV PATH=/opt/oddshift/bin:$PATH ODDSHIFT_DATA_DIR=/data
USER 10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=8)"]
ENTRYPOINT ["oddshift"]
CMD ["serve", "--host", "0.0.0.0"]
