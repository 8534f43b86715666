# Turns sign-in on: docker compose -f compose.yaml -f deploy/compose.sign-in.yaml up --build
services:
  basketlab:
    environment:
      - BASKETLAB_SECRETS=/run/secrets/sign-in.toml
    secrets:
      - sign-in.toml

secrets:
  sign-in.toml:
    # The container's user, 10001, must be able to read this file.
    file: ${BASKETLAB_SECRETS:-.streamlit/secrets.toml}
