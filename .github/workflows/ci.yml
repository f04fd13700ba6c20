# Every check is in .ci/run, so that any other CI service or a container can run the same ones.
name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      image: debian:12
      # The tests kill processes and wait for them to go, which needs an init that reaps orphans.
      options: --init
    steps:
      # Without git, the checkout is a plain archive, and the wheel's check has nothing to clone.
      - run: apt-get update -qq && apt-get install -qq --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      # The runner's user owns the folder, and git would refuse it to root.
      - run: chown -R root:root .
      - run: .ci/run
