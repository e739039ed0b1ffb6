name: Test

on:
  push:
    branches: [main]
  pull_request:

jobs:
  linux:
    name: Linux, lavapipe and MPI
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run

  others:
    name: ${{ matrix.name }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: "Windows, WARP", os: windows-latest, backend: dx12 }
          - { name: "macOS, Metal", os: macos-latest, backend: metal }
    env:
      WGPU_BACKEND: ${{ matrix.backend }}
    steps:
      - uses: actions/checkout@v4
      - run: cargo test --release --locked --features static-dxc
