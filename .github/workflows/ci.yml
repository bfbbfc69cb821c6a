name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

# A new push to a pull request cancels the run for the one before.
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  lint-and-test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    container:
      # Debian with the oldest supported Python. .ci/run installs Debian's packages; Ubuntu's chromium is only a snap.
      image: python:3.11-bookworm
      # Tests kill servers and wait for their children to disappear, which needs an init process that reaps orphans.
      # The tests of a full disk mount a small file system in a namespace of their own, which Docker forbids by default.
      options: --init --cap-add SYS_ADMIN --security-opt apparmor=unconfined
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false
      - run: bash .ci/run
