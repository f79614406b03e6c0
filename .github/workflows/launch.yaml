# Builds the Docker image from Jazzy's binary packages, and runs the launch tests in it.
name: launch

on:
  push:
    branches: [main]
  pull_request:
  schedule:
    - cron: "17 3 * * 1"  # Jazzy's packages change while this repository does not
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: launch-${{ github.ref }}
  cancel-in-progress: true

jobs:
  launch-tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 150
    steps:
      - uses: actions/checkout@v4
      - name: Build the image
        run: docker compose -f docker/compose.yaml build test
      - name: Run the launch tests
        run: docker compose -f docker/compose.yaml run --rm -T test .ci/test-launch
