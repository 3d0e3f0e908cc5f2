# docker compose run --rm launcher     starts the agents and prints the result
# docker compose down                  stops them

x-blindfix: &blindfix
  image: "${BLINDFIX_IMAGE:-blindfix:local}"
  # Under rootless Docker, set BLINDFIX_USER=0:0, which there means you.
  user: "${BLINDFIX_USER:-65532:65532}"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-agent: &agent
  <<: *blindfix
  entrypoint: [blindfix-agent, --config, /agent/agent.toml, --listen, "0.0.0.0:7400"]
  restart: on-failure
  healthcheck:
    test: [CMD, blindfix-agent, --config, /agent/agent.toml, --listen, "0.0.0.0:7400", --check]

networks:
  default:
    internal: true

services:
  agent-a:
    <<: *agent
    volumes: ["./agents/a:/agent:ro"]
  agent-b:
    <<: *agent
    volumes: ["./agents/b:/agent:ro"]
  agent-c:
    <<: *agent
    volumes: ["./agents/c:/agent:ro"]
  agent-d:
    <<: *agent
    volumes: ["./agents/d:/agent:ro"]
  launcher:
    <<: *blindfix
    entrypoint: [blindfix, launch, /launcher/compose-graph.toml, --identity, /launcher]
    # --report and --output write here.
    working_dir: /launcher
    volumes: ["./launcher:/launcher"]
    depends_on:
      - agent-a
      - agent-b
      - agent-c
      - agent-d
