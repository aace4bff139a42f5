# Longlife as a service container, for a client in any language. Python tests need none: the fixture starts a server.
# Build the image, push it to your own registry, and put its name in the repository variable LONGLIFE_IMAGE.
# Put any random string in the secret LONGLIFE_ADMIN_TOKEN. A private registry also needs `credentials` under the service.
name: integration
on: [push]

jobs:
  trade:
    runs-on: ubuntu-latest
    services:
      longlife: # the job's steps start once the image's health check passes
        image: ${{ vars.LONGLIFE_IMAGE }}
        env:
          LONGLIFE_ADMIN_TOKEN: ${{ secrets.LONGLIFE_ADMIN_TOKEN }}
        ports: ["8080:8080", "9001:9001", "9003:9003", "9100:9100"]
    env:
      LONGLIFE_ADMIN_TOKEN: ${{ secrets.LONGLIFE_ADMIN_TOKEN }}
      LONGLIFE_TEST_URL: http://127.0.0.1:8080 # the `exchange` fixture attaches to this
    steps:
      - uses: actions/checkout@v5
      - name: Switch the background market on
        run: >-
          curl --fail-with-body -X PUT -H "Authorization: Bearer $LONGLIFE_ADMIN_TOKEN"
          -d '{"enabled": true}' "$LONGLIFE_TEST_URL/background"
      - name: Run your client's tests against 127.0.0.1:9001
        run: make integration-test
