# Not yet run. Only the Linux build has been tried, outside this workflow. Nothing is code-signed.
name: Installers

on: workflow_dispatch

permissions:
  contents: read

env:
  BUILD: uv run --isolated --frozen --no-dev --group bundle packaging/build.py

jobs:
  linux:
    runs-on: ubuntu-latest
    # A .deb needs libraries as new as its builder's.
    container: debian:12
    steps:
      - run: apt-get update && apt-get install -y git libpython3.11 libsqlcipher0 dpkg-dev python3-venv
      - uses: actions/checkout@v4
      - name: Install uv and Qt's libraries
        run: |
          DISPLAY=:0 python3 run.py setup
          apt-get install -y libwayland-client0 libwayland-cursor0
          echo "$PWD/.tools/bin" >> "$GITHUB_PATH"
      - run: ${{ env.BUILD }}
      - uses: actions/upload-artifact@v4
        with: { name: linux, path: dist/*.deb, if-no-files-found: error }
      - uses: actions/upload-artifact@v4
        with: { name: licences, path: dist/licences }

  others:
    needs: linux
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    env:
      VISITBOOK_LICENCES: build/licences
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with: { name: licences, path: build/licences }
      - uses: actions/setup-python@v5
        with: { python-version: "3.11" }
      - run: python -m pip install uv
      - if: runner.os == 'Windows'
        run: choco install innosetup --no-progress
      - run: ${{ env.BUILD }}
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.os }}
          if-no-files-found: error
          path: |
            dist/*.exe
            dist/*.dmg
