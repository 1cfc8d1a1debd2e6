# One image for every service and command.

# The full image has the compiler that Faust needs on Arm.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY shared shared
COPY services services
RUN python -m venv /opt/prudentials \
    && /opt/prudentials/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/prudentials /opt/prudentials
# A new volume takes its owner from the folder that it is mounted on.
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /tmp prudentials \
    && install -d -o prudentials -g prudentials /data /data/record /data/meters /data/drop /data/spool /data/token /data/login /data/backups
ENV PATH=/opt/prudentials/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["prudentials"]
CMD ["--help"]
