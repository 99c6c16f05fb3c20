FROM python:3.11-slim

WORKDIR /source
# .dockerignore lets only the package through.
COPY . .
# The pinned torch is the CUDA build, so one image serves both processors.
RUN pip install --no-cache-dir --constraint constraints.txt . \
    && useradd --create-home somnoscope \
    && install --directory --owner somnoscope /nights /recordings

USER somnoscope
WORKDIR /nights
ENTRYPOINT ["somnoscope"]
