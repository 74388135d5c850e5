# One daemon. `docker compose exec harken cat /data/owner-token` shows the token to sign in with.
services:
  harken:
    build: ..
    restart: unless-stopped
    ports:
      - "8750:8750"
      - "1883:1883"
    volumes:
      - data:/data
      - ./harken.toml:/etc/harken.toml:ro
    environment:
      HARKEN_CONFIG: /etc/harken.toml
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # For an Xsens rig; 20 is the group dialout on Debian.
    # devices: [/dev/ttyUSB0]
    # group_add: ["20"]

volumes:
  data:
