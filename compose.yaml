# docker compose up --build. The settings come from your environment or from .env; docs/deployment.md lists them.
services:
  basketlab:
    build: .
    restart: unless-stopped
    init: true
    read_only: true
    shm_size: 512m # Chromium works in /dev/shm while it draws the figures of a Word file
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports:
      # On the host's loopback, for a proxy in front. BASKETLAB_ADDRESS=0.0.0.0 opens it to the network.
      - "${BASKETLAB_ADDRESS:-127.0.0.1}:${BASKETLAB_PORT:-8501}:8501"
    environment:
      - BASKETLAB_BASE_PATH
      - BASKETLAB_WORKERS
      - BASKETLAB_JOBS
      - BASKETLAB_QUEUE
      - BASKETLAB_MAX_JOB
      - BASKETLAB_MAX_UPLOAD_MB
      - BASKETLAB_SESSION_SECONDS
      - BASKETLAB_SIGN_IN_HOURS
      - BASKETLAB_WARM_UP
      - BASKETLAB_BROWSER
      # Only deploy/compose.sign-in.yaml brings this file in. Without it the server refuses to start, and is never open.
      - BASKETLAB_SECRETS
    volumes:
      - cache:/var/cache/basketlab

volumes:
  cache:
